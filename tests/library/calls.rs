//! The calls that are made of other calls, and the pool's closures.

use crate::support::*;
use qcpolar::{
    Code, Constellation, Decoder, DecoderOptions, Diagnosis, Error, FrameOptions, Modulation,
    Noise, Pool, PoolOptions, Report, Scale, SoftOutput, Status, combine, weigh_copies,
};
use rand_distr::StandardNormal;

fn decoder(code: &Code) -> Decoder {
    Decoder::new(code, &DecoderOptions::default()).unwrap()
}

fn pool(name: &str) -> Pool {
    let mut options = PoolOptions::default();
    options.threads = Some(3);
    Pool::new(&Code::named(name).unwrap(), &DecoderOptions::default(), &options).unwrap()
}

#[test]
fn hard_bits_fail_in_every_type_and_as_a_copy() {
    let code = Code::named("paper-n4").unwrap();
    let frames = Frames::random(&code, 1, &mut rng(1));
    let (mut decoder, mut payload) = (decoder(&code), frames.payloads.clone());
    let (usual, bytes) = (FrameOptions::default(), frames.sent.iter().map(|&bit| u8::from(bit)));
    let (words, bytes): (Vec<i16>, Vec<u8>) = bytes.map(|bit| (i16::from(bit), bit)).unzip();
    assert_eq!(decoder.decode_with(&bytes, &mut payload, &usual).unwrap().status, Status::Failed);
    assert_eq!(decoder.decode_with(&words, &mut payload, &usual).unwrap().status, Status::Failed);
    assert!(!decoder.decode_copies(&[&bytes, &bytes], &mut payload, &usual).unwrap().is_ok());
    assert_eq!(Diagnosis::of_llrs(&code, decoder.options(), &bytes), Some(Diagnosis::HardBits));
    let soft_bits: Vec<u8> = bytes.iter().map(|bit| 255 * bit).collect();
    assert!(decoder.decode_with(&soft_bits, &mut payload, &usual).unwrap().is_ok());
    assert_eq!(payload, frames.payloads);
}

#[test]
fn a_copy_of_noise_gets_no_weight() {
    let noises: [fn(&mut Rng) -> f32; 2] =
        [|rng| rng.sample(StandardNormal), |rng| rng.random_range(-1.0..1.0)];
    for (name, ebn0) in [("r12-16k-v2", 1.6), ("r14-16k-v2", 1.0), ("r34-4k-v2", 4.0)] {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(1));
        for round in 0..8 {
            let frames = Frames::random(&code, 1, rng);
            let llrs = frames.noisy(ebn0, rng);
            let noise = llrs.iter().map(|_| 3000.0 * noises[round % 2](rng)).collect();
            let mut copies = [llrs.iter().map(|llr| (100.0 * llr).round()).collect(), noise];
            copies.rotate_left(round / 2 % 2);
            weigh_copies(&mut copies).unwrap();
            let [mut sum, other] = copies;
            combine(&mut sum, &other).unwrap();
            let dot = |values: &[f32]| values.iter().zip(&llrs).map(|(a, b)| a * b).sum::<f32>();
            assert!((0.75..1.3).contains(&(dot(&sum) / dot(&llrs))), "{name}, round {round}");
            assert!(decode(&code, &Default::default(), &sum).0 == frames.payloads, "{name}");
        }
    }
}

#[test]
fn copies_that_are_erased_in_different_places_are_all_kept() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 1, rng);
    let llrs = frames.noisy(4.0, rng);
    let third =
        |part| llrs.iter().enumerate().map(move |(at, &llr)| f32::from(at % 3 == part) * llr);
    let mut copies = [0, 1, 2].map(|part| third(part).collect::<Vec<_>>());
    weigh_copies(&mut copies).unwrap();
    let sum: Vec<f32> = (0..llrs.len()).map(|at| copies[at % 3][at]).collect();
    assert!(decode(&code, &options(|it| it.llr_scale = Scale::Auto), &sum).0 == frames.payloads);
}

#[test]
fn copies_decode_together_or_else_alone() {
    let (code, rng) = (Code::named("r12-4k-v2").unwrap(), &mut rng(1));
    let (frames, other) = (Frames::random(&code, 1, rng), Frames::random(&code, 1, rng));
    let mut copy = |ebn0| quantize(&frames.noisy(ebn0, rng));
    let (weak, weaker, good) = (copy(0.0), copy(-0.5), copy(3.0));
    // It is loud, and looks like a signal.
    let jammed: Vec<i8> = other.sent.iter().rev().map(|&bit| if bit { -90 } else { 90 }).collect();
    let (mut decoder, mut soft) = (decoder(&code), vec![0i8; good.len()]);
    let cases: [(&[&[i8]], bool); 4] = [
        (&[&weak], false),
        (&[&weak, &weaker], true),
        (&[&jammed, &good], true),
        (&[&weak, &jammed], false),
    ];
    for (copies, is_ok) in cases {
        let mut payload = vec![0; code.payload_bytes()];
        let report = decoder.decode_copies(copies, &mut payload, &Default::default()).unwrap();
        assert_eq!((report.is_ok(), payload == frames.payloads), (is_ok, is_ok));
        decoder.soft_output(SoftOutput::Posterior, &mut soft).unwrap();
        assert_eq!(soft.iter().map(|&llr| llr < 0).eq(frames.sent.iter().copied()), is_ok);
    }
    for copies in [&[][..], &[&good[..], &good[1..]]] {
        let mut payload = vec![0; code.payload_bytes()];
        assert!(decoder.decode_copies(copies, &mut payload, &Default::default()).is_err());
    }
}

#[test]
fn each_frame_of_a_batch_gets_its_own_noise_level_and_soft_output() {
    let (code, rng) = (Code::named("r12-1k-v2").unwrap(), &mut rng(1));
    let (frames, bits) = (Frames::random(&code, 3, rng), code.transmitted_bits());
    let symbols: Vec<_> = frames.noisy(5.0, rng).iter().map(|llr| [llr / 6.0, 0.0]).collect();
    let (bpsk, mut llrs) = (Constellation::new(Modulation::Bpsk), vec![0f32; 3 * bits]);
    let of_frames = [0.5, 0.6, 0.7];
    let of_symbols: Vec<f32> = (0..3 * bits).map(|_| rng.random_range(0.6..0.7)).collect();
    for n0 in [&of_frames[..1], &of_frames, &of_symbols] {
        bpsk.demap_frames(&symbols, n0, bits, &mut llrs).unwrap();
        for (at, llr) in llrs.iter().enumerate() {
            assert!((llr - 4.0 * symbols[at][0] / n0[at * n0.len() / (3 * bits)]).abs() < 1e-3);
        }
    }
    assert!(bpsk.demap_frames(&symbols, &of_frames[..2], bits, &mut llrs).is_err());
    bpsk.demap_frames(&symbols, &[], bits, &mut llrs).unwrap();
    let mut last = vec![0f32; bits];
    bpsk.demap(&symbols[2 * bits..], Noise::Estimated, &mut last).unwrap();
    assert!(llrs.ends_with(&last));

    let (mut payloads, mut reports) = (vec![0; frames.payloads.len()], [Report::default(); 3]);
    let (kind, mut soft) = (SoftOutput::Posterior, vec![0i8; 3 * bits]);
    decoder(&code).decode_soft(&llrs, &mut payloads, &mut reports, &[], kind, &mut soft).unwrap();
    assert!(payloads == frames.payloads && reports.iter().all(Report::is_ok));
    assert!(soft.iter().map(|&llr| llr < 0).eq(frames.sent));
}

#[test]
fn a_worker_keeps_no_decoder_of_another_code() {
    let (mut pool, other) = (pool("r12-1k-v2"), decoder(&Code::named("paper-n4").unwrap()));
    let other = std::sync::Mutex::new(other);
    let outcome = pool.for_each(0..20, |own, _| *own = other.lock().unwrap().clone());
    assert!(outcome.unwrap_err().to_string().contains("another code"));
    let frames = Frames::random(pool.code(), 30, &mut rng(1));
    let mut payloads = vec![0; frames.payloads.len()];
    pool.decode_batch(&frames.clean(9.0), &mut payloads, &mut [Report::default(); 30]).unwrap();
    assert!(payloads == frames.payloads);
}

#[test]
fn a_pipeline_keeps_the_order_and_reports_a_panic() {
    let fails_at = |bad: u32, item: u32| match item == bad {
        true => std::panic::resume_unwind(Box::new(())),
        false => item,
    };
    for (in_items, in_work, good) in [(999, 999, 200), (40, 999, 40), (999, 70, 70)] {
        let items = (0..200).map(move |item| fails_at(in_items, item));
        let results = pool("paper-n2").map_in_order(items, move |_, item| {
            std::thread::sleep(std::time::Duration::from_micros(u64::from(item % 7) * 50));
            fails_at(in_work, item)
        });
        let results: Vec<_> = results.unwrap().collect();
        assert!(results[..good].iter().cloned().eq((0..good as u32).map(Ok)));
        match results[good..] {
            [] => assert_eq!(good, 200),
            ref rest => assert!(matches!(rest, [Err(Error::Thread(_))]), "{rest:?}"),
        }
    }
}
