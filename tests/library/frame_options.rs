use crate::support::*;
use qcpolar::{
    Code, Decoder, Diagnosis, FrameOptions, InputSample, LlrSign, Pool, Report, Scale, Status, Stop,
};
use std::time::Duration;

fn frame_options(change: impl FnOnce(&mut FrameOptions)) -> FrameOptions {
    let mut options = FrameOptions::default();
    change(&mut options);
    options
}

fn decode_one<S: InputSample>(
    decoder: &mut Decoder,
    llrs: &[S],
    options: FrameOptions,
) -> (Vec<u8>, Report) {
    let mut payload = vec![0; decoder.code().payload_bytes()];
    let report = decoder.decode_with(llrs, &mut payload, &options).unwrap();
    (payload, report)
}

#[test]
fn each_frame_of_a_batch_has_its_own_scale_and_budget() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(1));
    let (bits, bytes, count) = (code.transmitted_bits(), code.payload_bytes(), 30);
    let mut llrs = Frames::random(&code, count, rng).noisy(1.6, rng);
    let (mut each, mut expected) = (Vec::new(), (Vec::new(), Vec::new()));
    for llrs in llrs.chunks_mut(bits) {
        let (steps, budget) = (2f32.powi(rng.random_range(-9..9)), rng.random_range(1..9));
        llrs.iter_mut().for_each(|llr| *llr *= steps);
        each.push(frame_options(|it| {
            (it.llr_scale, it.max_iterations) = (Some(Scale::Stated(steps)), Some(budget))
        }));
        let own = options(|it| (it.llr_scale, it.max_iterations) = (Scale::Stated(steps), budget));
        let (payload, report) = decode(&code, &own, llrs);
        assert_eq!(report[0].llr_scale, steps);
        expected.0.extend(payload);
        expected.1.extend(report);
    }
    assert!(expected.1.iter().any(Report::is_ok) && !expected.1.iter().all(Report::is_ok));
    let batched = options(|options| options.batch = true);
    let mut result = (vec![0; count * bytes], vec![Report::default(); count]);
    let mut decoder = Decoder::new(&code, &batched).unwrap();
    decoder.decode_batch_with(&llrs, &mut result.0, &mut result.1, &each).unwrap();
    assert!(result == expected);
    assert!(decoder.decode_batch_with(&llrs, &mut result.0, &mut result.1, &each[..2]).is_err());

    let mut pool = Pool::new(&code, &batched, &Default::default()).unwrap();
    result.1.fill(Report::default());
    pool.decode_batch_with(&llrs, &mut result.0, &mut result.1, &each).unwrap();
    assert!(result == expected);
    assert_eq!(pool.submit_tagged(&llrs[..bits], &each[0], 9, Duration::MAX), Ok(true));
    assert_eq!(
        pool.receive_tagged(&mut result.0[..bytes], Duration::MAX),
        Ok(Some((expected.1[0], 9)))
    );
}

#[test]
fn a_deadline_or_a_bad_setting_holds_for_one_frame() {
    let (code, rng) = (Code::named("r12-16k-v2").unwrap(), &mut rng(2));
    let (llrs, decoder) = (
        Frames::random(&code, 1, rng).noisy(1.2, rng),
        &mut Decoder::new(&code, &Default::default()).unwrap(),
    );
    let late = frame_options(|options| options.deadline = Some(Duration::ZERO));
    assert_eq!(decode_one(decoder, &llrs, late).1.stop, Stop::Deadline);
    let bad = frame_options(|options| options.llr_scale = Some(Scale::NoiseVariance(f32::NAN)));
    let message = decoder.decode_with(&llrs, &mut vec![0; code.payload_bytes()], &bad).unwrap_err();
    assert!(message.to_string().contains("noise-variance"), "{message}");
    assert!(decode_one(decoder, &llrs, FrameOptions::default()).1.is_ok());
}

#[test]
fn the_report_measures_the_channel_for_any_type_of_input() {
    let (code, rng) = (Code::named("r12-16k-v2").unwrap(), &mut rng(3));
    let decoder =
        &mut Decoder::new(&code, &options(|options| options.measure_channel = true)).unwrap();
    for ebn0_db in [1.4, 4.0] {
        let frames = Frames::random(&code, 1, rng);
        let (llrs, usual) = (frames.noisy(ebn0_db, rng), FrameOptions::default());
        let esn0 = code.rate() as f32 * 10f32.powf(ebn0_db / 10.0);
        let noise =
            frame_options(|options| options.llr_scale = Some(Scale::NoiseVariance(0.5 / esn0)));
        let symbols: Vec<f32> = llrs.iter().map(|llr| llr / (4.0 * esn0)).collect();
        let wide: Vec<i16> = llrs.iter().map(|llr| (700.0 * llr) as i16).collect();
        let soft_bits: Vec<u8> = llrs.iter().map(|llr| (127.5 - 5.0 * llr) as u8).collect();
        let wrong =
            llrs.iter().zip(&frames.sent).filter(|&(&llr, &bit)| (llr < 0.0) != bit).count();
        assert_eq!(decode_one(decoder, &llrs, usual).1.channel_errors, Some(wrong as u32));
        for ((payload, report), steps) in [
            (decode_one(decoder, &symbols, noise), 0.25 / esn0),
            (decode_one(decoder, &wide, usual), 700.0),
            (decode_one(decoder, &soft_bits, usual), 5.0),
        ] {
            assert!(
                payload == frames.payloads && (0.8..1.25).contains(&(report.llr_scale / steps)),
                "{report:?}"
            );
            assert!((report.snr_db.unwrap() - 10.0 * esn0.log10()).abs() < 0.3, "{report:?}");
        }
    }
    // A frame that fails has only the blind estimate: here of an Es/N0 of -1.1 dB.
    let brief = frame_options(|options| options.max_iterations = Some(1));
    let mut llrs = Frames::random(&code, 1, rng).noisy(2.0, rng);
    llrs.reverse();
    let report = decode_one(decoder, &llrs, brief).1;
    assert!(
        report.channel_errors.is_none() && (report.snr_db.unwrap() + 1.1).abs() < 1.0,
        "{report:?}"
    );
    assert_eq!(decode_one(decoder, &vec![f32::NAN; llrs.len()], brief).1.snr_db, None);
}

#[test]
fn the_library_names_the_cause_of_a_failure() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(4));
    let llrs = Frames::random(&code, 1, rng).noisy(2.5, rng);
    let cause = |change: fn(f32) -> f32| {
        let llrs: Vec<f32> = llrs.iter().copied().map(change).collect();
        assert!(!decode(&code, &Default::default(), &llrs).1[0].is_ok());
        Diagnosis::of_llrs(&code, &Default::default(), &llrs)
    };
    assert_eq!(cause(|llr| -llr), Some(Diagnosis::InvertedSign(LlrSign::PositiveIsOne)));
    assert_eq!(cause(|llr| llr / 30.0), Some(Diagnosis::NearlyZero));
    assert_eq!(cause(|llr| f32::from(llr < 0.0)), Some(Diagnosis::HardBits));
    assert_eq!(cause(f32::abs), Some(Diagnosis::OneSign));
    let weak = Frames::random(&code, 1, rng).noisy(-1.0, rng);
    assert_eq!(Diagnosis::of_llrs(&code, &Default::default(), &weak), None);
}

#[test]
fn hard_bits_never_pass_for_the_zero_word_of_a_bare_code() {
    let (code, rng) = (Code::named("paper-n4").unwrap(), &mut rng(5));
    let bits: Vec<f32> =
        (0..code.transmitted_bits()).map(|_| f32::from(rng.random_bool(0.98))).collect();
    let strong = options(|options| options.llr_scale = Scale::Stated(0.1));
    assert_eq!(decode(&code, &strong, &bits).1[0].status, Status::Failed);
}
