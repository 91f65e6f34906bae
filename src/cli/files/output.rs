//! Outputs, written so that a failure loses nothing.
//!
//! A reader may close a pipe once it has what it wanted, as `head` does. If that was the run's only
//! output, the error travels up and the run ends with status 0. It must not cost another output.

use super::{
    ArrayRow,
    draft::{Content, Draft, break_off_drafts},
    is_replaceable, is_stdout, named,
    places::Place,
};
use anyhow::{Context, Result, bail, ensure};
use std::{
    fs::File,
    io::{self, Write},
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

const BUFFER_BYTES: usize = 1 << 16;

/// Whether the run writes, or will write, to anything but stdout.
static HAS_NAMED_OUTPUT: AtomicBool = AtomicBool::new(false);

/// From now on, a table that nobody reads does not end the run, unless `path` is stdout.
pub(super) fn expect_output(path: Option<&Path>) {
    HAS_NAMED_OUTPUT.fetch_or(path.is_some_and(|path| !is_stdout(path)), Relaxed);
}

enum Target {
    Stream(Box<dyn Write + Send>),
    Draft(Draft),
}

impl Target {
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
    target: Target,
    /// It is flushed only between calls of `write`, so a file never gets half a frame.
    buffer: Vec<u8>,
    name: String,
    /// Whether the run goes on without it if its reader leaves.
    is_dispensable: bool,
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
        let is_sigmf = |path: &&Path| super::has_extension(path, "sigmf-meta");
        if let Some(name) = path.filter(is_sigmf) {
            bail!(
                "{} would hold frames, and not SigMF metadata; choose another name",
                name.display()
            );
        }
        let Some(array) = path.filter(|path| super::has_extension(path, "npy")) else {
            return Self::new(path, Content::Frames);
        };
        let name = array.display();
        let row = row.with_context(|| format!("{name} would hold text, and not a NumPy array"))?;
        ensure!(is_replaceable(array), "{name} must be a regular file to hold a NumPy array");
        Self::new(path, Content::Array(row))
    }

    /// For what goes with the frames of the main output, such as a report. See [`Self::of_frames`].
    pub fn beside(path: &Path, row: Option<ArrayRow>) -> Result<Self> {
        Ok(Self { is_dispensable: true, ..Self::of_frames(Some(path), row)? })
    }

    fn new(path: Option<&Path>, content: Content) -> Result<Self> {
        expect_output(path);
        let is_dispensable = matches!(content, Content::Document) && HAS_NAMED_OUTPUT.load(Relaxed);
        let name = named(path).map_or("stdout".into(), |path| path.display().to_string());
        let target = Target::open(path, content).with_context(|| format!("cannot write {name}"))?;
        Ok(Self { target, buffer: Vec::new(), name, is_dispensable })
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.buffer.extend_from_slice(bytes.as_ref());
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<()> {
        let outcome = match &mut self.target {
            _ if self.buffer.is_empty() => Ok(()),
            Target::Stream(stream) => stream.write_all(&self.buffer).and_then(|()| stream.flush()),
            Target::Draft(draft) => draft.write(&self.buffer),
        };
        self.buffer.clear();
        if outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
            if self.is_dispensable {
                self.target = Target::Stream(Box::new(io::sink()));
                return Ok(());
            }
            // The input may never end, so the run stops here and the files stay incomplete.
            if break_off_drafts() {
                bail!("{} was closed by its reader before the files were complete", self.name);
            }
        }
        outcome.with_context(|| format!("cannot write {}", self.name))
    }

    pub fn finish(self) -> Result<()> {
        self.finish_stream(false)
    }

    /// Ends a stream whose input may have failed. The whole frames before the failure are kept,
    /// but not in place of a file that has content.
    pub fn finish_stream(mut self, input_failed: bool) -> Result<()> {
        self.flush()?;
        let Target::Draft(draft) = self.target else { return Ok(()) };
        draft.finish(!input_failed).with_context(|| format!("cannot write {}", self.name))
    }
}
