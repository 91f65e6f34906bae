//! The encoder, soft output, single iterations and whole frames, whose throughput is in payload
//! bits, and the work that a modem does on LLRs before it decodes them.

#[path = "../tests/support/mod.rs"]
mod support;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use qcpolar::{
    Code, Constellation, Decoder, DecoderOptions, Encoder, Isa, Modulation::*, Noise, SoftOutput,
    combine,
};
use std::cell::RefCell;
use support::{Frames, RngExt, options, qam::noisy_symbols, quantize, rng};

fn frames(criterion: &mut Criterion) {
    let baseline = Code::from_toml(include_str!("../tests/data/baseline-n8.toml"));
    let cases = [
        ("baseline-n8", baseline, 1.5),
        ("r12-64k-v2", Code::named("r12-64k-v2"), 1.2),
        ("r12-4k-v2", Code::named("r12-4k-v2"), 2.0),
    ];
    for (name, code, ebn0_db) in cases {
        let (code, rng) = (code.unwrap(), &mut rng(1));
        let frames = Frames::random(&code, 64, rng);
        let llrs = quantize(&frames.noisy(ebn0_db, rng));
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(code.payload_bits() as u64));

        let (mut encoder, mut codeword) = (Encoder::new(&code), vec![0; code.transmitted_bytes()]);
        let mut payload = frames.payloads[..code.payload_bytes()].to_vec();
        group.bench_function("encode", |bencher| {
            bencher.iter(|| encoder.encode(&payload, &mut codeword))
        });

        let decoder = RefCell::new(Decoder::new(&code, &DecoderOptions::default()).unwrap());
        let mut soft = vec![0i8; code.transmitted_bits()];
        group.bench_function("soft output", |bencher| {
            let frame = &llrs[..soft.len()];
            bencher.iter_batched(
                || decoder.borrow_mut().decode(frame, &mut payload),
                |_| decoder.borrow_mut().soft_output(SoftOutput::Posterior, &mut soft),
                BatchSize::PerIteration,
            )
        });

        let mut decode = |label: String, options: DecoderOptions| {
            let mut decoder = Decoder::new(&code, &options).unwrap();
            let mut noisy = llrs.chunks(code.transmitted_bits()).cycle();
            group.bench_function(label, |bencher| {
                bencher.iter(|| decoder.decode(noisy.next().unwrap(), &mut payload))
            });
        };
        for isa in Isa::available() {
            decode(
                format!("decode at {ebn0_db} dB/{}", isa.name()),
                options(|options| options.isa = isa),
            );
        }
        decode("32 iterations".into(), options(|options| options.early_stop = false));
    }
}

fn front_end(criterion: &mut Criterion) {
    let (mut group, rng) = (criterion.benchmark_group("65536 LLRs"), &mut rng(1));
    let sent: Vec<bool> = (0..1 << 16).map(|_| rng.random()).collect();
    let (mut bytes, mut floats) = (vec![0i8; sent.len()], vec![0f32; sent.len()]);
    for (modulation, n0) in [(Qpsk, 0.7), (Psk8, 0.3), (Qam16, 0.2), (Qam64, 0.07), (Qam256, 0.03)]
    {
        let constellation = Constellation::new(modulation);
        let symbols = noisy_symbols(constellation.points(), &sent, n0, rng);
        group.bench_function(format!("{modulation:?}/i8"), |bencher| {
            bencher.iter(|| constellation.demap(&symbols, Noise::Stated(n0), &mut bytes))
        });
        group.bench_function(format!("{modulation:?}/f32"), |bencher| {
            bencher.iter(|| constellation.demap(&symbols, Noise::Stated(n0), &mut floats))
        });
        group.bench_function(format!("{modulation:?}/estimate"), |bencher| {
            bencher.iter(|| constellation.estimate(&symbols))
        });
    }
    let (more_bytes, more_floats) = (bytes.clone(), floats.clone());
    group.bench_function("combine/i8", |bencher| bencher.iter(|| combine(&mut bytes, &more_bytes)));
    group.bench_function("combine/f32", |bencher| {
        bencher.iter(|| combine(&mut floats, &more_floats))
    });
}

criterion_group!(benches, frames, front_end);
criterion_main!(benches);
