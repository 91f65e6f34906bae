//! The forms of soft output agree with one another, on any code and for good and failed frames.

use crate::{interleaver::random_file, support::*};
use proptest::prelude::{any, proptest};
use qcpolar::{Code, Decoder, Isa, LlrSign, SoftOutput};

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn bytes_are_the_floats_in_steps(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let file = random_file(rng) + &format!("interleaved = {}", rng.random::<bool>());
        let code = Code::from_toml(file).unwrap();
        let frames = Frames::random(&code, 1, rng);
        let is_negated = rng.random();
        let mut llrs = quantize(&frames.noisy(rng.random_range(0.0..16.0), rng));
        llrs.iter_mut().for_each(|llr| *llr = (*llr).max(-127) * if is_negated { -1 } else { 1 });
        for isa in Isa::available() {
            let options = options(|options| {
                (options.isa, options.max_iterations, options.batch) = (isa, 3, rng.random());
                options.llr_sign = if is_negated { LlrSign::PositiveIsOne } else { LlrSign::default() };
            });
            let mut decoder = Decoder::new(&code, &options).unwrap();
            let mut payload = vec![0; code.payload_bytes()];
            let report = decoder.decode(&llrs, &mut payload).unwrap();
            let [posterior, extrinsic] = [SoftOutput::Posterior, SoftOutput::Extrinsic].map(|kind| {
                let (mut bytes, mut floats) = (vec![0i8; llrs.len()], vec![0f32; llrs.len()]);
                decoder.soft_output(kind, &mut bytes).unwrap();
                decoder.soft_output(kind, &mut floats).unwrap();
                assert!(quantize(&floats).into_iter().map(|llr| llr.max(-127)).eq(bytes));
                floats
            });
            let sums = llrs.iter().zip(extrinsic).map(|(&llr, rest)| f32::from(llr) / 4.0 + rest);
            assert!(sums.eq(posterior.iter().copied()));
            if report.is_ok() && payload == frames.payloads {
                let mut signs = posterior.iter().zip(&frames.sent);
                assert!(signs.all(|(&llr, &bit)| llr != 0.0 && (llr < 0.0) == (bit != is_negated)));
            }
        }
    }
}
