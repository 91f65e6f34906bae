//! The arguments that describe the LLRs, and the transmissions that they come from.

use super::{
    batch::Batch,
    symbols::{Demapping, NoiseFile},
};
use crate::{
    Algorithm, Code, DecoderOptions, LlrSign, Modulation, Precision, Scale,
    cli::{
        args::within,
        formats::{BitFormat, Decimal, LlrFormat, LlrReader, NumberType, Reading, Samples},
        symbols::ConstellationArgs,
    },
    combine, weigh_copies,
};
use anyhow::{Context, Result, ensure};
use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputArgs {
    /// The form of the LLRs or symbols [default: f32]
    #[arg(long, value_enum)]
    llr: Option<LlrFormat>,
    /// Which bit a positive value stands for
    #[arg(long, value_enum, default_value_t)]
    llr_sign: LlrSign,
    /// Input steps to one unit of LLR, or `auto` [default: 1 for floats, 4 for i8, else auto]
    #[arg(long, value_name = "STEPS", value_parser = scale, group = "scale")]
    llr_scale: Option<Scale>,
    /// The values are symbols of mean energy 1, with noise of this variance on each of I and Q: N0/2
    #[arg(long, value_name = "VARIANCE", value_parser = within(1e-20..=1e20), group = "scale")]
    noise_variance: Option<f64>,
    /// The same, given as the variance of the complex noise [default: estimated, with --modulation]
    #[arg(long, value_name = "VARIANCE", value_parser = within(1e-20..=1e20), group = "scale")]
    n0: Option<f64>,
    /// A file with an N0 for each symbol, as f32
    #[arg(
        long,
        value_name = "FILE",
        group = "scale",
        requires = "symbols",
        conflicts_with = "combine"
    )]
    n0_file: Option<PathBuf>,
    /// The values are the bits 0 and 1: as --llr says, or else f32 or the form of --bits
    #[arg(long, group = "scale", conflicts_with_all = ["combine", "llr_sign"])]
    hard_bits: bool,
    #[command(flatten)]
    symbols: ConstellationArgs,
    /// The decimal mark of text, where it is ambiguous
    #[arg(long, value_enum)]
    decimal: Option<Decimal>,
    /// Add the LLRs of a retransmission of the same frames, in the same form
    #[arg(long, value_name = "FILE")]
    combine: Vec<PathBuf>,
}

fn scale(text: &str) -> Result<Scale> {
    Ok(if text == "auto" { Scale::Auto } else { Scale::Stated(within(1e-20..=1e20)(text)? as f32) })
}

impl InputArgs {
    fn paths<'a>(&'a self, first: Option<&'a Path>) -> impl Iterator<Item = Option<&'a Path>> {
        [first].into_iter().chain(self.combine.iter().map(|path| Some(path.as_path())))
    }

    /// Every file that will be read.
    pub fn files(&self, first: Option<&Path>) -> Result<Vec<Option<PathBuf>>> {
        let others = [&self.n0_file, &self.symbols.constellation].into_iter().flatten();
        let paths = self.paths(first).chain(others.map(|path| Some(path.as_path())));
        Ok(paths.map(LlrReader::files).collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn takes_hard_bits(&self) -> bool {
        self.hard_bits || matches!(self.llr, Some(LlrFormat::Packed | LlrFormat::Unpacked))
    }

    fn n0(&self) -> Option<f64> {
        self.n0.or(self.noise_variance.map(|variance| 2.0 * variance))
    }

    /// Whether the noise is stated for I and Q apart, where N0 may have been meant.
    pub fn states_half_n0(&self) -> bool {
        self.noise_variance.is_some()
    }

    /// `None` if the values are proportional to LLRs as they are.
    fn demapping(&self, code: &Code) -> Result<Option<Demapping>> {
        let Some(constellation) = self.symbols.load()? else { return Ok(None) };
        let are_llrs = match self.symbols.modulation {
            Some(Modulation::Bpsk) => true,
            // The last Q of an odd frame carries no bit.
            Some(Modulation::Qpsk) => {
                self.llr != Some(LlrFormat::Cf32) || code.transmitted_bits().is_multiple_of(2)
            }
            _ => false,
        };
        if are_llrs && self.n0_file.is_none() {
            return Ok(None);
        }
        ensure!(
            !self.takes_hard_bits() && !matches!(self.llr_scale, Some(Scale::Stated(_))),
            "--hard-bits and --llr-scale describe LLRs; for these symbols give --n0, or let it be estimated"
        );
        let is_real = self.symbols.modulation == Some(Modulation::Bpsk);
        Ok(Some(Demapping::new(constellation, self.n0().map(|n0| n0 as f32), code, is_real)))
    }

    /// Opens the input, and sets the sign and the scale in `options`.
    pub fn open(
        &self,
        first: Option<&Path>,
        bits: BitFormat,
        code: &Code,
        options: &mut DecoderOptions,
    ) -> Result<Transmissions> {
        ensure!(
            !self.takes_hard_bits() || self.combine.is_empty(),
            "--combine adds LLRs, and not hard bits"
        );
        let mut demapping = self.demapping(code)?;
        let ConstellationArgs { modulation, constellation } = &self.symbols;
        let uses_q = (modulation.is_some() || constellation.is_some())
            .then_some(*modulation != Some(Modulation::Bpsk));
        let reading = Reading {
            format: self.llr.unwrap_or_default(),
            decimal: self.decimal,
            uses_q,
            hard_bits: self.takes_hard_bits(),
            bits_unless_floats: self.llr.is_none().then_some(bits),
            is_radio: false,
        };
        let values = demapping.as_ref().map_or(code.transmitted_bits(), Demapping::frame_values);
        let readers = self.paths(first).map(|path| LlrReader::open(path, reading, values));
        let readers = readers.collect::<Result<Vec<_>>>()?;
        let samples = readers[0].samples;
        ensure!(
            readers.iter().all(|reader| reader.samples.kind == samples.kind),
            "--combine needs files of one sample type"
        );

        let mut noise = None;
        if let Some(demapping) = &mut demapping {
            // A short frame shows its noise only roughly. The decoder's estimate also knows the code.
            let is_stated = self.n0().is_some() || self.n0_file.is_some();
            options.llr_scale = if is_stated { Scale::Standard } else { Scale::Auto };
            demapping.gives_bytes = (options.algorithm, options.precision, options.llr_scale)
                == (Algorithm::Bp, Precision::I8, Scale::Standard);
            let open = |path| NoiseFile::open(path, demapping.frame_symbols());
            noise = self.n0_file.as_deref().map(open).transpose()?;
        } else {
            let amplitude = if *modulation == Some(Modulation::Qpsk) { 0.5f64.sqrt() } else { 1.0 };
            let of_symbols = self.n0().map(|n0| Scale::Stated((n0 / (4.0 * amplitude)) as f32));
            let is_unknown = self.takes_hard_bits() || modulation.is_some();
            let usual = if is_unknown { Scale::Auto } else { samples.usual_scale() };
            options.llr_scale = self.llr_scale.or(of_symbols).unwrap_or(usual);
        }
        options.llr_sign = self.llr_sign;
        let (demapping, weighs) = (demapping.map(Arc::new), options.llr_scale == Scale::Auto);
        Ok(Transmissions { readers, demapping, noise, weighs, sum: Vec::new() })
    }
}

/// The input, and any retransmissions of it.
pub(super) struct Transmissions {
    readers: Vec<LlrReader>,
    demapping: Option<Arc<Demapping>>,
    noise: Option<NoiseFile>,
    /// Whether the scale is unknown, and so may differ between the copies.
    weighs: bool,
    sum: Vec<f32>,
}

impl Transmissions {
    pub fn samples(&self) -> Samples {
        if let [only] = &self.readers[..] {
            only.samples
        } else {
            Samples::little_endian(NumberType::F32)
        }
    }

    /// What the workers must do to a chunk. Copies are demapped here, because their LLRs are added.
    pub fn demapping(&self) -> Option<Arc<Demapping>> {
        self.demapping.clone().filter(|_| self.readers.len() == 1)
    }

    /// Waits for one frame, and takes up to `most` if more have come. No frames mean the end.
    pub fn read(&mut self, batch: &mut Batch, most: usize) -> Result<()> {
        let Batch { chunk, frames, copies, symbols, .. } = batch;
        if let [only] = &mut self.readers[..] {
            *frames = only.read(chunk, if self.noise.is_some() { 1 } else { most })?;
            return self.noise.as_mut().map_or(Ok(()), |file| file.read(*frames, &mut symbols.n0s));
        }
        copies.resize(self.readers.len(), Vec::new());
        for (index, (reader, copy)) in self.readers.iter_mut().zip(&mut *copies).enumerate() {
            if index == 0 {
                *frames = reader.read(chunk, 1)?;
            } else {
                ensure!(
                    reader.read(chunk, 1).context("--combine")? == *frames,
                    "a --combine file has another number of frames than the input"
                );
            }
            if let Some(demapping) = &self.demapping {
                reader.samples.convert(chunk.bytes(), &mut symbols.values);
                demapping.run(symbols, copy);
            } else {
                reader.samples.convert(chunk.bytes(), copy);
            }
        }
        if self.weighs {
            weigh_copies(copies)?;
        }
        self.sum.clone_from(&copies[0]);
        copies[1..].iter().try_for_each(|copy| combine(&mut self.sum, copy))?;
        chunk.set(&self.sum);
        Ok(())
    }
}
