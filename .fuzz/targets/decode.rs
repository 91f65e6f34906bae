//! Any code with any LLRs decodes without a panic, and alike on every back end.
#![no_main]

use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, Isa, Precision, Report, Scale, Schedule, SoftOutput,
};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.iter().copied().cycle();
    let mut byte = || bytes.next().unwrap_or(0);
    let mut below = |limit: usize| usize::from(byte()) % limit;
    let (stages, lifting) = (1 + below(4), 1 + below(130));
    let frozen: Vec<usize> = (0..1 << stages).map(|_| below(2)).collect();
    let mut stage = |_| (0..1 << (stages - 1)).map(|_| below(lifting + 1) as i32 - 1).collect();
    let shifts: Vec<Vec<i32>> = (0..stages).map(&mut stage).collect();
    let mut file = format!(
        "format = 2\nstages = {stages}\nlifting = {lifting}\nfrozen = {frozen:?}\nshifts = {shifts:?}\n"
    );
    let route: Vec<usize> = (0..=below(20)).map(|_| below(1 << (stages - 1))).collect();
    let extras = [
        "systematic = true\n".into(),
        "natural_order = true\n".into(),
        format!("punctured = {}\n", below(256)),
        format!("shortened = {}\n", below(256)),
        format!("crc = 'crc32'\npayload_bytes = {}\nbch_errors = {}\n", below(20), below(20)),
        "scrambled = true\n".into(),
        "interleaved = true\n".into(),
        format!("route_block = 2\nroute_ebn0_db = [0]\nroutes = [{route:?}]\n"),
    ];
    file.extend(extras.into_iter().filter(|_| below(3) == 1));
    let Ok(code) = Code::from_toml(file) else { return };

    let mut options = DecoderOptions::default();
    options.algorithm = [Algorithm::Bp, Algorithm::Bp, Algorithm::Sc, Algorithm::Scl][below(4)];
    options.schedule = [Schedule::Routed, Schedule::DepthFirst, Schedule::RoundRobin][below(3)];
    options.precision = [Precision::I8, Precision::F32][below(2)];
    options.llr_scale = [Scale::Standard, Scale::Auto, Scale::Stated(1e-30)][below(3)];
    options.max_iterations = 1 + below(4);
    let llr = |_| f32::from_le_bytes([0, 0, below(256) as u8, below(256) as u8]);
    let llrs: Vec<f32> = (0..code.transmitted_bits()).map(llr).collect();
    let mut decode = |isa| -> (Vec<u8>, Report, Vec<i8>) {
        (options.isa, options.batch) = (isa, below(2) == 1);
        let mut decoder = Decoder::new(&code, &options).unwrap();
        let (mut payload, mut soft) = (vec![0; code.payload_bytes()], vec![0; llrs.len()]);
        let report = decoder.decode(&llrs, &mut payload).unwrap();
        let _ = decoder.soft_output(SoftOutput::Posterior, &mut soft);
        (payload, report, soft)
    };
    assert_eq!(decode(Isa::Portable), decode(Isa::Auto));
});
