use crate::support::*;
use qcpolar::{Code, DecoderOptions, Encoder};

/// A name is a wire format. Add a line for a new name; never change one.
const DIGESTS: &[(&str, u32)] = &[
    ("paper-n2", 0xe4fc77fa),
    ("paper-n4", 0x4551f5a5),
    ("paper-n6", 0x99333c64),
    ("paper-n8", 0xdff83006),
    ("r12-16k", 0x6849a8e1),
    ("r12-16k-v2", 0x9c3e0371),
    ("r12-1k", 0x9148d18e),
    ("r12-1k-v2", 0x0ef5785b),
    ("r12-1m-v2", 0x935530fd),
    ("r12-4k", 0x8a1495c3),
    ("r12-4k-v2", 0xb6a47d08),
    ("r12-64k", 0x5a3c2e7b),
    ("r12-64k-fast", 0xd44f995e),
    ("r12-64k-v2", 0x92c6199b),
    ("r13-16k-v2", 0xe3f8a947),
    ("r13-4k", 0xb2b7ed11),
    ("r13-4k-v2", 0x477dea20),
    ("r13-64k", 0x5ba2265a),
    ("r13-64k-v2", 0x54e9ecaa),
    ("r14-16k-v2", 0x5d20fdc2),
    ("r14-4k-v2", 0xc28a5fd0),
    ("r14-64k-v2", 0x7a1c7aa1),
    ("r23-16k-v2", 0xa7eb43de),
    ("r23-4k", 0x669f98d5),
    ("r23-4k-v2", 0xfe7e8f84),
    ("r23-64k", 0x666eded6),
    ("r23-64k-v2", 0x92336b94),
    ("r34-16k-v2", 0x92927c00),
    ("r34-4k", 0xa1782f36),
    ("r34-4k-v2", 0x87073025),
    ("r34-64k", 0x8482f69f),
    ("r34-64k-v2", 0x8b0e4290),
    ("r56-16k-v2", 0x2ed79d9c),
    ("r56-4k", 0xec325d64),
    ("r56-4k-v2", 0xa1eb01e7),
    ("r56-64k", 0x4e608ed9),
    ("r56-64k-v2", 0x6cabf139),
    ("r910-16k-v2", 0x6c3d59df),
    ("r910-4k-v2", 0x5aa0d590),
    ("r910-64k-v2", 0x867b1bcc),
];

fn digest(code: &Code) -> u32 {
    let (mut encoder, mut codeword) = (Encoder::new(code), vec![0; code.transmitted_bytes()]);
    let (mut digest, mut state) = (crc32fast::Hasher::new(), 1u32);
    for _ in 0..16 {
        let mut byte = || {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 24) as u8
        };
        encoder
            .encode(&(0..code.payload_bytes()).map(|_| byte()).collect::<Vec<_>>(), &mut codeword)
            .unwrap();
        digest.update(&codeword);
    }
    digest.finalize()
}

#[test]
fn each_name_keeps_its_codewords() {
    let mut digests: Vec<_> =
        Code::catalog().map(|name| (name, digest(&Code::named(name).unwrap()))).collect();
    digests.sort();
    assert_eq!(digests, DIGESTS);
}

#[test]
fn modem_codes_have_the_rate_and_length_of_their_names() {
    for name in Code::catalog().filter(|name| name.starts_with('r')) {
        let (code, fraction) = (Code::named(name).unwrap(), &name[1..name.find('-').unwrap()]);
        let [above, below] = [&fraction[..1], &fraction[1..]].map(|it| it.parse::<f64>().unwrap());
        let (bits, tolerance) = match name.split('-').nth(1).unwrap() {
            "1k" => (1024, 0.07),
            "4k" => (4096, 0.04),
            "16k" => (16384, 0.02),
            "1m" => (1 << 20, 0.015),
            _ => (65536, 0.015),
        };
        assert!(
            code.has_crc()
                && code.transmitted_bits() == bits
                && (code.rate() - above / below).abs() <= tolerance,
            "{name}"
        );
    }
}

#[test]
fn no_code_errs_at_a_high_snr() {
    for name in Code::catalog() {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(1));
        let frames = Frames::random(&code, 2, rng);
        for ebn0 in [10.0, 20.0] {
            let (payloads, reports) =
                decode(&code, &DecoderOptions::default(), &frames.noisy(ebn0, rng));
            assert!(
                payloads == frames.payloads && reports.iter().all(|report| report.is_ok()),
                "{name} at {ebn0} dB"
            );
        }
    }
}

#[test]
fn a_wrong_name_lists_the_nearest() {
    let message = Code::named("R12_64K").unwrap_err().to_string();
    assert!(message.contains("nearest names are r12-64k,"), "{message}");
}
