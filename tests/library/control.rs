//! How much a routed decoder spends on easy, hard and hopeless frames.

use crate::support::*;
use qcpolar::{Code, DecoderOptions, Report, Schedule};
use rand_distr::{Exp1, StandardNormal};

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
