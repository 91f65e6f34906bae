//! Scrambled and interleaved frames through the decoders.

use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, Encoder, Isa, LlrSign, Precision, Sample, SoftOutput,
    Status,
};
use rand_distr::{Exp1, StandardNormal};

/// A file of format 2 that is often punctured and shortened, and has an outer code if one fits.
pub fn random_file(rng: &mut Rng) -> String {
    let mut spec =
        Spec::random(rng, 7, &[1, 3, 4, 5, 8, 12, 16, 24, 32, 50, 64, 70, 128, 130, 256, 512]);
    let (rows, q) = (spec.frozen.len(), spec.lifting);
    let zero_rows = rng.random_range(0..=rows / 4);
    spec.frozen[rows - zero_rows..].fill(true);
    spec.frozen[rows - zero_rows - 1] = false;
    let mut at_times = |most: usize| if rng.random() { rng.random_range(0..=most) } else { 0 };
    let shortened = at_times(zero_rows * q);
    let punctured = at_times((rows * q - spec.message_bits() - shortened) / 2);
    let mut file = spec.toml().replace("format = 1", "format = 2");
    file += &format!("punctured = {punctured}\nshortened = {shortened}\n");
    let errors = at_times(6);
    if let Some(room @ 1..) = (spec.message_bits() / 8).checked_sub(4 + 2 * errors) {
        let bytes = rng.random_range(1..=room);
        file += &format!("payload_bytes = {bytes}\ncrc = \"crc32\"\nbch_errors = {errors}\n");
    }
    file
}

fn with_flags(name: &str) -> Code {
    let file = Code::named(name).unwrap().to_toml().replace("format = 1", "format = 2");
    Code::from_toml(file + "scrambled = true\ninterleaved = true\n").unwrap()
}

#[test]
fn a_burst_of_a_third_of_the_frame_is_survived_anywhere() {
    for (name, percent) in [("r12-64k", 35), ("r12-4k", 35), ("r34-64k", 15)] {
        let (code, rng) = (with_flags(name), &mut rng(1));
        let (frames, bits) = (Frames::random(&code, 12, rng), code.transmitted_bits());
        let (mut llrs, burst) = (frames.noisy(8.0, rng), bits * percent / 100);
        for (index, frame) in llrs.chunks_mut(bits).enumerate() {
            frame[index * (bits - burst) / 11..][..burst].fill(0.0);
        }
        assert!(decode(&code, &DecoderOptions::default(), &llrs).0 == frames.payloads, "{name}");
    }
}

#[test]
fn notches_of_any_period_are_survived() {
    let (code, rng) = (with_flags("r12-64k"), &mut rng(1));
    for period in [3, 4, 6, 8, 16, 17, 32, 64, 128, 171, 256, 511, 512, 513, 1024, 4096] {
        let frames = Frames::random(&code, 1, rng);
        let mut llrs = frames.noisy(8.0, rng);
        llrs.chunks_mut(period).for_each(|cycle| {
            cycle.iter_mut().take(3 * period / 8).for_each(|llr| *llr = 0.0);
        });
        assert!(decode(&code, &DecoderOptions::default(), &llrs).0 == frames.payloads, "{period}");
    }
}

#[test]
fn long_rayleigh_fades_are_survived() {
    let (code, rng) = (with_flags("r12-64k"), &mut rng(1));
    let frames = Frames::random(&code, 16, rng);
    let mut llrs = frames.clean(1.0);
    for fade in llrs.chunks_mut(1024) {
        let mean = 4.0 * code.rate() as f32 * 10f32.powf(0.5) * rng.sample::<f32, _>(Exp1);
        for llr in fade {
            *llr = *llr * mean + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
        }
    }
    assert!(decode(&code, &DecoderOptions::default(), &llrs).0 == frames.payloads);
}

#[test]
fn a_padded_payload_looks_random() {
    let code = with_flags("r12-64k");
    for padding in [0, 0xFF] {
        let mut payload = vec![padding; code.payload_bytes()];
        payload[..5].copy_from_slice(b"hello");
        let mut codeword = vec![0; code.transmitted_bytes()];
        Encoder::new(&code).encode(&payload, &mut codeword).unwrap();
        let bits = unpack(&codeword, code.transmitted_bits());
        // Fair bits are within four deviations of a half, and have runs of about 16.
        assert!(bits.iter().filter(|&&bit| bit).count().abs_diff(bits.len() / 2) < 512);
        assert!(bits.chunk_by(|a, b| a == b).all(|run| run.len() < 30));
    }
}

#[test]
fn a_constant_input_is_never_verified() {
    for code in ["r12-1k", "r56-4k", "r12-16k"].map(with_flags) {
        let llrs = [0i8, 1, -1, 127, -128].map(|llr| vec![llr; code.transmitted_bits()]).concat();
        for algorithm in [Algorithm::Bp, Algorithm::Sc] {
            let reports = decode(&code, &options(|options| options.algorithm = algorithm), &llrs).1;
            assert!(reports.iter().all(|report| report.status == Status::Failed));
        }
    }
}

#[test]
fn every_decoder_unscrambles_even_a_frame_that_fails() {
    let keys = "format = 2\nstages = 1\nlifting = 64\nfrozen = \"00\"\nshifts = [[-1]]\n";
    let file = format!("{keys}payload_bytes = 12\ncrc = \"crc32\"\nscrambled = true");
    let code = Code::from_toml(file).unwrap();
    let frames = Frames::random(&code, 2, &mut rng(1));
    let mut llrs = frames.clean(8.0);
    llrs[100] = -llrs[100];
    for algorithm in [Algorithm::Bp, Algorithm::PlainBp, Algorithm::Sc, Algorithm::Scl] {
        let options = options(|options| (options.algorithm, options.list) = (algorithm, 1));
        let (payloads, reports) = decode(&code, &options, &llrs);
        assert_eq!(payloads, frames.payloads);
        assert_eq!([reports[0].status, reports[1].status], [Status::Failed, Status::Verified]);
    }
}

/// Decoding `mixed` gives what decoding `straight` gives for the same LLRs in its own order.
fn assert_decodes_alike<S: Sample + Default + std::fmt::Debug>(
    [straight, mixed]: [&Code; 2],
    order: &[usize],
    options: &DecoderOptions,
    llrs: &[S],
) {
    let reorder = |llrs: &[S]| -> Vec<S> {
        llrs.chunks(order.len()).flat_map(|frame| order.iter().map(|&bit| frame[bit])).collect()
    };
    assert!(decode(straight, options, llrs) == decode(mixed, options, &reorder(llrs)));
    let soft = |code: &Code, llrs: &[S]| {
        let mut decoder = Decoder::new(code, options).unwrap();
        decoder.decode(&llrs[..order.len()], &mut vec![0; code.payload_bytes()]).unwrap();
        let mut soft = vec![S::default(); order.len()];
        decoder.soft_output(SoftOutput::Posterior, &mut soft).ok().map(|()| soft)
    };
    assert!(soft(straight, llrs).map(|soft| reorder(&soft)) == soft(mixed, &reorder(llrs)));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_interleaver_only_changes_the_order(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let file = random_file(rng);
        let straight = Code::from_toml(&file).unwrap();
        let mixed = Code::from_toml(file + "interleaved = true").unwrap();
        let order = crate::wire_format::order_of_transmission(&mixed.to_toml());
        let floats = Frames::random(&straight, 3, rng).noisy(6.0, rng);
        let mut bytes = quantize(&floats);
        bytes.iter_mut().step_by(29).for_each(|llr| *llr = -128);
        let mut settings: Vec<_> = Isa::available().map(|isa| options(|options| options.isa = isa)).collect();
        settings.push(options(|options| options.precision = Precision::F32));
        settings.push(options(|options| options.algorithm = Algorithm::Sc));
        for mut options in settings {
            (options.max_iterations, options.batch) = (3, options.algorithm == Algorithm::Bp && rng.random());
            options.llr_sign = if rng.random() { LlrSign::PositiveIsOne } else { LlrSign::default() };
            assert_decodes_alike([&straight, &mixed], &order, &options, &bytes);
            assert_decodes_alike([&straight, &mixed], &order, &options, &floats);
        }
    }
}
