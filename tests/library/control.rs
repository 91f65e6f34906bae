//! How much a routed decoder spends on easy, hard and hopeless frames.

use crate::support::*;
use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, FrameOptions, Precision, Report, Scale, Schedule,
    SoftOutput,
};
use rand_distr::{Exp1, StandardNormal};
use std::time::Duration;

fn lost(reports: &[Report]) -> usize {
    reports.iter().filter(|report| !report.is_ok()).count()
}

#[test]
fn the_work_falls_as_the_channel_improves() {
    let (code, rng) = (Code::named("r12-64k-v2").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 24, rng);
    let mut before = f64::INFINITY;
    for (ebn0_db, most) in [(1.0, 28.0), (1.2, 17.5), (1.5, 12.0), (2.0, 8.8)] {
        let (payloads, reports) = decode(&code, &Default::default(), &frames.noisy(ebn0_db, rng));
        let work = reports.iter().map(|report| report.box_plus as f64).sum::<f64>()
            / frames.sent.len() as f64;
        assert!(
            payloads == frames.payloads && work < most && work < before,
            "{work} at {ebn0_db} dB"
        );
        before = work;
    }
}

#[test]
fn routes_lose_no_more_than_whole_iterations_under_fading() {
    let (code, rng) = (Code::named("r12-16k-v2").unwrap(), &mut rng(2));
    let mean = 4.0 * code.rate() as f32 * 10f32.powf(0.265);
    let mut llrs = Frames::random(&code, 150, rng).clean(1.0);
    for llr in &mut llrs {
        let mean = mean * rng.sample::<f32, _>(Exp1);
        *llr = *llr * mean + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
    }
    let [routed, whole] = [Schedule::Routed, Schedule::DepthFirst].map(|schedule| {
        lost(
            &decode(&code, &options(|it| (it.schedule, it.max_iterations) = (schedule, 40)), &llrs)
                .1,
        )
    });
    assert!((5..100).contains(&whole) && routed <= whole + 4, "{routed} against {whole}");
}

#[test]
fn more_effort_mends_frames_and_leaves_the_easy_ones_alone() {
    let (code, rng) = (Code::named("r12-1k-v2").unwrap(), &mut rng(3));
    let llrs = Frames::random(&code, 1500, rng).noisy(1.8, rng);
    let brief = decode(&code, &options(|options| options.max_iterations = 30), &llrs).1;
    let patient = decode(&code, &DecoderOptions::default(), &llrs).1;
    assert!(3 * lost(&patient) < 2 * lost(&brief), "{} and {}", lost(&patient), lost(&brief));
    assert!(
        brief.iter().zip(&patient).all(|(brief, patient)| brief.iterations > 8 || brief == patient)
    );
}

#[test]
fn noise_that_looks_like_no_frame_is_given_up_early() {
    let rng = &mut rng(4);
    // Silence, weak noise, the noise at the code's waterfall, and a stronger one.
    for (name, deviations) in [
        ("r14-16k-v2", [0.0, 0.5, 1.4, 10.0]),
        ("r12-64k-v2", [0.0, 0.5, 2.3, 3.5]),
        ("r12-4k-v2", [0.0, 0.5, 2.3, 2.6]),
        ("r12-1k-v2", [0.0, 0.5, 2.3, 2.5]),
        ("r910-16k-v2", [0.0, 0.5, 4.1, 10.0]),
    ] {
        let code = Code::named(name).unwrap();
        for deviation in deviations {
            let noise = (0..4 * code.transmitted_bits())
                .map(|_| deviation * rng.sample::<f32, _>(StandardNormal));
            let reports = decode(&code, &Default::default(), &noise.collect::<Vec<_>>()).1;
            let iterations = reports.iter().map(|report| report.iterations).sum::<u32>() / 4;
            assert!(lost(&reports) == 4 && iterations <= 50, "{name}, {deviation}: {iterations}");
        }
    }
}

#[test]
fn a_burst_of_a_third_of_the_frame_is_survived_anywhere() {
    let (code, rng) = (Code::named("r12-64k-v2").unwrap(), &mut rng(5));
    let (frames, bits) = (Frames::random(&code, 14, rng), code.transmitted_bits());
    let mut llrs = frames.noisy(8.0, rng);
    for (index, llrs) in llrs.chunks_mut(bits).enumerate() {
        llrs[index * bits / 20..][..bits * 35 / 100].fill(0.0);
    }
    assert!(decode(&code, &Default::default(), &llrs).0 == frames.payloads);
}

#[test]
fn a_frame_in_a_fade_is_given_up_at_any_scale_and_on_any_channel() {
    let rng = &mut rng(6);
    for (name, ebn0_db, count) in
        [("r12-64k-v2", -0.25, 2), ("r34-16k-v2", 1.2, 6), ("r12-4k-v2", -4.0, 8)]
    {
        let code = Code::named(name).unwrap();
        let steady = Frames::random(&code, count, rng).noisy(ebn0_db, rng);
        // Weighting by a gain that the signal never had makes the LLRs of a fading channel, but worse.
        let uneven: Vec<f32> = steady.iter().map(|llr| llr * rng.sample::<f32, _>(Exp1)).collect();
        for scale in [Scale::Standard, Scale::Auto, Scale::Stated(0.7)] {
            for llrs in [&steady, &uneven] {
                let reports = decode(&code, &options(|it| it.llr_scale = scale), llrs).1;
                let iterations =
                    reports.iter().map(|report| report.iterations as usize).sum::<usize>();
                assert!(
                    lost(&reports) == count && iterations <= 25 * count,
                    "{name}, {scale:?}: {iterations}"
                );
            }
        }
    }
}

#[test]
fn a_pace_bounds_every_run_of_frames_and_saves_for_hard_ones() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(7));
    let mut llrs = Vec::new();
    for (count, ebn0_db) in [(30, 0.7), (60, 3.0), (30, 0.7)] {
        llrs.extend(Frames::random(&code, count, rng).noisy(ebn0_db, rng));
    }
    let iterations = |pace| -> Vec<u32> {
        let reports =
            decode(&code, &options(|it| (it.pace, it.max_iterations) = (pace, 100)), &llrs).1;
        reports.iter().map(|report| report.iterations).collect()
    };
    let (free, paced) = (iterations(None), iterations(Some(5.0)));
    assert!(free[..30].iter().sum::<u32>() > 2 * (30 * 5 + 100), "{free:?}");
    for (start, end) in (0..120).flat_map(|start| (start + 1..=120).map(move |end| (start, end))) {
        // A report rounds its frame's work to the nearest iteration.
        assert!(
            f64::from(paced[start..end].iter().sum::<u32>()) <= 5.5 * (end - start) as f64 + 100.0
        );
    }
    assert!(paced[90..].iter().any(|&count| count > 30), "{paced:?}");
}

#[cfg(feature = "simulate")]
#[test]
fn finer_arithmetic_mends_frames_that_bytes_cannot() {
    let (code, mut settings) =
        (Code::named("r12-64k-v2").unwrap(), qcpolar::SimulationOptions::default());
    (settings.max_frames, settings.seed) = (40, 1);
    let [coarse, fine] = [false, true].map(|fine_retry| {
        let simulation =
            qcpolar::Simulation::new(&code, &options(|it| it.fine_retry = fine_retry), &settings);
        simulation.unwrap().run(0.72, |_| true).unwrap().frame_errors
    });
    assert!(2 * fine < coarse, "{fine} and {coarse}");
}

#[test]
fn a_failing_frame_takes_the_same_work_each_time() {
    let text = Code::named("r12-16k-v2").unwrap().to_toml();
    let is_framing = |line: &&str| {
        ["payload_bytes", "crc", "bch_errors", "scrambled"].iter().any(|key| line.starts_with(key))
    };
    let bare: Vec<_> = text.lines().filter(|line| !is_framing(line)).collect();
    let (code, rng) = (Code::from_toml(bare.join("\n")).unwrap(), &mut rng(9));
    for ebn0_db in [0.0, 0.8, 1.5] {
        let llrs = Frames::random(&code, 1, rng).noisy(ebn0_db, rng).repeat(3);
        let reports = decode(
            &code,
            &options(|it| (it.precision, it.max_iterations) = (Precision::F32, 6)),
            &llrs,
        )
        .1;
        assert!(reports.iter().all(|report| *report == reports[0]), "{reports:?}");
    }
}

#[test]
fn a_reference_decoder_refuses_a_limit_that_it_cannot_keep() {
    let (code, deadline) = (Code::named("r12-1k-v2").unwrap(), Some(Duration::from_micros(200)));
    for algorithm in [Algorithm::Sc, Algorithm::Scl, Algorithm::PlainBp] {
        let refusal = |limit: fn(&mut DecoderOptions)| {
            let mut options = options(limit);
            options.algorithm = algorithm;
            Decoder::new(&code, &options).unwrap_err().to_string()
        };
        assert!(refusal(|it| it.deadline = Some(Duration::ZERO)).contains("deadline"));
        assert!(refusal(|it| it.pace = Some(5.0)).contains("pace"));
        let mut decoder = Decoder::new(&code, &options(|it| it.algorithm = algorithm)).unwrap();
        let (llrs, mut own) = (vec![1i8; code.transmitted_bits()], FrameOptions::default());
        own.deadline = deadline;
        let error =
            decoder.decode_with(&llrs, &mut vec![0; code.payload_bytes()], &own).unwrap_err();
        assert!(error.to_string().contains("deadline"));
    }
}

#[test]
fn soft_output_after_hard_visits_is_that_of_soft_ones() {
    let (code, rng) = (Code::named("r12-16k-v2").unwrap(), &mut rng(10));
    let frames = Frames::random(&code, 1, rng);
    let llrs = frames.noisy(4.0, rng);
    let mut decoder = Decoder::new(&code, &DecoderOptions::default()).unwrap();
    let report = decoder.decode(&llrs, &mut vec![0; code.payload_bytes()]).unwrap();
    // Soft visits take at least five box-plus operations for each bit.
    assert!(report.is_ok() && report.box_plus < 4 * llrs.len() as u64, "{report:?}");
    let mut extrinsic = vec![0f32; llrs.len()];
    decoder.soft_output(SoftOutput::Extrinsic, &mut extrinsic).unwrap();
    // Certain bits would all be at the end of the range.
    let unsaturated = extrinsic.iter().filter(|llr| llr.abs() < 25.0).count();
    let wrong =
        extrinsic.iter().zip(&frames.sent).filter(|&(&llr, &bit)| (llr < 0.0) != bit).count();
    assert!(unsaturated > llrs.len() / 4 && wrong < llrs.len() / 100, "{unsaturated} and {wrong}");
}
