//! Outputs, written so that a failure loses nothing.

use super::{
    ArrayRow,
    draft::{Content, Draft},
    is_replaceable, named,
    places::Place,
};
use anyhow::{Context, Result, ensure};
use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

const BUFFER_BYTES: usize = 1 << 16;

enum Sink {
    Stream(Box<dyn Write + Send>),
    Draft(Draft),
}

impl Sink {
    fn open(path: Option<&Path>, content: Content) -> io::Result<Self> {
        let Some(path) = named(path) else { return Ok(Self::Stream(Box::new(io::stdout()))) };
        let stream: Box<dyn Write + Send> = match Place::of(path)? {
            Place::Descriptor(1) => Box::new(io::stdout()),
            Place::Descriptor(2) => Box::new(io::stderr()),
            Place::File(place) if is_replaceable(path) => {
                return Draft::create(place, content).map(Self::Draft);
            }
            _ => Box::new(File::options().write(true).append(path.is_file()).open(path)?),
        };
        Ok(Self::Stream(stream))
    }
}

/// A regular file appears under its name only when it is finished.
pub(in crate::cli) struct Output {
    sink: Sink,
    /// It never ends within what one call has written.
    buffer: Vec<u8>,
    name: String,
}

impl Output {
    /// For something that is of no use unless it is complete.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        Self::new(path, Content::Document)
    }

    /// For bytes that are written as they come, whatever the name ends in.
    pub fn of_bytes(path: Option<&Path>) -> Result<Self> {
        Self::new(path, Content::Frames)
    }

    /// For frames, each written in one call. A name that ends in `.npy` gets an array of `row`.
    pub fn of_frames(path: Option<&Path>, row: Option<ArrayRow>) -> Result<Self> {
        let Some(array) = path.filter(|path| super::has_extension(path, "npy")) else {
            return Self::new(path, Content::Frames);
        };
        let name = array.display();
        let row = row.with_context(|| format!("{name} would hold text, and not a NumPy array"))?;
        ensure!(is_replaceable(array), "{name} must be a regular file to hold a NumPy array");
        Self::new(path, Content::Array(row))
    }

    fn new(path: Option<&Path>, content: Content) -> Result<Self> {
        let name = named(path).map_or("stdout".into(), |path| path.display().to_string());
        let sink = Sink::open(path, content).with_context(|| format!("cannot write {name}"))?;
        Ok(Self { sink, buffer: Vec::new(), name })
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.buffer.extend_from_slice(bytes.as_ref());
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<()> {
        let outcome = match &mut self.sink {
            _ if self.buffer.is_empty() => Ok(()),
            Sink::Stream(stream) => stream.write_all(&self.buffer).and_then(|()| stream.flush()),
            Sink::Draft(draft) => draft.write(&self.buffer),
        };
        self.buffer.clear();
        outcome.with_context(|| format!("cannot write {}", self.name))
    }

    pub fn finish(self) -> Result<()> {
        self.finish_stream(false)
    }

    /// Ends a stream whose input may have failed. The whole frames before the failure are kept,
    /// but not in place of a file that has content.
    pub fn finish_stream(mut self, input_failed: bool) -> Result<()> {
        self.flush()?;
        let Sink::Draft(draft) = self.sink else { return Ok(()) };
        draft.finish(!input_failed).with_context(|| format!("cannot write {}", self.name))
    }
}
