//! `qcpolar noise`

use super::{
    args::{DECIBELS, within},
    files::Streams,
    formats::{Chunk, SymbolReader, SymbolWriter},
};
use crate::simulate::add_noise;
use anyhow::Result;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Add Gaussian noise to the symbols of `transmit`, to try a link without a radio
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar noise --esn0 2 --phase 90 -i sent.cf32 -o received.cf32"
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
    let (mut input, mut chunk, mut room) =
        (SymbolReader::open(path)?, Chunk::default(), Vec::new());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(args.seed);
    let (sine, cosine) = libm::sincosf(args.phase.to_radians() as f32);
    let deviation = (libm::exp10(-args.esn0 / 10.0) / 2.0).sqrt() as f32;
    // Noise is drawn ahead in whole pieces, so that it does not depend on how the input arrives.
    let (mut noise, mut noisy) = (Vec::new(), Vec::new());
    loop {
        match input.read(&mut chunk) {
            Ok(true) => {}
            end => return output.finish(end.is_err()).and(end.map(drop)),
        }
        noisy.clear();
        for &[i, q] in input.samples().symbols(&chunk, &mut room) {
            if noise.is_empty() {
                noise.resize(4096, [0.0; 2]);
                add_noise(&mut noise, deviation, &mut rng);
            }
            let [x, y] = noise.pop().unwrap_or_default();
            noisy.push([i * cosine - q * sine + x, i * sine + q * cosine + y]);
        }
        output.write(&noisy)?;
    }
}
