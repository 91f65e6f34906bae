//! `qcpolar noise`

use super::{
    args::{DECIBELS, within},
    files::Streams,
    formats::{SampleChunk, SampleType, SymbolReader, SymbolWriter},
};
use crate::simulate::add_noise;
use anyhow::Result;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::f64::consts::TAU;

/// Add noise and an unsteady carrier to the symbols of `transmit`, to try a link without a radio
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar noise --esn0 2 --frequency-offset 1e-3 --phase-noise 0.3 -i sent.cf32 -o received.cf32"
)]
pub(super) struct Args {
    #[command(flatten)]
    streams: Streams,
    /// Es/N0 in dB, for symbols of mean energy 1
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = within(DECIBELS))]
    esn0: f64,
    /// Rotate the symbols
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_hyphen_values = true, value_parser = within(-360.0..=360.0))]
    phase: f64,
    /// The carrier's offset in frequency, in cycles a symbol
    #[arg(long, visible_alias = "offset", value_name = "CYCLES", default_value_t = 0.0, allow_hyphen_values = true, value_parser = within(-0.5..=0.5))]
    frequency_offset: f64,
    /// The deviation of the phase's random step at each symbol
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = within(0.0..=180.0))]
    phase_noise: f64,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let path = args.streams.input.as_deref();
    let inputs = SymbolReader::files(path)?;
    let inputs: Vec<_> = inputs.iter().map(Option::as_deref).collect();
    let description = format!("symbols with noise, at an Es/N0 of {} dB", args.esn0);
    let mut output = SymbolWriter::create(args.streams.output.as_deref(), &inputs, &description)?;
    let mut input = SymbolReader::open(path, SampleType::Cf32)?;
    let (mut chunk, mut room, mut noisy) = (SampleChunk::new(), Vec::new(), Vec::new());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(args.seed);
    let mut noise = Gaussians::new((libm::exp10(-args.esn0 / 10.0) / 2.0).sqrt(), rng.clone());
    rng.jump();
    let mut steps = Gaussians::new(args.phase_noise.to_radians(), rng);
    let is_steady = args.frequency_offset == 0.0 && args.phase_noise == 0.0;
    let mut angle = args.phase.to_radians();
    let (mut sine, mut cosine) = libm::sincosf(angle as f32);
    loop {
        match input.read(&mut chunk) {
            Ok(true) => {}
            end => return output.finish(end.is_err()).and(end.map(drop)),
        }
        noisy.clear();
        for &[i, q] in input.storage.floats(chunk.bytes(), &mut room).as_chunks().0 {
            let [x, y] = noise.draw();
            noisy.push([i * cosine - q * sine + x, i * sine + q * cosine + y]);
            if !is_steady {
                angle += TAU * args.frequency_offset + f64::from(steps.draw()[0]);
                if angle.abs() > TAU {
                    angle %= TAU;
                }
                (sine, cosine) = libm::sincosf(angle as f32);
            }
        }
        output.write(&noisy)?;
    }
}

/// Pairs that are drawn ahead in whole pieces, so that they do not depend on how the input arrives.
struct Gaussians {
    deviation: f32,
    rng: Xoshiro256PlusPlus,
    drawn: Vec<[f32; 2]>,
}

impl Gaussians {
    fn new(deviation: f64, rng: Xoshiro256PlusPlus) -> Self {
        Self { deviation: deviation as f32, rng, drawn: Vec::new() }
    }

    fn draw(&mut self) -> [f32; 2] {
        if self.drawn.is_empty() {
            self.drawn.resize(4096, [0.0; 2]);
            add_noise(&mut self.drawn, self.deviation, &mut self.rng);
        }
        self.drawn.pop().unwrap_or_default()
    }
}
