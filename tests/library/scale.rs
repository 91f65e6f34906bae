//! An estimated scale decodes what the true scale does.

use crate::support::{qam::*, *};
use qcpolar::{Code, DecoderOptions, Diagnosis, Sample, Scale};
use rand_distr::{Exp1, StandardNormal};

/// How many frames are lost, and the iterations of all.
fn losses<S: Sample>(code: &Code, scale: Scale, llrs: &[S]) -> (usize, u32) {
    let reports = decode(code, &options(|options| options.llr_scale = scale), llrs).1;
    let lost = reports.iter().filter(|report| !report.is_ok()).count();
    (lost, reports.iter().map(|report| report.iterations).sum())
}

#[track_caller]
fn assert_estimate_is_as_good(case: &str, code: &Code, llrs: &[f32]) {
    let (lost, iterations) = losses(code, Scale::Standard, llrs);
    assert!(lost < llrs.len() / code.transmitted_bits() / 4, "{case} is too hard");
    for scale in [3e-7, 170.0] {
        let scaled: Vec<f32> = llrs.iter().map(|llr| llr * scale).collect();
        let estimated = losses(code, Scale::Auto, &scaled);
        assert!(
            estimated.0 <= lost * 3 / 2 + 1 && estimated.1 <= 2 * iterations,
            "{case}: {estimated:?} against {lost} lost and {iterations} iterations"
        );
    }
}

#[test]
fn qam_has_several_reliabilities() {
    let (code, rng) = (Code::named("r12-4k").unwrap(), &mut rng(1));
    for (bits, waterfall_db) in [(4, 7.2), (6, 11.6), (8, 15.8)] {
        for esn0_db in [waterfall_db, 20.0, 28.0, 40.0] {
            let (points, n0) = (square_qam(bits), 10f32.powf(-esn0_db / 10.0));
            let frames = Frames::random(&code, 8, rng);
            let llrs = frames.sent.chunks(4096).flat_map(|sent| {
                let symbols = noisy_symbols(&points, sent, n0, rng);
                exact_llrs(&points, &symbols, n0).into_iter().take(4096)
            });
            let case = format!("{bits} bits at {esn0_db} dB");
            assert_estimate_is_as_good(&case, &code, &llrs.collect::<Vec<_>>());
        }
    }
}

#[test]
fn fades_mix_strong_and_weak_values() {
    let (code, rng) = (Code::named("r12-4k").unwrap(), &mut rng(2));
    for (length, mean) in [(1, 4.6), (1, 19.0), (16, 8.0), (64, 19.0)] {
        let mut llrs = Frames::random(&code, 100, rng).clean(1.0);
        for fade in llrs.chunks_mut(length) {
            let mean = mean * rng.sample::<f32, _>(Exp1);
            for llr in fade {
                *llr = *llr * mean + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
            }
        }
        assert_estimate_is_as_good(&format!("fades of {length}"), &code, &llrs);
    }
}

#[test]
fn impulses_known_bits_and_erasures_do_not_sway_it() {
    let (code, rng) = (Code::named("r12-4k").unwrap(), &mut rng(3));
    let frames = Frames::random(&code, 40, rng);
    let mut llrs = frames.noisy(10.0, rng);
    for _ in 0..llrs.len() / 100 {
        let place = rng.random_range(0..llrs.len());
        llrs[place] += 200.0 * rng.sample::<f32, _>(StandardNormal);
    }
    assert_estimate_is_as_good("impulses", &code, &llrs);
    for ebn0_db in [1.5, 10.0] {
        for known in [127.0, 1e30, f32::INFINITY] {
            let mut llrs = frames.noisy(ebn0_db, rng);
            llrs.iter_mut().zip(frames.clean(known)).step_by(8).for_each(|(llr, bit)| *llr = bit);
            assert_estimate_is_as_good(&format!("bits known as {known}"), &code, &llrs);
        }
    }
    for erased in [0.0, f32::NAN] {
        let mut llrs = frames.noisy(8.0, rng);
        llrs.iter_mut().filter(|_| rng.random_bool(0.35)).for_each(|llr| *llr = erased);
        assert_estimate_is_as_good("erasures", &code, &llrs);
    }
}

#[test]
fn no_period_of_erasures_hides_the_rest_from_the_sample() {
    let (code, rng) = (Code::named("r12-64k").unwrap(), &mut rng(4));
    let frames = Frames::random(&code, 1, rng);
    for period in [8, 9, 16, 17] {
        let mut llrs = frames.noisy(2.5, rng);
        llrs.iter_mut().for_each(|llr| *llr *= 50.0);
        llrs.iter_mut().step_by(period).for_each(|llr| *llr = 0.0);
        assert_eq!(losses(&code, Scale::Auto, &llrs).0, 0, "{period}");
    }
}

/// Too high a gain is worse than too low a one, and these values look cleaner than they are.
#[test]
fn rounded_clipped_and_hard_values_do_not_pass_for_strong() {
    let (code, rng) = (Code::named("r12-4k").unwrap(), &mut rng(5));
    let frames = Frames::random(&code, 200, rng);
    let mut check = |case: &str, ebn0_db, change: fn(f32) -> f32| {
        let llrs: Vec<f32> = frames.noisy(ebn0_db, rng).into_iter().map(change).collect();
        assert_estimate_is_as_good(case, &code, &llrs);
    };
    check("plain", 1.3, |llr| llr);
    check("rounded", 1.4, f32::round);
    check("clipped", 1.5, |llr| llr.clamp(-4.0, 4.0));
    check("hard", 3.0, |llr| 2.4f32.copysign(llr));
}

#[test]
fn a_noiseless_loopback_decodes_at_any_amplitude() {
    let rng = &mut rng(6);
    for name in ["r13-4k", "r12-1k", "r12-64k", "r56-4k", "paper-n8"] {
        let code = Code::named(name).unwrap();
        let frames = Frames::random(&code, 1, rng);
        for options in [DecoderOptions::default(), options(|o| o.llr_scale = Scale::Auto)] {
            for amplitude in [0.01, 0.707, 1.0, 1.5, 2.0, 100.0] {
                let (payloads, reports) = decode(&code, &options, &frames.clean(amplitude));
                assert!(payloads == frames.payloads && reports[0].is_ok(), "{name}: {amplitude}");
            }
            let ones = quantize(&frames.clean(0.25));
            assert!(decode(&code, &options, &ones).0 == frames.payloads, "{name}");
        }
    }
}

#[test]
fn no_values_make_the_estimate_panic() {
    let (code, rng) = (Code::named("r12-1k").unwrap(), &mut rng(7));
    let extremes = [0.0, 1e-45, f32::MIN_POSITIVE, 1.0, 3e38, f32::MAX, f32::INFINITY, f32::NAN];
    for a in extremes {
        for b in extremes {
            let llrs: Vec<f32> = (0..1024).map(|_| if rng.random() { a } else { -b }).collect();
            assert_eq!(losses(&code, Scale::Auto, &llrs).0, 1);
        }
    }
    let llrs: Vec<f32> = (0..10_240).map(|_| f32::from_bits(rng.random())).collect();
    assert_eq!(losses(&code, Scale::Auto, &llrs).0, 10);
}

#[test]
fn the_true_scale_is_not_blamed_for_a_frame_at_the_edge() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(9));
    let llrs = Frames::random(&code, 200, rng).noisy(1.1, rng);
    let brief = |scale| options(|it| (it.max_iterations, it.llr_scale) = (20, scale));
    let [stated, estimated] =
        [Scale::Standard, Scale::Auto].map(|scale| decode(&code, &brief(scale), &llrs).1);
    let mut lucky = 0;
    for (frame, llrs) in llrs.chunks(code.transmitted_bits()).enumerate() {
        if !stated[frame].is_ok() && estimated[frame].is_ok() {
            lucky += 1;
            assert_eq!(Diagnosis::of_llrs(&code, &brief(Scale::Standard), llrs), None);
        }
    }
    assert!(lucky > 0);
}
