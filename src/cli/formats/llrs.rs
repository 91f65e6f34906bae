//! Frames of LLRs.

use super::{
    BitFormat, BitReader, Decimal, Description, NumberType, Samples, cut_short,
    foreign::refuse_container, numpy::Array, read_at_least, sigmf::Recording, tokens::Tokens,
};
use crate::{
    bits,
    cli::{
        files::{self, ArrayRow, Input, NPY_MAGIC, Output},
        hints, say,
    },
};
use anyhow::{Result, bail, ensure};
use qcpolar_kernels::{Llr, STEPS_PER_LLR};
use std::{
    io::BufRead,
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
    /// Soft bits, as in GNU Radio and liquid-dsp: 0 is bit 0, 255 is bit 1
    U8,
    /// Numbers with spaces, tabs, commas, semicolons or line ends between
    Text,
    /// Hard bits, eight to a byte, as `encode` writes them; read only
    Packed,
    /// Hard bits, a byte for each; read only
    Unpacked,
    /// A NumPy array, which is recognized without this; to write one, end the file's name in .npy
    Npy,
    /// A SigMF recording; read only, and recognized without this
    Sigmf,
}

impl LlrFormat {
    /// A frame of `items` values in a NumPy array, unless it is text.
    pub fn row(self, items: usize) -> Option<ArrayRow> {
        let (letter, item_bytes) = match self {
            Self::F32 | Self::Npy => ('f', 4),
            Self::F64 => ('f', 8),
            Self::Cf32 => ('c', 8),
            Self::I16 => ('i', 2),
            Self::I8 => ('i', 1),
            Self::U8 => ('u', 1),
            Self::Text | Self::Packed | Self::Unpacked | Self::Sigmf => return None,
        };
        Some(ArrayRow { letter, item_bytes, items })
    }

    /// Writes one frame. Integers have 4 steps to one unit of LLR.
    pub fn write(self, llrs: &[f32], output: &mut Output) -> Result<()> {
        let steps = || llrs.iter().map(|llr| llr * STEPS_PER_LLR);
        let bytes: Vec<u8> = match self {
            Self::F32 | Self::Cf32 | Self::Npy => {
                llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect()
            }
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
            Self::Packed | Self::Unpacked | Self::Sigmf => {
                bail!("packed, unpacked and sigmf can be read, but not written")
            }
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
    /// Whether the values are the bits 0 and 1.
    pub hard_bits: bool,
    /// Without `--llr`, hard bits are f32 if they look like it, and else in this form.
    pub bits_unless_floats: Option<BitFormat>,
}

impl Reading {
    fn samples(self, Description { samples, is_complex }: Description) -> Result<Samples> {
        ensure!(
            !is_complex || self.uses_q.is_some(),
            "the samples are complex; say with --modulation how they carry bits"
        );
        Ok(Samples { skips_imaginary: is_complex && self.uses_q == Some(false), ..samples })
    }

    /// The form of an input that begins with `start`, if it is bits as `encode` writes them.
    fn bit_format(self, start: &[u8]) -> Option<BitFormat> {
        let is_bit = |float: &[u8; 4]| [0.0, 1.0].contains(&f32::from_le_bytes(*float));
        match self.format {
            LlrFormat::Packed => Some(BitFormat::Packed),
            LlrFormat::Unpacked => Some(BitFormat::Unpacked),
            _ if start.starts_with(NPY_MAGIC) || !self.hard_bits => None,
            LlrFormat::Text if self.decimal != Some(Decimal::Comma) => Some(BitFormat::Text),
            _ if start.len() < 4 || !start.as_chunks().0.iter().all(is_bit) => {
                self.bits_unless_floats
            }
            _ => {
                if self.bits_unless_floats.is_some() && start.iter().all(|&byte| byte == 0) {
                    say(
                        "note: the input starts with zeros, and is read as f32; --llr can name another form",
                    );
                }
                None
            }
        }
    }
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

enum LlrStorage {
    /// `started` holds the first bytes of a frame whose rest has not arrived.
    Binary {
        input: Input,
        started: Vec<u8>,
    },
    Bits {
        reader: BitReader,
        packed: Vec<u8>,
    },
    Text {
        tokens: Tokens,
        values: Vec<f32>,
    },
}

pub(in crate::cli) struct LlrReader {
    storage: LlrStorage,
    /// What a chunk holds.
    pub samples: Samples,
    frame_values: usize,
    frames: u64,
}

impl LlrReader {
    /// The files that reading `path` will use.
    pub fn files(path: Option<&Path>) -> Result<Vec<Option<PathBuf>>> {
        Ok(match path.map(Recording::find).transpose()?.flatten() {
            Some(recording) => vec![Some(recording.metadata_file), Some(recording.data_file)],
            None => vec![path.map(Path::to_owned)],
        })
    }

    pub fn open(path: Option<&Path>, reading: Reading, frame_values: usize) -> Result<Self> {
        let Some(recording) = path.map(Recording::find).transpose()?.flatten() else {
            return Self::new(files::open(path)?, reading, frame_values);
        };
        let samples = reading.samples(recording.metadata.description)?;
        Ok(Self::binary(recording.open()?, samples, frame_values))
    }

    pub fn new(mut input: Input, reading: Reading, frame_values: usize) -> Result<Self> {
        let start = input.fill_buf()?;
        if let Some(format) = reading.bit_format(start) {
            let reader = BitReader::new(input, format, frame_values, None)?;
            let storage = LlrStorage::Bits { reader, packed: vec![0; frame_values.div_ceil(8)] };
            let samples = Samples::little_endian(NumberType::I8);
            return Ok(Self { storage, samples, frame_values, frames: 0 });
        }
        refuse_container(start)?;
        let kind = match if start.starts_with(NPY_MAGIC) { LlrFormat::Npy } else { reading.format }
        {
            LlrFormat::F32 | LlrFormat::Cf32 => NumberType::F32,
            LlrFormat::F64 => NumberType::F64,
            LlrFormat::I16 => NumberType::I16,
            LlrFormat::I8 | LlrFormat::Packed | LlrFormat::Unpacked => NumberType::I8,
            LlrFormat::U8 => NumberType::U8,
            LlrFormat::Sigmf => bail!("name a SigMF recording with -i NAME.sigmf-meta"),
            LlrFormat::Npy => {
                let array = Array::read_header(&mut input)?;
                let samples = reading.samples(array.description)?;
                let values = array.values(input, frame_values * samples.bytes())?;
                return Ok(Self::binary(values, samples, frame_values));
            }
            LlrFormat::Text => {
                let tokens = Tokens::new(input, reading.decimal)?;
                let storage = LlrStorage::Text { tokens, values: Vec::new() };
                let samples = Samples::little_endian(NumberType::F32);
                return Ok(Self { storage, samples, frame_values, frames: 0 });
            }
        };
        let is_complex = reading.format == LlrFormat::Cf32;
        let samples =
            reading.samples(Description { samples: Samples::little_endian(kind), is_complex })?;
        Ok(Self::binary(input, samples, frame_values))
    }

    fn binary(input: Input, samples: Samples, frame_values: usize) -> Self {
        let storage = LlrStorage::Binary { input, started: Vec::new() };
        Self { storage, samples, frame_values, frames: 0 }
    }

    /// Waits for one frame, and takes up to `most` if more have come. Returns how many; 0 is the end.
    pub fn read(&mut self, chunk: &mut Chunk, most: usize) -> Result<usize> {
        let frame_bytes = self.frame_values * self.samples.bytes();
        let frames = match &mut self.storage {
            LlrStorage::Binary { input, started } => {
                let buffer = chunk.resize(most * frame_bytes);
                let (old, new) = buffer.split_at_mut(started.len());
                old.copy_from_slice(started);
                let found = old.len() + read_at_least(input, new, frame_bytes - old.len())?;
                if (1..frame_bytes).contains(&found) {
                    let hint = hints::sample_type(&buffer[..found], self.samples)
                        .map(|hint| format!("; {hint}"));
                    bail!(
                        "{}{}",
                        cut_short(self.frames, frame_bytes, found, "bytes"),
                        hint.unwrap_or_default()
                    );
                }
                let whole = found - found % frame_bytes;
                buffer[whole..found].clone_into(started);
                chunk.length = whole;
                whole / frame_bytes
            }
            LlrStorage::Bits { reader, packed } => {
                let frames = usize::from(reader.read(packed)?);
                bits::unpack(packed, chunk.resize(frames * frame_bytes));
                frames
            }
            LlrStorage::Text { tokens, values } => {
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
