//! The arguments that describe the LLRs, and the transmissions that they come from.

use super::{
    batch::{Batch, Transmission},
    symbols::{Demapping, NoiseFile},
};
use crate::{
    Algorithm, Code, Constellation, DecoderOptions, LlrSign, Modulation, Precision, Scale,
    cli::{
        args::within,
        files,
        formats::{BitFormat, Decimal, LlrFormat, LlrReader, Reading, read_points_with},
        symbols::ConstellationArgs,
    },
};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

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

    fn constellation(&self) -> Result<Option<Constellation>> {
        let Some(path) = &self.symbols.constellation else { return self.symbols.load() };
        let load = |input| -> Result<_> {
            Ok(Constellation::from_points(&read_points_with(input, self.decimal)?)?)
        };
        load(files::open(Some(path))?).map(Some).with_context(|| path.display().to_string())
    }

    /// `None` if the values are proportional to LLRs as they are.
    fn demapping(&self, code: &Code) -> Result<Option<Demapping>> {
        let Some(constellation) = self.constellation()? else { return Ok(None) };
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

    /// Opens the input, sets the sign and the scale in `options`, and says how symbols are demapped.
    pub fn open(
        &self,
        first: Option<&Path>,
        bits: BitFormat,
        code: &Code,
        options: &mut DecoderOptions,
    ) -> Result<(Readers, Option<Demapping>)> {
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
            // The demapper's estimate of the noise is rough on a short frame, so the decoder refines it.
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
        Ok((Readers { copies: readers, noise }, demapping))
    }
}

/// The input, any retransmissions of it, and any file of noise levels.
pub(super) struct Readers {
    copies: Vec<LlrReader>,
    noise: Option<NoiseFile>,
}

impl Readers {
    pub fn empty_batch(&self) -> Batch {
        let copies = self.copies.iter().map(|reader| Transmission::new(reader.samples)).collect();
        Batch { copies, frames: 0, decoded: Default::default() }
    }

    /// Waits for one frame, and takes up to `most` if more have come. No frames mean the end.
    pub fn read(&mut self, batch: &mut Batch, most: usize) -> Result<()> {
        // Several files keep in step only if each gives one frame at a time.
        let most = if self.copies.len() > 1 || self.noise.is_some() { 1 } else { most };
        batch.frames = self.copies[0].read(&mut batch.copies[0].chunk, most)?;
        for (reader, copy) in self.copies.iter_mut().zip(&mut batch.copies).skip(1) {
            ensure!(
                reader.read(&mut copy.chunk, 1).context("--combine")? == batch.frames,
                "a --combine file has another number of frames than the input"
            );
        }
        let n0s = &mut batch.copies[0].symbols.n0s;
        self.noise.as_mut().map_or(Ok(()), |file| file.read(batch.frames, n0s))
    }
}
