use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{Code, Encoder, Error};

fn encode(code: &Code, message: &[bool]) -> Vec<bool> {
    let mut codeword = vec![0xFF; code.transmitted_bytes()];
    Encoder::new(code).encode(&pack(message), &mut codeword).unwrap();
    let bits = unpack(&codeword, code.transmitted_bits());
    assert_eq!(pack(&bits), codeword, "spare bits are zero");
    bits
}

#[test]
fn it_matches_the_shared_vectors() {
    let bits = |text: &serde_json::Value| {
        text.as_str().unwrap().bytes().map(|digit| digit == b'1').collect::<Vec<_>>()
    };
    for (toml, case) in vectors() {
        for frame in case["frames"].as_array().unwrap() {
            assert_eq!(
                encode(&Code::from_toml(&toml).unwrap(), &bits(&frame["message"])),
                bits(&frame["codeword"])
            );
        }
    }
}

#[test]
fn a_buffer_of_the_wrong_length_is_named() {
    let error = Encoder::new(&Code::named("paper-n4").unwrap())
        .encode(&[0; 256], &mut [0; 511])
        .unwrap_err();
    assert!(matches!(
        error,
        Error::BufferLength { buffer: "codeword", expected: 512, found: 511, .. }
    ));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn it_matches_the_definition(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let spec = Spec::random(rng, 8, &[1, 1, 2, 3, 7, 16, 63, 64, 65, 128, 130, 256, 512]);
        let message: Vec<bool> = (0..spec.message_bits()).map(|_| rng.random()).collect();
        assert_eq!(encode(&spec.code(), &message), spec.encode(&message));
    }

    #[test]
    fn a_systematic_codeword_shows_its_message_and_is_in_the_code(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let spec = Spec { systematic: true, ..Spec::random(rng, 7, &[1, 2, 5, 64, 70, 128]) };
        let message: Vec<bool> = (0..spec.message_bits()).map(|_| rng.random()).collect();
        let (mut word, q) = (encode(&spec.code(), &message), spec.lifting);
        let rows = |word: &[bool], frozen| (0..word.len()).filter(|bit| spec.frozen[bit / q] == frozen).map(|bit| word[bit]).collect::<Vec<_>>();
        assert_eq!(rows(&word, false), message);
        for (top, bottom, shift) in spec.units().into_iter().rev() {
            (0..q).for_each(|lane| word[top * q + lane] ^= word[bottom * q + (lane + shift) % q]);
        }
        assert!(!rows(&word, true).contains(&true));
    }
}
