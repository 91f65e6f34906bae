//! A code file of either format is refused, or is a code that saves, loads and decodes.
//! The files of `codes/` make good seeds.
#![no_main]

use qcpolar::{Code, Decoder, DecoderOptions, Encoder, Status};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let Ok(code) = Code::from_toml(content) else { return };
    assert_eq!(Code::from_toml(code.to_toml()).as_ref(), Ok(&code));
    if code.lifting() << code.stages() > 4096 {
        return;
    }
    let sent: Vec<u8> = content.iter().copied().cycle().take(code.payload_bytes()).collect();
    let mut codeword = vec![0; code.transmitted_bytes()];
    Encoder::new(&code).encode(&sent, &mut codeword).unwrap();
    let llr = |bit: usize| if codeword[bit / 8] << (bit % 8) < 128 { 20 } else { -20 };
    let llrs: Vec<i8> = (0..code.transmitted_bits()).map(llr).collect();

    let (mut options, mut payload) = (DecoderOptions::default(), vec![0; sent.len()]);
    options.max_iterations = 3;
    let report = Decoder::new(&code, &options).unwrap().decode(&llrs, &mut payload).unwrap();
    assert!(report.status != Status::Verified || payload == sent);
});
