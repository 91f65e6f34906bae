//! The mapper against the standards' formulas, and the demapper against brute force.

use crate::support::{qam::*, *};
use qcpolar::{Code, Constellation, DecoderOptions, Modulation::*, Noise, Sample};
use rand_distr::Exp1;

/// Each constellation with its points from the definition, and the Es/N0 where rate 1/2 works.
fn constellations() -> Vec<(Constellation, Vec<[f32; 2]>, f32)> {
    let on_circle = |eighths: f32| {
        let (sine, cosine) = (eighths * std::f32::consts::FRAC_PI_4).sin_cos();
        [cosine, sine]
    };
    let table =
        |points: Vec<[f32; 2]>, db| (Constellation::from_points(&points).unwrap(), points, db);
    vec![
        (Constellation::new(Bpsk), vec![[1.0, 0.0], [-1.0, 0.0]], -1.5),
        (Constellation::new(Qpsk), square_qam(2), 1.5),
        (Constellation::new(Psk8), [1., 0., 4., 5., 2., 7., 3., 6.].map(on_circle).to_vec(), 4.9),
        (Constellation::new(Qam16), square_qam(4), 6.8),
        (Constellation::new(Qam64), square_qam(6), 11.2),
        (Constellation::new(Qam256), square_qam(8), 15.4),
        table(rings(), 9.5),
        table(square_qam(8), 15.4),
        table(vec![[0.0, 0.0], [1.0, 1.0]], 1.5),
    ]
}

fn random_bits(count: usize, rng: &mut Rng) -> Vec<bool> {
    (0..count).map(|_| rng.random()).collect()
}

fn n0_of(esn0_db: f32) -> f32 {
    10f32.powf(-esn0_db / 10.0)
}

fn demapped<S: Sample + Default>(
    of: &Constellation,
    symbols: &[[f32; 2]],
    noise: Noise,
    bits: usize,
) -> Vec<S> {
    let mut llrs = vec![S::default(); bits];
    of.demap(symbols, noise, &mut llrs).unwrap();
    llrs
}

#[test]
fn bits_map_to_the_standard_points_and_zeros_fill_the_last_symbol() {
    let rng = &mut rng(1);
    for (constellation, points, _) in constellations() {
        for bits in (0..70).chain([4099]) {
            // The spare bits of the last byte are random too, and must not be sent.
            let sent = random_bits(usize::next_multiple_of(bits, 8), rng);
            let mut symbols = vec![[9.0; 2]; constellation.symbols_for(bits)];
            constellation.map(&pack(&sent), bits, &mut symbols).unwrap();
            let expected = noisy_symbols(&points, &sent[..bits], 0.0, rng);
            assert_eq!(symbols.len(), expected.len());
            for (found, expected) in symbols.as_flattened().iter().zip(expected.as_flattened()) {
                assert!((found - expected).abs() < 1e-6, "{} points", points.len());
            }
        }
    }
}

#[test]
fn each_llr_is_near_the_exact_one() {
    let rng = &mut rng(2);
    for (constellation, points, working_db) in constellations() {
        for (above, fades) in
            [(-25.0, false), (-5.0, false), (0.0, false), (0.0, true), (8.0, false), (25.0, false)]
        {
            let (n0, width) = (n0_of(working_db + above), constellation.bits_per_symbol());
            let bits = 600 * width - 1;
            let (mut symbols, mut n0s, mut exact) = (Vec::new(), Vec::new(), Vec::new());
            for sent in random_bits(bits, rng).chunks(width) {
                n0s.push(if fades { n0 / rng.sample::<f32, _>(Exp1) } else { n0 });
                let symbol = noisy_symbols(&points, sent, n0s[symbols.len()], rng);
                exact.extend(exact_llrs(&points, &symbol, n0s[symbols.len()]));
                symbols.extend(symbol);
            }
            let noise = if fades { Noise::PerSymbol(&n0s) } else { Noise::Stated(n0) };
            let floats = demapped::<f32>(&constellation, &symbols, noise, bits);
            let bytes = demapped::<i8>(&constellation, &symbols, noise, bits);
            for ((exact, float), byte) in exact.iter().zip(floats).zip(bytes) {
                let case = format!("{} points, {above} dB: {exact}, {float}, {byte}", points.len());
                assert!(
                    (exact.clamp(-200.0, 200.0) - float.clamp(-200.0, 200.0)).abs() < 0.1,
                    "{case}"
                );
                assert!(
                    (exact.clamp(-31.75, 31.75) - f32::from(byte) / 4.0).abs() < 0.25,
                    "{case}"
                );
            }
        }
    }
}

/// The information that a decoder gets if it believes the LLRs, in bits for each bit.
fn believed_information(sent: &[bool], llrs: impl IntoIterator<Item = f32>) -> f64 {
    let loss = |(&bit, llr): (&bool, f32)| f64::from(if bit { llr } else { -llr }).exp().ln_1p();
    1.0 - sent.iter().zip(llrs).map(loss).sum::<f64>() / sent.len() as f64 / 2f64.ln()
}

#[test]
fn the_llrs_tell_more_than_exact_ones_do_a_twentieth_of_a_decibel_lower() {
    for (constellation, points, working_db) in constellations().into_iter().take(7) {
        for above in [-5.0, 0.0, 5.0] {
            let sent = random_bits(48_000, &mut rng(3));
            // The same draws at both levels, so that chance cancels.
            let at = |db: f32| (noisy_symbols(&points, &sent, n0_of(db), &mut rng(4)), n0_of(db));
            let ((symbols, n0), (worse, worse_n0)) =
                (at(working_db + above), at(working_db + above - 0.05));
            let bound = believed_information(&sent, exact_llrs(&points, &worse, worse_n0));
            for noise in [Noise::Stated(n0), Noise::Estimated] {
                let bytes = demapped::<i8>(&constellation, &symbols, noise, sent.len());
                let found =
                    believed_information(&sent, bytes.iter().map(|&llr| f32::from(llr) / 4.0));
                assert!(
                    found > bound,
                    "{} points, {above} dB, {noise:?}: {found} {bound}",
                    points.len()
                );
            }
        }
    }
}

#[test]
fn the_noise_and_the_gain_are_estimated_among_gaps_and_impulses() {
    let rng = &mut rng(5);
    for (constellation, points, working_db) in constellations() {
        for (gain, above) in [(1.0, 0.0), (1.0, 12.0), (0.8, 3.0), (3000.0, 8.0), (1e-5, 8.0)] {
            let n0 = n0_of(working_db + above);
            let sent = random_bits(4000 * constellation.bits_per_symbol(), rng);
            let mut symbols = noisy_symbols(&points, &sent, n0, rng);
            symbols[100..900].fill(if points.len() == 2 { [f32::NAN; 2] } else { [0.0; 2] });
            symbols.iter_mut().step_by(101).for_each(|symbol| *symbol = [60.0, -45.0]);
            symbols.as_flattened_mut().iter_mut().for_each(|part| *part *= gain);
            let estimate = constellation.estimate(&symbols);
            assert!(
                (estimate.gain / gain - 1.0).abs() < 0.05 && (estimate.n0 / n0).log10().abs() < 0.1,
                "{} points, gain {gain}, N0 {n0}: {estimate:?}",
                points.len()
            );
        }
    }
}

#[test]
fn a_frame_comes_back_through_each_constellation() {
    let (code, rng) = (Code::named("r12-4k").unwrap(), &mut rng(6));
    for (constellation, points, working_db) in constellations() {
        let frames = Frames::random(&code, 1, rng);
        for n0 in [0.0, n0_of(working_db + 4.0)] {
            let symbols = noisy_symbols(&points, &frames.sent, n0, rng);
            for noise in [Noise::Stated(n0), Noise::Estimated] {
                let llrs = demapped::<i8>(&constellation, &symbols, noise, frames.sent.len());
                let (payloads, reports) = decode(&code, &DecoderOptions::default(), &llrs);
                assert!(
                    reports[0].is_ok() && payloads == frames.payloads,
                    "{} points, {noise:?}",
                    points.len()
                );
            }
        }
    }
}

/// A padded frame of a code without a scrambler sends hardly any point but one.
#[test]
fn a_frame_that_is_mostly_zeros_keeps_the_gain_of_one() {
    let rng = &mut rng(7);
    for (constellation, points, working_db) in constellations().into_iter().take(8) {
        let sent: Vec<bool> = (0..12_000).map(|_| rng.random_bool(0.02)).collect();
        for n0 in [0.0, n0_of(working_db + 15.0)] {
            let gain = constellation.estimate(&noisy_symbols(&points, &sent, n0, rng)).gain;
            assert!((gain - 1.0).abs() < 0.02, "{} points, N0 {n0}: {gain}", points.len());
        }
    }
}

#[test]
fn what_is_no_signal_is_erased_and_nothing_panics() {
    let rng = &mut rng(8);
    for (constellation, points, _) in constellations() {
        let width = constellation.bits_per_symbol();
        let zero = if points.contains(&[0.0; 2]) { [f32::NAN; 2] } else { [0.0, -0.0] };
        let mut symbols = [[0.9, 0.2]; 8];
        symbols[..4].copy_from_slice(&[zero, [f32::NAN, 1.0], [1.0, f32::INFINITY], [-3e38, 3e38]]);
        let noise = Noise::PerSymbol(&[0.1, 0.1, 0.1, 0.1, f32::INFINITY, f32::NAN, -1.0, 0.1]);
        let floats = demapped::<f32>(&constellation, &symbols, noise, 8 * width);
        let bytes = demapped::<i8>(&constellation, &symbols, noise, 8 * width);
        assert_eq!(floats.iter().position(|&llr| llr != 0.0), Some(7 * width));
        assert_eq!(bytes.iter().position(|&llr| llr != 0), Some(7 * width));
        let silence = demapped::<i8>(&constellation, &[zero; 300], Noise::Estimated, 300 * width);
        assert!(silence.iter().all(|&llr| llr == 0));

        for count in [0, 1, 2, 3, 5, 700] {
            for mask in [u32::MAX, 0x9FFF_FFFF, 0xA0FF_FFFF] {
                let mut any = || f32::from_bits(rng.random::<u32>() & mask);
                let symbols: Vec<[f32; 2]> = (0..count).map(|_| [any(), any()]).collect();
                let n0s: Vec<f32> = (0..count).map(|_| any()).collect();
                for noise in [Noise::Stated(0.0), Noise::PerSymbol(&n0s), Noise::Estimated] {
                    let llrs = demapped::<f32>(&constellation, &symbols, noise, count * width);
                    assert!(llrs.iter().all(|llr| llr.is_finite()));
                    assert!(
                        !demapped::<i8>(&constellation, &symbols, noise, count * width)
                            .contains(&-128)
                    );
                }
            }
        }
    }
}

#[test]
fn a_bad_table_length_or_noise_is_refused_with_its_cause() {
    let qam = Constellation::new(Qam16);
    let table = |points: &[[f32; 2]]| Constellation::from_points(points).map(drop);
    let demap = |count: usize, noise| qam.demap(&vec![[1.0; 2]; count], noise, &mut [0i8; 9]);
    let cases = [
        (table(&rings()[..12]), "not 12"),
        (table(&[[1.0, 0.0]]), "not 1"),
        (table(&[[1.0, 0.0], [1.0, -0.0]]), "points 0 and 1 are the same"),
        (table(&[[1.0, 0.0], [f32::NAN, 0.0]]), "point 1 is"),
        (table(&[[1e-9, 0.0], [0.0, 0.0]]), "mean energy"),
        (qam.map(&[0; 2], 9, &mut [[0.0; 2]; 2]), "symbol buffer has 2 elements, but 3"),
        (qam.map(&[0; 1], 9, &mut [[0.0; 2]; 3]), "codeword buffer"),
        (demap(2, Noise::Estimated), "symbol buffer"),
        (demap(3, Noise::PerSymbol(&[1.0; 2])), "n0 buffer"),
        (demap(3, Noise::Stated(-1.0)), "negative"),
        (demap(3, Noise::Stated(f32::NAN)), "NaN"),
    ];
    for (outcome, cause) in cases {
        assert!(
            outcome.as_ref().is_err_and(|error| error.to_string().contains(cause)),
            "{outcome:?}"
        );
    }
}
