use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, Isa, Precision, Schedule, SoftOutput, Status, Stop,
};
use std::time::Duration;

const LIFTINGS: [usize; 21] =
    [1, 2, 3, 8, 15, 16, 17, 31, 32, 33, 63, 64, 65, 16, 48, 100, 128, 129, 150, 200, 256];

fn any_schedule(rng: &mut Rng) -> DecoderOptions {
    options(|options| {
        options.schedule = if rng.random() { Schedule::DepthFirst } else { Schedule::RoundRobin }
    })
}

/// The soft output of the first frame.
fn extrinsic(code: &Code, options: &DecoderOptions, llrs: &[i8]) -> Vec<f32> {
    let (mut decoder, mut soft) =
        (Decoder::new(code, options).unwrap(), vec![0.0; code.transmitted_bits()]);
    decoder.decode(&llrs[..soft.len()], &mut vec![0; code.payload_bytes()]).unwrap();
    decoder.soft_output(SoftOutput::Extrinsic, &mut soft).unwrap();
    soft
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn back_ends_and_batches_give_identical_results(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let code = Spec { systematic: rng.random_bool(0.2), ..Spec::random(rng, 5, &LIFTINGS) }.code();
        let count = (500 / code.lifting()).clamp(3, 70);
        let llrs = quantize(&Frames::random(&code, count, rng).noisy(rng.random_range(0.0..14.0), rng));
        let mut options = any_schedule(rng);
        (options.isa, options.max_iterations) = (Isa::Scalar, 8);
        options.precision = if rng.random_bool(0.2) { Precision::F32 } else { Precision::I8 };
        let expected = (decode(&code, &options, &llrs), extrinsic(&code, &options, &llrs));
        for (isa, batch) in Isa::available().flat_map(|isa| [(isa, false), (isa, true)]) {
            (options.isa, options.batch) = (isa, batch);
            assert!((decode(&code, &options, &llrs), extrinsic(&code, &options, &llrs)) == expected, "{options:?}");
        }
    }

    #[test]
    fn the_f32_engine_agrees_with_the_plain_decoder(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let code = Spec { systematic: rng.random_bool(0.3), ..Spec::random(rng, 4, &LIFTINGS[..13]) }.code();
        // Strong but wrong values keep the messages far from zero, where rounding would decide signs.
        let llr = |_| rng.random_range(3.0..9.0) * if rng.random() { 1.0 } else { -1.0 };
        let llrs: Vec<f32> = (0..2 * code.transmitted_bits()).map(llr).collect();
        let mut options = any_schedule(rng);
        (options.precision, options.early_stop, options.max_iterations) = (Precision::F32, false, rng.random_range(1..5));
        let engine = decode(&code, &options, &llrs).0;
        options.algorithm = Algorithm::PlainBp;
        let plain = decode(&code, &options, &llrs).0;
        let differences: u32 = engine.iter().zip(&plain).map(|(a, b)| (a ^ b).count_ones()).sum();
        assert!(differences as usize <= code.payload_bits() / 200, "{differences} of {} bits", 2 * code.payload_bits());
    }

    #[test]
    fn noiseless_frames_round_trip(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let code = Spec { systematic: rng.random_bool(0.3), ..Spec::random(rng, 7, &LIFTINGS) }.code();
        let (frames, mut options) = (Frames::random(&code, 2, rng), any_schedule(rng));
        for precision in [Precision::I8, Precision::F32] {
            options.precision = precision;
            let magnitude = [12.0, 1e30, f32::INFINITY][rng.random_range(0..3)];
            let (payloads, reports) = decode(&code, &options, &frames.clean(magnitude));
            assert_eq!(payloads, frames.payloads);
            assert!(reports.iter().all(|report| report.status == Status::Unchecked && report.iterations == 1), "{reports:?}");
        }
    }

    #[test]
    fn nan_is_an_erasure_and_minus_128_is_minus_127(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (code, mut options) = (Spec::random(rng, 4, &LIFTINGS).code(), any_schedule(rng));
        options.precision = if rng.random() { Precision::I8 } else { Precision::F32 };
        let values = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 1e-40, 2.0, -1.0];
        let floats: Vec<f32> = (0..code.transmitted_bits()).map(|_| values[rng.random_range(0..7)]).collect();
        let erased: Vec<f32> = floats.iter().map(|&llr| if llr.is_nan() { 0.0 } else { llr }).collect();
        assert_eq!(decode(&code, &options, &floats), decode(&code, &options, &erased));
        let bytes = quantize(&floats);
        let clipped: Vec<i8> = bytes.iter().map(|&llr| llr.max(-127)).collect();
        assert_eq!(decode(&code, &options, &bytes), decode(&code, &options, &clipped));
    }
}

#[test]
fn a_contradiction_in_the_last_lane_is_not_a_success() {
    for (lifting, isa) in [1, 31, 33, 64, 65, 128]
        .into_iter()
        .flat_map(|lifting| Isa::available().map(move |isa| (lifting, isa)))
    {
        // Two copies of each bit. Opposite certainties leave one undecided.
        let code = Code::from_toml(format!(
            "format = 1\nstages = 1\nlifting = {lifting}\nfrozen = \"10\"\nshifts = [[0]]"
        ))
        .unwrap();
        let mut llrs = Frames::random(&code, 1, &mut rng(1)).clean(20.0);
        let options = options(|options| options.isa = isa);
        assert!(decode(&code, &options, &llrs).1[0].is_ok());
        llrs[2 * lifting - 1] *= -1.0;
        assert_eq!(
            decode(&code, &options, &llrs).1[0].status,
            Status::Failed,
            "Q = {lifting} on {isa:?}"
        );
    }
}

#[test]
fn a_useless_channel_does_not_converge() {
    for name in ["paper-n2", "paper-n4"] {
        let code = Code::named(name).unwrap();
        let report =
            decode(&code, &DecoderOptions::default(), &vec![0i8; code.transmitted_bits()]).1[0];
        assert_eq!(
            (report.status, report.stop, report.iterations),
            (Status::Failed, Stop::Iterations, 32)
        );
    }
}

#[test]
fn a_budget_ends_a_frame_with_its_best_guess() {
    let (code, rng) = (Code::named("r12-16k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 1, rng);
    let llrs = frames.noisy(1.2, rng);
    let by_count = decode(&code, &options(|options| options.max_iterations = 1), &llrs);
    let by_time = decode(&code, &options(|options| options.deadline = Some(Duration::ZERO)), &llrs);
    assert_eq!((by_count.1[0].status, by_count.1[0].stop), (Status::Failed, Stop::Iterations));
    assert_eq!(
        (by_time.1[0].status, by_time.1[0].stop, by_time.1[0].iterations),
        (Status::Failed, Stop::Deadline, 1)
    );
    assert_eq!(by_time.0, by_count.0);
    let wrong: u32 =
        by_count.0.iter().zip(&frames.payloads).map(|(a, b)| (a ^ b).count_ones()).sum();
    assert!((1..code.payload_bits() as u32 * 2 / 5).contains(&wrong), "{wrong}");
}

/// The noise is made of integers, so every architecture sees the same frames.
#[test]
fn every_architecture_gives_the_same_bits_and_iterations() {
    let mut digest = crc32fast::Hasher::new();
    for (name, count) in [("r12-64k", 2), ("r12-16k", 4), ("r12-1k", 40), ("paper-n4", 4)] {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(7));
        let frames = Frames::random(&code, count, rng);
        let mut noise = || (0..6).map(|_| i32::from(rng.random::<u8>() % 13) - 6).sum::<i32>();
        let llrs: Vec<i8> =
            frames.sent.iter().map(|&bit| (noise() + if bit { -11 } else { 11 }) as i8).collect();
        let depth_first = options(|options| options.schedule = Schedule::DepthFirst);
        let (payloads, reports) = decode(&code, &depth_first, &llrs);
        digest.update(&payloads);
        reports
            .iter()
            .for_each(|report| digest.update(&[report.iterations as u8, report.is_ok().into()]));
    }
    // It changes, on all architectures alike, when the arithmetic or the stop rule does.
    assert_eq!(digest.finalize(), 267428297);
}
