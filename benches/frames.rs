//! The encoder, single iterations and whole frames. Throughput is in payload bits.

#[path = "../tests/support/mod.rs"]
mod support;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use qcpolar::{Code, Decoder, DecoderOptions, Encoder, Isa};
use support::{Frames, options, quantize, rng};

fn frames(criterion: &mut Criterion) {
    let baseline = Code::from_toml(include_str!("../tests/data/baseline-n8.toml"));
    let cases = [
        ("baseline-n8", baseline, 1.5),
        ("r12-64k", Code::named("r12-64k"), 1.2),
        ("r12-4k", Code::named("r12-4k"), 2.0),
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

criterion_group!(benches, frames);
criterion_main!(benches);
