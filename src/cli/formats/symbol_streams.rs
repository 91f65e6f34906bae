//! Complex symbols as a radio takes and gives them, with no regard to frames.

use super::{Chunk, LlrFormat, LlrReader, NumberType, Reading, Samples};
use crate::cli::files::{self, Output, has_extension};
use anyhow::Result;
use serde_json::json;
use std::path::{Path, PathBuf};

/// The most symbols that are read at once.
const CHUNK_SYMBOLS: usize = 1 << 14;

pub(in crate::cli) struct SymbolReader(LlrReader);

impl SymbolReader {
    /// The files that reading `path` will use.
    pub fn files(path: Option<&Path>) -> Result<Vec<Option<PathBuf>>> {
        LlrReader::files(path)
    }

    pub fn open(path: Option<&Path>) -> Result<Self> {
        let reading = Reading {
            format: LlrFormat::Cf32,
            uses_q: Some(true),
            is_radio: true,
            ..Reading::default()
        };
        LlrReader::open(path, reading, 2).map(Self)
    }

    pub fn samples(&self) -> Samples {
        self.0.samples
    }

    /// Waits for a symbol, and takes more if they have come. Returns false at the end.
    pub fn read(&mut self, chunk: &mut Chunk) -> Result<bool> {
        Ok(self.0.read(chunk, CHUNK_SYMBOLS)? > 0)
    }
}

impl Samples {
    /// The symbols of a chunk. `room` holds them if they need converting.
    pub fn symbols<'a>(self, chunk: &'a Chunk, room: &'a mut Vec<f32>) -> &'a [[f32; 2]] {
        if self.is_native(NumberType::F32) {
            return bytemuck::cast_slice(chunk.bytes());
        }
        self.convert(chunk.bytes(), room);
        room.as_chunks().0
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
                data: Output::of_frames(path, LlrFormat::Cf32.row(1))?,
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

    /// Leaves nothing in a buffer, since a radio may be waiting.
    pub fn write(&mut self, symbols: &[[f32; 2]]) -> Result<()> {
        LlrFormat::Cf32.write(symbols.as_flattened(), &mut self.data)?;
        self.data.flush()
    }

    pub fn finish(self, input_failed: bool) -> Result<()> {
        self.data.finish_stream(input_failed)?;
        self.metadata.filter(|_| !input_failed).map_or(Ok(()), Output::finish)
    }
}
