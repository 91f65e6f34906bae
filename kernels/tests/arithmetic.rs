//! The arithmetic of each back end, against the formulas that define it.

use qcpolar_kernels::{Backend, Llr, box_plus_rows};

#[test]
fn byte_box_plus_is_the_corrected_minimum_for_every_pair() {
    let pairs = || (-128..=127).flat_map(|a| (-128..=127).map(move |b| (a, b)));
    let (left, right): (Vec<i8>, Vec<i8>) = pairs().unzip();
    for backend in Backend::available() {
        let mut rows = [&left[..], &right, &left].concat();
        box_plus_rows(backend, &mut rows);
        for ((a, b), &result) in pairs().zip(&rows[2 * left.len()..]) {
            let (x, y) = (f64::from(a).abs(), f64::from(b).abs());
            let correction = (3.2 * (-(x - y).abs() / 4.0).exp().ln_1p()).round();
            let expected = (x.min(y) - correction).max(0.0).copysign(f64::from(a) * f64::from(b));
            assert_eq!(f64::from(result), expected, "{} f({a}, {b})", backend.name());
        }
    }
}

#[test]
fn float_box_plus_is_the_tanh_rule() {
    let grid = || (-300..=300).map(|step| step as f32 * 0.037);
    for (a, b) in grid().flat_map(|a| grid().map(move |b| (a, b))) {
        let exact = 2.0 * ((f64::from(a) / 2.0).tanh() * (f64::from(b) / 2.0).tanh()).atanh();
        assert!((f64::from(a.box_plus(b)) - exact).abs() < 2e-6, "f({a}, {b})");
    }
}

#[test]
fn saturation_follows_the_stated_rules() {
    let inputs = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -128.0, 2.6, -2.6, 0.4];
    assert_eq!(inputs.map(i8::saturate), [0, 127, -127, 127, -127, 3, -3, 0]);
    assert_eq!([f32::NAN, -1e30, 0.4].map(f32::saturate), [0.0, -f32::CERTAIN, 0.4]);
}
