//! A table is refused, or is a constellation whose LLRs are all numbers.
#![no_main]

use qcpolar::{Constellation, Noise};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    for points in qcpolar::cli::fuzzing::read_as_table(content) {
        let Ok(constellation) = Constellation::from_points(&points) else { continue };
        let (bits, mut symbols) = (8 * constellation.bits_per_symbol(), [[0.0; 2]; 8]);
        let codeword: Vec<u8> = content.iter().copied().cycle().take(bits / 8).collect();
        constellation.map(&codeword, bits, &mut symbols).unwrap();
        assert!(symbols.iter().all(|symbol| points.contains(symbol)));
        for noise in [Noise::Estimated, Noise::Stated(0.0), Noise::Stated(0.1)] {
            let mut llrs = vec![0f32; bits];
            constellation.demap(&symbols, noise, &mut llrs).unwrap();
            assert!(!llrs.iter().any(|llr| llr.is_nan()), "{noise:?}");
        }
    }
});
