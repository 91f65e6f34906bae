//! Complex symbols as a radio takes and gives them, with no regard to frames.

use super::{
    Description, LlrFormat, LlrReader, NumberType, Samples, foreign::refuse_container,
    numpy::Array, read_at_least, sigmf::Recording,
};
use crate::{
    cli::files::{self, Input, NPY_MAGIC, Output, has_extension},
    link,
};
use anyhow::{Result, ensure};
use bytemuck::{cast_slice, cast_slice_mut};
use serde_json::json;
use std::{
    io::BufRead,
    path::{Path, PathBuf},
};

/// The most bytes that are read at once.
const CHUNK_BYTES: usize = 1 << 17;

/// The type of raw samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(in crate::cli) enum SampleType {
    /// I and Q as f32, as in GNU Radio's file sink; little-endian, like the others
    #[default]
    #[value(alias = "complex64", alias = "fc32")]
    Cf32,
    /// I and Q as int16
    #[value(alias = "sc16", alias = "ci16")]
    Cs16,
    /// I and Q as int8, as from a HackRF
    #[value(alias = "sc8", alias = "ci8")]
    Cs8,
    /// I and Q as uint8, as from an RTL-SDR
    Cu8,
    /// I alone as f32, for BPSK
    F32,
    /// I alone as int8, for BPSK
    #[value(alias = "i8")]
    S8,
}

impl SampleType {
    pub fn is_real(self) -> bool {
        matches!(self, Self::F32 | Self::S8)
    }

    pub fn storage(self) -> Storage {
        let kind = match self {
            Self::Cf32 | Self::F32 => NumberType::F32,
            Self::Cs16 => NumberType::I16,
            Self::Cs8 | Self::Cu8 | Self::S8 => NumberType::I8,
        };
        let samples = Samples { is_offset: self == Self::Cu8, ..Samples::little_endian(kind) };
        Storage(Description { samples, is_complex: !self.is_real() })
    }
}

/// How a stream stores its samples.
#[derive(Clone, Copy)]
pub(in crate::cli) struct Storage(Description);

impl Storage {
    /// The whole samples of `bytes`, which are aligned. `room` holds them if they need converting.
    pub fn samples<'a>(self, bytes: &'a [u8], room: &'a mut Vec<f32>) -> link::Samples<'a> {
        let Description { samples, is_complex } = self.0;
        let bytes = &bytes[..bytes.len() - bytes.len() % self.0.item_bytes()];
        match (samples.kind, is_complex) {
            // An empty slice need not be aligned.
            _ if bytes.is_empty() => link::Samples::Cf32(&[]),
            (NumberType::I8, true) if samples.is_offset => link::Samples::Cu8(cast_slice(bytes)),
            (NumberType::I8, true) => link::Samples::Cs8(cast_slice(bytes)),
            (NumberType::I16, true) if samples.is_native(NumberType::I16) => {
                link::Samples::Cs16(cast_slice(bytes))
            }
            (_, true) => link::Samples::Cf32(self.floats(bytes, room).as_chunks().0),
            (_, false) => link::Samples::F32(self.floats(bytes, room)),
        }
    }

    /// The numbers of `bytes`, which are aligned. `room` holds them if they need converting.
    pub fn floats<'a>(self, bytes: &'a [u8], room: &'a mut Vec<f32>) -> &'a [f32] {
        if self.0.samples.is_native(NumberType::F32) {
            return cast_slice(bytes);
        }
        self.0.samples.convert(bytes, room);
        room
    }
}

/// Whole samples as they were stored, aligned for any type.
pub(in crate::cli) struct SampleChunk {
    words: Vec<u64>,
    length: usize,
}

impl SampleChunk {
    pub fn new() -> Self {
        Self { words: vec![0; CHUNK_BYTES / 8], length: 0 }
    }

    pub fn bytes(&self) -> &[u8] {
        &cast_slice(&self.words)[..self.length]
    }
}

pub(in crate::cli) struct SymbolReader {
    input: Input,
    pub storage: Storage,
    /// Whether the input does not state its type.
    pub is_raw: bool,
    /// The start of a sample that has not all come yet.
    started: Vec<u8>,
}

impl SymbolReader {
    /// The files that reading `path` will use.
    pub fn files(path: Option<&Path>) -> Result<Vec<Option<PathBuf>>> {
        LlrReader::files(path)
    }

    /// A SigMF recording or a NumPy array has its own type, which may be real if `raw` is.
    pub fn open(path: Option<&Path>, raw: SampleType) -> Result<Self> {
        let (stated, input) = match path.map(Recording::find).transpose()?.flatten() {
            Some(recording) => (Some(recording.metadata.description), recording.open()?),
            None => {
                let mut input = files::open(path)?;
                let start = input.fill_buf()?;
                refuse_container(start)?;
                if start.starts_with(NPY_MAGIC) {
                    let array = Array::read_header(&mut input)?;
                    let description = array.description;
                    (Some(description), array.values(input, description.item_bytes())?)
                } else {
                    (None, input)
                }
            }
        };
        ensure!(
            raw.is_real() || stated.is_none_or(|stated| stated.is_complex),
            "the samples are real, but symbols have I and Q; `receive --samples f32` takes real BPSK"
        );
        let storage = stated.map_or(raw.storage(), Storage);
        Ok(Self { input, storage, is_raw: stated.is_none(), started: Vec::new() })
    }

    /// Waits for a sample, and takes more if they have come. Returns false at the end, which may
    /// be within a sample.
    pub fn read(&mut self, chunk: &mut SampleChunk) -> Result<bool> {
        let (buffer, size) = (cast_slice_mut(&mut chunk.words), self.storage.0.item_bytes());
        let (old, new) = buffer.split_at_mut(self.started.len());
        old.copy_from_slice(&self.started);
        let found = old.len() + read_at_least(&mut self.input, new, size - old.len())?;
        chunk.length = found - found % size;
        buffer[chunk.length..found].clone_into(&mut self.started);
        Ok(chunk.length > 0)
    }
}

pub(in crate::cli) struct SymbolWriter {
    data: Output,
    /// Of a SigMF recording.
    metadata: Option<Output>,
}

impl SymbolWriter {
    /// Refuses to write over any of the `inputs`.
    pub fn create(
        path: Option<&Path>,
        inputs: &[Option<&Path>],
        description: &str,
    ) -> Result<Self> {
        Self::for_frames(path, inputs, description, 1)
    }

    /// Like [`Self::create`]. In a NumPy array, each frame of so many symbols is a row.
    pub fn for_frames(
        path: Option<&Path>,
        inputs: &[Option<&Path>],
        description: &str,
        frame_symbols: usize,
    ) -> Result<Self> {
        const SIGMF: [&str; 2] = ["sigmf-data", "sigmf-meta"];
        files::keep_frames_on_a_signal()?;
        let Some(path) = path.filter(|path| SIGMF.iter().any(|end| has_extension(path, end)))
        else {
            anyhow::ensure!(
                !path.is_some_and(|path| has_extension(path, "sigmf")),
                "a SigMF archive cannot be written; end the name in .sigmf-meta"
            );
            files::check_apart(inputs, &[path])?;
            return Ok(Self {
                data: Output::of_frames(path, LlrFormat::Cf32.row(frame_symbols))?,
                metadata: None,
            });
        };
        let [data_file, metadata_file] = SIGMF.map(|end| path.with_extension(end));
        files::check_apart(inputs, &[Some(&data_file), Some(&metadata_file)])?;
        let mut metadata = Output::create(Some(&metadata_file))?;
        let content = json!({
            "global": { "core:datatype": "cf32_le", "core:version": "1.0.0", "core:description": description },
            "captures": [{ "core:sample_start": 0 }],
            "annotations": [],
        });
        metadata.write(format!("{content:#}\n"))?;
        Ok(Self { data: Output::of_bytes(Some(&data_file))?, metadata: Some(metadata) })
    }

    /// Where the samples go, as raw complex64.
    pub fn output(&mut self) -> &mut Output {
        &mut self.data
    }

    /// Leaves nothing in a buffer, since a radio may be waiting.
    pub fn write(&mut self, symbols: &[[f32; 2]]) -> Result<()> {
        LlrFormat::Cf32.write(symbols.as_flattened(), self.output())?;
        self.data.flush()
    }

    pub fn finish(self, input_failed: bool) -> Result<()> {
        self.data.finish_stream(input_failed)?;
        self.metadata.filter(|_| !input_failed).map_or(Ok(()), Output::finish)
    }
}
