//! Frames of LLRs.

use super::{
    Decimal, Kind, Samples,
    containers::{self, Description, NPY_MAGIC},
    cut_short, read_at_least,
    tokens::Tokens,
};
use crate::cli::{
    diagnose,
    files::{self, Input, Output},
};
use anyhow::{Result, bail, ensure};
use qcpolar_kernels::{Llr, STEPS_PER_LLR};
use std::{
    io::{BufRead, Read, Take},
    path::{Path, PathBuf},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(in crate::cli) enum LlrFormat {
    /// Little-endian, like the other raw types
    #[default]
    F32,
    F64,
    /// Complex symbols: I and Q as f32, as in GNU Radio's file sink
    #[value(alias = "complex64", alias = "fc32")]
    Cf32,
    I16,
    /// 4 steps to one unit of LLR
    I8,
    /// Offset binary: 0 is bit 0, 255 is bit 1
    U8,
    /// Numbers with spaces, tabs, commas, semicolons or line ends between
    Text,
    /// A NumPy array; read only, and recognized without this
    Npy,
    /// A SigMF recording; read only, and recognized without this
    Sigmf,
}

impl LlrFormat {
    /// Writes one frame. Integers have 4 steps to one unit of LLR.
    pub fn write(self, llrs: &[f32], output: &mut Output) -> Result<()> {
        let steps = || llrs.iter().map(|llr| llr * STEPS_PER_LLR);
        let bytes: Vec<u8> = match self {
            Self::F32 | Self::Cf32 => llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect(),
            Self::F64 => llrs.iter().flat_map(|&llr| f64::from(llr).to_le_bytes()).collect(),
            Self::I16 => steps()
                .flat_map(|value| (value.round() as i16).max(-i16::MAX).to_le_bytes())
                .collect(),
            Self::I8 => steps().map(|value| i8::saturate(value) as u8).collect(),
            Self::U8 => {
                steps().map(|value| 127u8.wrapping_sub(i8::saturate(value) as u8)).collect()
            }
            Self::Text => {
                (llrs.iter().map(f32::to_string).collect::<Vec<_>>().join(" ") + "\n").into()
            }
            Self::Npy | Self::Sigmf => bail!("npy and sigmf can be read, but not written"),
        };
        output.write(bytes)
    }
}

/// What the user says of the input.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::cli) struct Reading {
    pub format: LlrFormat,
    pub decimal: Option<Decimal>,
    /// Whether the Q of a complex sample carries bits, if the user has said so.
    pub uses_q: Option<bool>,
}

/// Whole frames as they were stored, aligned for any type.
#[derive(Default)]
pub(in crate::cli) struct Chunk {
    words: Vec<u64>,
    length: usize,
}

impl Chunk {
    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length]
    }

    pub fn set(&mut self, values: &[f32]) {
        let bytes = self.resize(size_of_val(values)).as_chunks_mut().0;
        bytes.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_le_bytes());
    }

    fn resize(&mut self, length: usize) -> &mut [u8] {
        self.words.resize(self.words.len().max(length.div_ceil(8)), 0);
        self.length = length;
        &mut bytemuck::cast_slice_mut(&mut self.words)[..length]
    }
}

enum Source {
    /// With the start of a frame that has not all come yet.
    Binary {
        input: Take<Input>,
        started: Vec<u8>,
        has_length: bool,
    },
    Text {
        tokens: Tokens,
        values: Vec<f32>,
    },
}

pub(in crate::cli) struct LlrReader {
    source: Source,
    /// What a chunk holds.
    pub samples: Samples,
    frame_values: usize,
    frames: u64,
}

impl LlrReader {
    /// The files that reading `path` will use.
    pub fn files(path: Option<&Path>) -> Result<Vec<Option<PathBuf>>> {
        let recording = path.map(containers::sigmf_files).transpose()?.flatten();
        Ok(recording
            .map_or_else(|| vec![path.map(Path::to_owned)], |files| files.map(Some).to_vec()))
    }

    pub fn open(path: Option<&Path>, reading: Reading, frame_values: usize) -> Result<Self> {
        match &Self::files(path)?[..] {
            [Some(metadata), data] => {
                let description = containers::sigmf_description(metadata)?;
                Self::binary(files::open(data.as_deref())?, &description, reading, frame_values)
            }
            _ => Self::new(files::open(path)?, reading, frame_values),
        }
    }

    pub fn new(mut input: Input, reading: Reading, frame_values: usize) -> Result<Self> {
        let kind = match if input.fill_buf()?.starts_with(NPY_MAGIC) {
            LlrFormat::Npy
        } else {
            reading.format
        } {
            LlrFormat::F32 | LlrFormat::Cf32 => Kind::F32,
            LlrFormat::F64 => Kind::F64,
            LlrFormat::I16 => Kind::I16,
            LlrFormat::I8 => Kind::I8,
            LlrFormat::U8 => Kind::U8,
            LlrFormat::Sigmf => bail!("name a SigMF recording with -i NAME.sigmf-meta"),
            LlrFormat::Npy => {
                let description = containers::npy_header(&mut input)?;
                return Self::binary(input, &description, reading, frame_values);
            }
            LlrFormat::Text => {
                let source = Source::Text {
                    tokens: Tokens::new(input, reading.decimal)?,
                    values: Vec::new(),
                };
                return Ok(Self {
                    source,
                    samples: Samples::little_endian(Kind::F32),
                    frame_values,
                    frames: 0,
                });
            }
        };
        let is_complex = reading.format == LlrFormat::Cf32;
        Self::binary(
            input,
            &Description { kind, big_endian: false, is_complex, axes: None },
            reading,
            frame_values,
        )
    }

    fn binary(
        input: Input,
        description: &Description,
        reading: Reading,
        frame_values: usize,
    ) -> Result<Self> {
        let Description { kind, big_endian, is_complex, ref axes } = *description;
        ensure!(
            !is_complex || reading.uses_q.is_some(),
            "the samples are complex; say with --modulation how they carry bits"
        );
        let samples = Samples {
            kind,
            big_endian,
            skips_imaginary: is_complex && reading.uses_q == Some(false),
        };
        let element_bytes = (kind.bytes() << usize::from(is_complex)) as u64;
        let frame_bytes = (frame_values * samples.bytes()) as u64;
        if let Some(&[inner, outer]) = axes.as_deref() {
            let holds_frames =
                |length: u64| length.saturating_mul(element_bytes).is_multiple_of(frame_bytes);
            ensure!(
                holds_frames(inner) || outer.saturating_mul(element_bytes) != frame_bytes,
                "the frames of the array are not contiguous; save np.ascontiguousarray(a) with one frame a row"
            );
        }
        let length = axes
            .as_ref()
            .map(|axes| axes.iter().fold(element_bytes, |bytes, &axis| bytes.saturating_mul(axis)));
        let source = Source::Binary {
            input: input.take(length.unwrap_or(u64::MAX)),
            started: Vec::new(),
            has_length: length.is_some(),
        };
        Ok(Self { source, samples, frame_values, frames: 0 })
    }

    /// Waits for one frame, and takes up to `most` if more have come. Returns how many; 0 is the end.
    pub fn read(&mut self, chunk: &mut Chunk, most: usize) -> Result<usize> {
        let frame_bytes = self.frame_values * self.samples.bytes();
        let frames = match &mut self.source {
            Source::Binary { input, started, has_length } => {
                let buffer = chunk.resize(most * frame_bytes);
                let (old, new) = buffer.split_at_mut(started.len());
                old.copy_from_slice(started);
                let found = old.len() + read_at_least(input, new, frame_bytes - old.len())?;
                if (1..frame_bytes).contains(&found) {
                    let hint = diagnose::sample_type(&buffer[..found], self.samples)
                        .map(|hint| format!("; {hint}"));
                    bail!(
                        "{}{}",
                        cut_short(self.frames, frame_bytes, found, "bytes"),
                        hint.unwrap_or_default()
                    );
                }
                ensure!(
                    found > 0 || !*has_length || input.limit() == 0,
                    "the array is cut short: {} more bytes were expected",
                    input.limit()
                );
                let whole = found - found % frame_bytes;
                buffer[whole..found].clone_into(started);
                chunk.length = whole;
                whole / frame_bytes
            }
            Source::Text { tokens, values } => {
                values.clear();
                while values.len() < self.frame_values {
                    let Some(number) = tokens.next_number()? else { break };
                    values.push(number as f32);
                }
                ensure!(
                    values.len() % self.frame_values == 0,
                    "{}",
                    cut_short(self.frames, self.frame_values, values.len(), "values")
                );
                chunk.set(values);
                values.len() / self.frame_values
            }
        };
        self.frames += frames as u64;
        Ok(frames)
    }
}
