//! Input that is symbols, and must be demapped.

use crate::{
    Code, Constellation, Diagnosis, Error, Sample,
    cli::{
        formats::{Chunk, LlrFormat, LlrReader, Reading},
        hints,
    },
};
use anyhow::{Context, Result, ensure};
use std::path::Path;

pub(super) struct Demapping {
    constellation: Constellation,
    /// The N0 of every symbol. The noise is estimated unless this or `--n0-file` states it.
    n0: Option<f32>,
    frame_bits: usize,
    /// Whether the input has I alone, as that of BPSK does.
    is_real: bool,
    /// Whether the decoder would round its input to `i8` anyway.
    pub gives_bytes: bool,
}

/// Symbols as they were read, from one or more frames.
#[derive(Default)]
pub(super) struct Symbols {
    pub values: Vec<f32>,
    /// One for each symbol, or none.
    pub n0s: Vec<f32>,
}

impl Demapping {
    pub fn new(constellation: Constellation, n0: Option<f32>, code: &Code, is_real: bool) -> Self {
        Self { constellation, n0, frame_bits: code.transmitted_bits(), is_real, gives_bytes: false }
    }

    pub fn frame_symbols(&self) -> usize {
        self.constellation.symbols_for(self.frame_bits)
    }

    /// How many numbers are read for a frame.
    pub fn frame_values(&self) -> usize {
        self.frame_symbols() * if self.is_real { 1 } else { 2 }
    }

    /// Replaces `llrs` by those of each frame.
    pub fn run<S: Sample>(&self, symbols: &mut Symbols, llrs: &mut Vec<S>) -> Result<(), Error> {
        let Symbols { values, n0s } = symbols;
        if self.is_real {
            *values = values.iter().flat_map(|&i| [i, 0.0]).collect();
        }
        let symbols = values.as_chunks().0;
        llrs.resize(symbols.len() / self.frame_symbols() * self.frame_bits, S::ZERO);
        let n0 = if n0s.is_empty() { self.n0.as_slice() } else { n0s };
        self.constellation.demap_frames(symbols, n0, self.frame_bits, llrs)
    }

    /// Why a frame that [`Self::run`] took may have failed.
    pub fn explain(&self, symbols: &Symbols, frame: usize) -> Option<String> {
        let symbols = symbols.values.as_chunks().0.chunks(self.frame_symbols()).nth(frame)?;
        let diagnosis = Diagnosis::of_symbols(&self.constellation, symbols, self.n0)?;
        Some(hints::about_values(diagnosis, "symbols"))
    }
}

/// The file that has an N0 for each symbol.
pub(super) struct NoiseFile {
    reader: LlrReader,
    chunk: Chunk,
}

impl NoiseFile {
    pub fn open(path: &Path, frame_symbols: usize) -> Result<Self> {
        let reading = Reading { format: LlrFormat::F32, ..Reading::default() };
        let reader = LlrReader::open(Some(path), reading, frame_symbols).context("--n0-file")?;
        Ok(Self { reader, chunk: Chunk::default() })
    }

    /// Reads as many frames as the input had: one, or none at its end.
    pub fn read(&mut self, frames: usize, n0s: &mut Vec<f32>) -> Result<()> {
        let found = self.reader.read(&mut self.chunk, 1).context("--n0-file")?;
        ensure!(found == frames, "--n0-file has another number of frames than the input");
        self.reader.samples.convert(self.chunk.bytes(), n0s);
        if let Some(n0) = n0s.iter().find(|n0| **n0 < 0.0) {
            anyhow::bail!("--n0-file has the value {n0}, but a variance is not negative");
        }
        Ok(())
    }
}
