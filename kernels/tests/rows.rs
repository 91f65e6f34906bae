//! Every row operation on every back end, against the formulas that define it.

use qcpolar_kernels::{Backend, Kind, Llr, Memory, Operand, Program};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::fmt::Debug;

const MARGIN: u8 = 4;

/// Runs one operation on rotated inputs. Returns its output rows, its bits and the tally.
fn apply<T: Llr>(
    backend: Backend,
    kind: Kind,
    inputs: &[(Vec<T>, usize)],
) -> (Vec<Vec<T>>, Vec<u8>, Vec<T>) {
    let lanes = inputs[0].0.len();
    let stride = lanes + backend.padding::<T>(lanes);
    let mut rows = vec![T::ZERO; 2 * stride];
    let mut operands = Vec::new();
    for (values, rotation) in inputs {
        operands.push(Operand { row: rows.len() / stride, rotation: *rotation });
        rows.extend(values.iter().cycle().take(stride));
    }
    let mut program = Program::new(lanes, stride, MARGIN);
    program.push(kind, &[0, 1][..kind.outputs()], &operands);
    let (mut bits, mut tally) = (vec![0; program.bit_row_bytes()], vec![T::ZERO; stride]);
    backend.run(&program, Memory { rows: &mut rows, bits: &mut bits, tally: &mut tally });
    (rows.chunks(stride).take(kind.outputs()).map(<[T]>::to_vec).collect(), bits, tally)
}

fn check_all_kinds<T: Llr + Debug>(mut draw: impl FnMut(&mut Xoshiro256PlusPlus) -> T) {
    use Kind::*;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for lanes in (1..=130).chain([255, 256, 257, 1000]) {
        for kind in [Copy, Add, Box, BoxOfSum, BoxThenAdd, BoxAndAdd, Merge, Decide, DecideSum] {
            let inputs: Vec<(Vec<T>, usize)> = (0..kind.inputs())
                .map(|index| {
                    let rotates = index > 0 || kind.decides();
                    let rotation = if rotates { rng.random_range(0..lanes) } else { 0 };
                    ((0..lanes).map(|_| draw(&mut rng)).collect(), rotation)
                })
                .collect();
            let expected = |lane: usize| {
                let [a, b, c, d] = [0, 1, 2, 3].map(|index| {
                    inputs.get(index).map_or(T::ZERO, |(row, by)| row[(lane + by) % lanes])
                });
                match kind {
                    Copy | Decide => vec![a],
                    Add | DecideSum => vec![a.add(b)],
                    Box => vec![a.box_plus(b)],
                    BoxOfSum | Merge => vec![a.box_plus(b.add(c)), d.add(c)],
                    BoxThenAdd | BoxAndAdd => vec![a.box_plus(b).add(c), a.box_plus(b)],
                }
            };
            for backend in Backend::available() {
                let case = format!("{} {kind:?}, {lanes} lanes", backend.name());
                let (rows, bits, tally) = apply(backend, kind, &inputs);
                if kind.decides() {
                    for lane in 0..lanes {
                        let value = expected(lane)[0];
                        assert_eq!(bits[lane / 8] << (lane % 8) >= 128, value < T::ZERO, "{case}");
                        assert_eq!(tally[lane], value.doubt(MARGIN), "{case}");
                    }
                    continue;
                }
                for (output, row) in rows.iter().enumerate() {
                    // This covers the repeated start after the last lane too.
                    for (lane, &value) in row.iter().enumerate() {
                        assert_eq!(value, expected(lane)[output], "{case}, lane {lane}");
                    }
                }
            }
        }
    }
}

#[test]
fn byte_rows_match_the_formulas_near_overflow() {
    let names: Vec<_> = Backend::available().map(Backend::name).collect();
    println!("back ends under test: {names:?}");
    check_all_kinds::<i8>(|rng| match rng.random_range(0..3) {
        0 => [-128, -127, 126, 127][rng.random_range(0..4)],
        1 => rng.random_range(-9..=9),
        _ => rng.random(),
    });
}

#[test]
fn float_rows_match_the_formulas() {
    check_all_kinds::<f32>(|rng| {
        rng.random_range(-1.0..1.0) * [0.0, 1.0, 8.0, 1e4][rng.random_range(0..4)]
    });
}

#[test]
fn byte_box_plus_is_the_corrected_minimum_for_every_pair() {
    let pairs = || (-128..=127).flat_map(|a| (-128..=127).map(move |b| (a, b)));
    let (left, right): (Vec<i8>, Vec<i8>) = pairs().unzip();
    for backend in Backend::available() {
        let (rows, ..) = apply(backend, Kind::Box, &[(left.clone(), 0), (right.clone(), 0)]);
        for ((a, b), &result) in pairs().zip(&rows[0]) {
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

#[test]
#[should_panic(expected = "program.rows")]
fn short_memory_is_refused() {
    let mut program = Program::new(64, 128, MARGIN);
    program.push(Kind::Copy, &[1], &[Operand { row: 0, rotation: 0 }]);
    let memory = Memory { rows: &mut [0i8; 255], bits: &mut [], tally: &mut [0; 64] };
    Backend::widest().run(&program, memory);
}
