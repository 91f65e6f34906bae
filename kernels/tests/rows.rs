//! Every row operation on every back end, against the formulas that define it.

use qcpolar_kernels::{Backend, Call, Carry, Kind, Llr, Memory, Program, SEGMENT_LANES};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::fmt::Debug;

const MARGIN: u8 = 4;
/// After two rows for outputs and four of inputs.
const MASK: Carry = Carry::Masked(6);

/// Runs one operation. Returns its output rows, its bits and the tally.
fn apply<T: Llr>(
    backend: Backend,
    (kind, carry): (Kind, Carry),
    inputs: &[Vec<T>],
    (rotation, in_segments): (usize, bool),
) -> (Vec<Vec<T>>, Vec<u8>, Vec<T>) {
    let lanes = inputs[0].len();
    let row = backend.row::<T>(lanes, in_segments);
    let (stride, padded) = (row.stride, lanes + row.padding);
    let mut rows = vec![T::ZERO; 2 * stride];
    for values in inputs {
        rows.extend(values.iter().cycle().take(padded));
        rows.resize(rows.len() + stride - padded, T::CERTAIN);
    }
    let mut program = Program::new(row, MARGIN);
    program.push(kind, &[0, 1][..kind.outputs()], &[2, 3, 4, 5][..kind.inputs()], rotation);
    let (mut bits, mut tally) = (vec![0; row.bit_bytes()], vec![T::ZERO; stride]);
    let memory = Memory { rows: &mut rows, bits: &mut bits, tally: &mut tally, write_mask: None };
    backend.run(&program, &[Call { carry, ..program.whole() }], memory);
    let outputs = rows.chunks(stride).take(kind.outputs());
    (outputs.map(|row| row[..padded].to_vec()).collect(), bits, tally)
}

fn check_all_kinds<T: Llr + Debug>(mut draw: impl FnMut(&mut Xoshiro256PlusPlus) -> T) {
    use Kind::*;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let whole = (1..=260).chain([256, 256, 1000]).map(|lanes| (lanes, false));
    for (lanes, in_segments) in
        whole.chain((1..=9).map(|segments| (segments * SEGMENT_LANES, true)))
    {
        let carries = [Carry::All, Carry::Nothing, MASK];
        for (kind, carry) in
            Kind::ALL.into_iter().flat_map(|kind| carries.map(|carry| (kind, carry)))
        {
            let mut inputs: Vec<Vec<T>> =
                (0..4).map(|_| (0..lanes).map(|_| draw(&mut rng)).collect()).collect();
            let carried: Vec<bool> =
                (0..lanes).map(|_| carry == Carry::All || carry == MASK && rng.random()).collect();
            let mask = |&all: &bool| {
                bytemuck::pod_read_unaligned(&[255 * u8::from(all); 4][..size_of::<T>()])
            };
            inputs.push(carried.iter().map(mask).collect());
            let turn = if in_segments { SEGMENT_LANES } else { lanes };
            let rotation = rng.random_range(0..turn);
            let at = |lane: usize| [0, 1, 2, 3].map(|index| inputs[index][lane % lanes]);
            let expected = |lane: usize| {
                let far = (lane / turn * turn + (lane + rotation) % turn) % lanes;
                let ([a, _, c, d], [far_a, far_b, far_c, _]) = (at(lane), at(far));
                let parity = far_a.box_plus(far_b);
                match kind {
                    Copy => vec![far_a],
                    Decide => vec![a],
                    Add | DecideSum => vec![a.add(far_b)],
                    Sum => vec![far_a.add(far_b)],
                    Box => vec![a.box_plus(far_b)],
                    BoxOfCarried if !carried[far] => vec![a.box_plus(far_b)],
                    BoxOfSum | BoxOfCarried | Merge => vec![a.box_plus(far_b.add(far_c)), c.add(d)],
                    Parity => vec![parity],
                    ParityThenAdd | ParityAndAdd => vec![parity.add(c), parity],
                }
            };
            for backend in Backend::available().filter(|it| !in_segments || it.has_segments::<T>())
            {
                let case =
                    format!("{} {kind:?}, {lanes} lanes, by {rotation}/{turn}", backend.name());
                let (rows, bits, tally) =
                    apply(backend, (kind, carry), &inputs, (rotation, in_segments));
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
        let (rows, ..) =
            apply(backend, (Kind::Box, Carry::All), &[left.clone(), right.clone()], (0, false));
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
    let row = Backend::widest().row::<i8>(64, false);
    let mut program = Program::new(row, MARGIN);
    program.push(Kind::Copy, &[1], &[0], 0);
    let memory = Memory {
        rows: &mut vec![0i8; 2 * row.stride - 1],
        bits: &mut [],
        tally: &mut [0; 64],
        write_mask: None,
    };
    Backend::widest().run(&program, &[program.whole()], memory);
}

#[test]
fn a_row_too_long_to_address_is_refused() {
    for backend in Backend::available() {
        for lanes in [1 << 31, usize::MAX - 64, usize::MAX] {
            let refusal = std::panic::catch_unwind(|| backend.row::<i8>(lanes, false)).unwrap_err();
            assert!(refusal.downcast_ref::<&str>().unwrap().contains("2^31 lanes"));
        }
    }
}
