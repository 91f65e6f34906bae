use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{Algorithm, Code, DecoderOptions};

fn list_decoder(list: usize, min_sum: bool) -> DecoderOptions {
    options(|options| {
        (options.algorithm, options.list, options.min_sum) = (Algorithm::Scl, list, min_sum)
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_full_list_is_maximum_likelihood(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let spec = std::iter::repeat_with(|| Spec::random(rng, 4, &[1, 2, 3, 4])).find(|spec| spec.message_bits() <= 8).unwrap();
        let llrs = Frames::random(&spec.code(), 1, rng).noisy(-1.0, rng);
        let cost = |message: &Vec<bool>| spec.encode(message).iter().zip(&llrs).map(|(&bit, &llr)| if bit { llr } else { 0.0 }).sum::<f32>();
        let likeliest = spec.messages().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap();
        assert_eq!(decode(&spec.code(), &list_decoder(1 << spec.message_bits(), rng.random()), &llrs).0, pack(&likeliest));
    }

    #[test]
    fn a_list_of_one_is_sc(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let code = Spec { systematic: rng.random(), ..Spec::random(rng, 6, &[1, 2, 5, 8]) }.code();
        let (llrs, mut options) = (Frames::random(&code, 3, rng).noisy(2.0, rng), list_decoder(1, rng.random()));
        let listed = decode(&code, &options, &llrs);
        options.algorithm = Algorithm::Sc;
        assert_eq!(decode(&code, &options, &llrs), listed);
    }
}

#[test]
fn all_decoders_agree_on_good_frames_and_rank_as_expected_on_poor_ones() {
    let (code, rng) = (Code::named("r12-1k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 60, rng);
    let right_frames = |llrs: &[f32], algorithm| {
        let (payloads, reports) = decode(
            &code,
            &options(|options| (options.algorithm, options.max_iterations) = (algorithm, 12)),
            llrs,
        );
        let pairs =
            payloads.chunks(code.payload_bytes()).zip(frames.payloads.chunks(code.payload_bytes()));
        pairs
            .zip(reports)
            .inspect(|((got, sent), report)| assert!(!report.is_ok() || got == sent))
            .filter(|(_, report)| report.is_ok())
            .count()
    };
    let algorithms = [Algorithm::Bp, Algorithm::PlainBp, Algorithm::Sc, Algorithm::Scl];
    let [good, fair, poor] = [9.0, 5.0, 2.0].map(|ebn0| frames.noisy(ebn0, rng));
    assert_eq!(algorithms.map(|algorithm| right_frames(&good, algorithm)), [60; 4]);
    // The code is designed for BP: some rows rely on frozen ones that SC reaches only later.
    let [bp, _, sc, scl] = algorithms.map(|algorithm| right_frames(&fair, algorithm));
    assert!(bp >= scl && scl > sc, "{bp}, {scl}, {sc}");
    let [bp, plain] =
        [Algorithm::Bp, Algorithm::PlainBp].map(|algorithm| right_frames(&poor, algorithm));
    assert!((40..60).contains(&bp) && bp.abs_diff(plain) <= 4, "{bp}, {plain}");
}
