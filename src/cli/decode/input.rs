//! The arguments that describe the LLRs, and the transmissions that they come from.

use super::{batch::Batch, weights};
use crate::{
    Code, DecoderOptions, LlrSign, Scale,
    cli::{
        args::within,
        formats::{Decimal, Kind, LlrFormat, LlrReader, Reading, Samples},
    },
    combine,
    measure::Modulation,
};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Sign {
    /// ln(P(0) / P(1))
    #[default]
    #[value(alias = "normal", alias = "zero")]
    PositiveIsZero,
    /// ln(P(1) / P(0)), as in Sionna and GNU Radio
    #[value(alias = "inverted", alias = "one")]
    PositiveIsOne,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputArgs {
    /// The form of the LLRs
    #[arg(long, value_enum, default_value_t)]
    llr: LlrFormat,
    /// Which bit a positive value stands for
    #[arg(long, value_enum, default_value_t)]
    llr_sign: Sign,
    /// Input steps to one unit of LLR, or `auto` [default: 1 for floats, 4 for i8, else auto]
    #[arg(long, value_name = "STEPS", value_parser = scale, group = "scale")]
    llr_scale: Option<Scale>,
    /// The values are symbols of unit energy, and each has noise of this variance
    #[arg(long, value_name = "VARIANCE", value_parser = within(1e-20..=1e20), group = "scale")]
    noise_variance: Option<f64>,
    /// The values are the bits 0 and 1
    #[arg(long, group = "scale", conflicts_with_all = ["combine", "llr_sign"])]
    pub hard_bits: bool,
    /// How symbols carry bits: bpsk on I alone, qpsk on I and Q
    #[arg(long, value_enum)]
    modulation: Option<Modulation>,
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
        Ok(self.paths(first).map(LlrReader::files).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Opens the input, and sets the sign and the scale in `options`.
    pub fn open(
        &self,
        first: Option<&Path>,
        code: &Code,
        options: &mut DecoderOptions,
    ) -> Result<Transmissions> {
        ensure!(
            self.modulation != Some(Modulation::Qam16),
            "`decode` takes symbols of bpsk or qpsk; demap 16-QAM to LLRs first"
        );
        let reading =
            Reading { format: self.llr, decimal: self.decimal, modulation: self.modulation };
        let readers =
            self.paths(first).map(|path| LlrReader::open(path, reading, code.transmitted_bits()));
        let readers = readers.collect::<Result<Vec<_>>>()?;
        let kind = readers[0].samples.kind;
        ensure!(
            readers.iter().all(|reader| reader.samples.kind == kind),
            "--combine needs files of one sample type"
        );

        let amplitude = if self.modulation == Some(Modulation::Qpsk) { 0.5f64.sqrt() } else { 1.0 };
        let of_symbols = self
            .noise_variance
            .map(|variance| Scale::Stated((variance / (2.0 * amplitude)) as f32));
        let is_unknown = self.hard_bits || self.modulation.is_some();
        options.llr_scale = self.llr_scale.or(of_symbols).unwrap_or(if is_unknown {
            Scale::Auto
        } else {
            kind.usual_scale()
        });
        options.llr_sign = match self.llr_sign {
            Sign::PositiveIsZero => LlrSign::PositiveIsZero,
            Sign::PositiveIsOne => LlrSign::PositiveIsOne,
        };
        Ok(Transmissions { readers, weighs: options.llr_scale == Scale::Auto, sum: Vec::new() })
    }
}

/// The input, and any retransmissions of it.
pub(super) struct Transmissions {
    readers: Vec<LlrReader>,
    /// Whether the scale is unknown, and so may differ between the copies.
    weighs: bool,
    sum: Vec<f32>,
}

impl Transmissions {
    pub fn samples(&self) -> Samples {
        if let [only] = &self.readers[..] {
            only.samples
        } else {
            Samples::little_endian(Kind::F32)
        }
    }

    /// Waits for one frame, and takes up to `most` if more have come. No frames mean the end.
    pub fn read(&mut self, batch: &mut Batch, most: usize) -> Result<()> {
        let Batch { chunk, frames, copies, .. } = batch;
        if let [only] = &mut self.readers[..] {
            *frames = only.read(chunk, most)?;
            return Ok(());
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
            reader.samples.convert(chunk.bytes(), copy);
        }
        if self.weighs {
            weights::weigh(copies);
        }
        self.sum.clone_from(&copies[0]);
        copies[1..].iter().try_for_each(|copy| combine(&mut self.sum, copy))?;
        chunk.set(&self.sum);
        Ok(())
    }
}
