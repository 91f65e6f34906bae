use crate::support::*;
use qcpolar::{
    Code, Decoder, DecoderOptions, Encoder, Error, LlrSign, Scale, SoftOutput, Status, combine,
};

/// Uncoded, so that the codeword is the message, and an error is exactly where it is put.
fn transparent(bch_errors: usize) -> Code {
    let keys = "format = 1\nstages = 1\nlifting = 100\nfrozen = \"00\"\nshifts = [[-1]]\npayload_bytes = 9\ncrc = \"crc32\"";
    Code::from_toml(format!("{keys}\nbch_errors = {bch_errors}")).unwrap()
}

#[test]
fn the_crc_is_the_standard_one() {
    let mut codeword = [0xFF; 25];
    Encoder::new(&transparent(0)).encode(b"123456789", &mut codeword).unwrap();
    assert_eq!(codeword[..], [&b"123456789"[..], &[0xCB, 0xF4, 0x39, 0x26], &[0; 12]].concat());
}

#[test]
fn the_outer_code_corrects_up_to_its_power_and_says_how_much() {
    let (code, rng) = (transparent(5), &mut rng(1));
    for errors in 0..9 {
        let frames = Frames::random(&code, 1, rng);
        let mut llrs = frames.clean(8.0);
        (0..errors).for_each(|error| llrs[11 * error] *= -1.0);
        let (payload, reports) = decode(&code, &DecoderOptions::default(), &llrs);
        if errors <= 5 {
            assert_eq!(
                (payload, reports[0].status, reports[0].corrected_bits),
                (frames.payloads, Status::Verified, errors as u32)
            );
        } else {
            let received = pack(&llrs[..72].iter().map(|&llr| llr < 0.0).collect::<Vec<_>>());
            assert_eq!((payload, reports[0].status), (received, Status::Failed));
        }
    }
}

#[test]
fn constant_llrs_and_noise_are_never_verified() {
    let rng = &mut rng(1);
    for code in Code::catalog().map(|name| Code::named(name).unwrap()).filter(Code::has_crc) {
        let bits = code.transmitted_bits();
        let mut llrs = [0, 1, 20, 127, -20].map(|llr| vec![llr; bits]).concat();
        llrs.extend((0..bits).map(|_| rng.random_range(-30..=30i8)));
        let reports = decode(&code, &options(|options| options.max_iterations = 4), &llrs).1;
        assert!(reports.iter().all(|report| report.status == Status::Failed), "{:?}", code.name());
    }
}

#[test]
fn two_transmissions_decode_where_one_cannot() {
    let (code, rng) = (Code::named("r12-64k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 2, rng);
    let (mut sum, again) = (quantize(&frames.noisy(-1.5, rng)), quantize(&frames.noisy(-1.5, rng)));
    assert!(!decode(&code, &DecoderOptions::default(), &sum).1[0].is_ok());
    combine(&mut sum, &again).unwrap();
    assert_eq!(decode(&code, &DecoderOptions::default(), &sum).0, frames.payloads);
}

#[test]
fn combining_saturates() {
    let (mut bytes, mut floats) = ([100i8, -128, 5], [f32::INFINITY, f32::NAN, 1e6]);
    combine(&mut bytes, &[100, -128, -7]).unwrap();
    combine(&mut floats, &[f32::NEG_INFINITY, 2.0, 1e6]).unwrap();
    assert_eq!((bytes, floats), ([127, -127, -2], [0.0, 2.0, 2e6]));

    let pairs = || (-128..=127i8).flat_map(|a| (-128..=127i8).map(move |b| (a, b)));
    let (mut sums, others): (Vec<i8>, Vec<i8>) = pairs().unzip();
    combine(&mut sums, &others).unwrap();
    let exact = pairs().map(|(a, b)| (i16::from(a) + i16::from(b)).clamp(-127, 127) as i8);
    assert!(exact.eq(sums));
}

#[test]
fn soft_output_has_the_signs_of_the_codeword() {
    for (name, ebn0) in [("r12-16k", 1.5), ("r12-1k", 3.0), ("paper-n4", 7.0)] {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(2));
        let mut decoder = Decoder::new(&code, &DecoderOptions::default()).unwrap();
        let (mut posterior, mut extrinsic) =
            (vec![0i8; code.transmitted_bits()], vec![0.0; code.transmitted_bits()]);
        assert_eq!(
            decoder.soft_output(SoftOutput::Posterior, &mut posterior),
            Err(Error::NoSoftOutput)
        );
        for _ in 0..5 {
            let frames = Frames::random(&code, 1, rng);
            let llrs = quantize(&frames.noisy(ebn0, rng));
            assert!(decoder.decode(&llrs, &mut vec![0; code.payload_bytes()]).unwrap().is_ok());
            decoder.soft_output(SoftOutput::Posterior, &mut posterior).unwrap();
            decoder.soft_output(SoftOutput::Extrinsic, &mut extrinsic).unwrap();
            assert!(
                posterior.iter().zip(&frames.sent).all(|(&llr, &bit)| llr != 0 && (llr < 0) == bit)
            );
            let sums = llrs.iter().zip(&extrinsic).map(|(&llr, extrinsic)| {
                (f32::from(llr) + 4.0 * extrinsic).clamp(-127.0, 127.0) as i8
            });
            assert!(sums.eq(posterior.iter().copied()));
            assert!(posterior.iter().filter(|llr| llr.abs() == 1).count() < posterior.len() / 50);
        }
    }
}

#[test]
fn the_extrinsic_of_a_repeated_bit_is_its_other_copy() {
    let code =
        Code::from_toml("format = 1\nstages = 1\nlifting = 3\nfrozen = \"10\"\nshifts = [[1]]")
            .unwrap();
    let (mut decoder, mut extrinsic) =
        (Decoder::new(&code, &DecoderOptions::default()).unwrap(), [0i8; 6]);
    decoder.decode(&[10i8, -20, 30, 4, 5, 6], &mut [0]).unwrap();
    decoder.soft_output(SoftOutput::Extrinsic, &mut extrinsic).unwrap();
    assert_eq!(extrinsic, [5, 6, 4, 30, 10, -20]);
}

#[test]
fn sign_and_scale_can_be_stated_or_estimated() {
    let (code, rng) = (Code::named("r12-16k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 10, rng);
    let llrs = frames.noisy(1.3, rng);
    let expected = decode(&code, &DecoderOptions::default(), &llrs);
    assert_eq!(expected.0, frames.payloads);
    for scale in [1.0 / 16.0, 16.0] {
        let mut scaled: Vec<f32> = llrs.iter().map(|llr| -llr * scale).collect();
        let with = |scale| {
            options(|options| {
                (options.llr_sign, options.llr_scale) = (LlrSign::PositiveIsOne, scale)
            })
        };
        let mut stated = decode(&code, &with(Scale::Stated(scale)), &scaled);
        stated.1.iter_mut().for_each(|report| report.llr_scale /= scale);
        assert_eq!(stated, expected);
        assert_ne!(decode(&code, &with(Scale::Standard), &scaled).0, frames.payloads);
        // A bit that the receiver knows must not sway the estimate.
        scaled[0] = frames.clean(-1e30)[0];
        assert_eq!(decode(&code, &with(Scale::Auto), &scaled).0, frames.payloads);
    }
}
