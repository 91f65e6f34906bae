//! Opening inputs, and writing outputs so that a failure loses nothing.

use super::say;
use crate::limits;
use anyhow::{Context, Result, ensure};
use same_file::Handle;
use std::{
    fs::{self, File},
    io::{self, BufReader, BufWriter, Read, Write},
    path::{Path, PathBuf},
};
use tempfile::TempPath;

pub(super) type Input = BufReader<Box<dyn Read + Send>>;

#[derive(clap::Args)]
pub(super) struct Streams {
    /// The input [default: stdin]
    #[arg(short, long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// The output [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Streams {
    pub fn open(&self, code: &Path) -> Result<(Input, Output)> {
        check_apart(&[self.input.as_deref(), Some(code)], &[self.output.as_deref()])?;
        Ok((open(self.input.as_deref())?, Output::create(self.output.as_deref())?))
    }
}

/// `None` for a standard stream, which `-` also names.
fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

pub(super) fn open(path: Option<&Path>) -> Result<Input> {
    let source: Box<dyn Read + Send> = match named(path) {
        Some(path) => {
            ensure!(!path.is_dir(), "cannot read {}: it is a directory", path.display());
            Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?)
        }
        None => Box::new(io::stdin()),
    };
    Ok(BufReader::with_capacity(1 << 16, source))
}

/// The whole of a file that is no stream of frames.
pub(super) fn read_small(path: &Path) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    let mut limited = open(Some(path))?.take(limits::FILE_BYTES as u64 + 1);
    limited.read_to_end(&mut content).with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        content.len() <= limits::FILE_BYTES,
        "{} is over the limit of {} MiB",
        path.display(),
        limits::FILE_BYTES >> 20
    );
    Ok(content)
}

/// Refuses an output that is also an input, or another output, under any name.
pub(super) fn check_apart(inputs: &[Option<&Path>], outputs: &[Option<&Path>]) -> Result<()> {
    // Opening a pipe to look at it could block, and only a regular file has content to lose.
    let identify = |path: Option<&Path>, standard: fn() -> io::Result<Handle>| {
        let handle = named(path).map_or_else(
            || standard().ok(),
            |path| path.is_file().then(|| Handle::from_path(path).ok())?,
        );
        handle.filter(|handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file()))
    };
    let mut used: Vec<Handle> =
        inputs.iter().filter_map(|&path| identify(path, Handle::stdin)).collect();
    for (index, &path) in outputs.iter().enumerate() {
        let (handle, name) =
            (identify(path, Handle::stdout), named(path).unwrap_or(Path::new("stdout")));
        let is_device = named(path).is_some_and(|path| path.exists() && !path.is_file());
        let is_repeated =
            !is_device && outputs[..index].iter().any(|&other| named(other) == named(path));
        let is_used = handle.as_ref().is_some_and(|handle| used.contains(handle));
        ensure!(
            !is_used && !is_repeated,
            "the output {} is the same file as an input or another output",
            name.display()
        );
        used.extend(handle);
    }
    Ok(())
}

/// A regular file is written beside its place, and moved there when it is complete.
pub(super) struct Output {
    writer: BufWriter<Box<dyn Write + Send>>,
    name: String,
    pending: Option<(TempPath, PathBuf)>,
}

impl Output {
    pub fn create(path: Option<&Path>) -> Result<Self> {
        let name = named(path).map_or("stdout".into(), |path| path.display().to_string());
        let opened = || -> io::Result<(Box<dyn Write + Send>, _)> {
            let Some(path) = named(path) else { return Ok((Box::new(io::stdout()), None)) };
            let existing = fs::metadata(path).ok();
            if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
                return Ok((Box::new(File::options().write(true).open(path)?), None));
            }
            // Through a link, it is the target that is replaced.
            let place = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let create = |path: &Path| File::create_new(path);
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".qcpolar-")
                .make_in(place.parent().unwrap_or(&place), create)?
                .into_parts();
            existing.map_or(Ok(()), |metadata| file.set_permissions(metadata.permissions()))?;
            Ok((Box::new(file), Some((temporary, place))))
        };
        let (sink, pending) = opened().with_context(|| format!("cannot write {name}"))?;
        Ok(Self { writer: BufWriter::with_capacity(1 << 16, sink), name, pending })
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer.write_all(bytes.as_ref()).with_context(|| format!("cannot write {}", self.name))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().with_context(|| format!("cannot write {}", self.name))
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let Some((temporary, place)) = self.pending else { return Ok(()) };
        temporary.persist(place).with_context(|| format!("cannot write {}", self.name))
    }

    /// Ends a stream whose input may have failed. The whole frames before the failure are kept,
    /// but not in place of a file that has content.
    pub fn finish_stream(mut self, input_failed: bool) -> Result<()> {
        self.flush()?;
        let has_content = |path: &Path| fs::metadata(path).is_ok_and(|metadata| metadata.len() > 0);
        match &mut self.pending {
            Some((temporary, _)) if input_failed && !has_content(temporary) => return Ok(()),
            Some((_, place)) if input_failed && has_content(place) => {
                while place.exists() {
                    place.as_mut_os_string().push(".partial");
                }
                say(format_args!(
                    "note: {} is unchanged; the whole frames are in {}",
                    self.name,
                    place.display()
                ));
            }
            _ => {}
        }
        self.finish()
    }
}

pub(super) fn write(path: Option<&Path>, content: impl AsRef<[u8]>) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(content)?;
    output.finish()
}

/// Fails now if `path` could not be written after a long run.
pub(super) fn check_writable(path: Option<&Path>) -> Result<()> {
    let is_pipe = path.is_some_and(|path| path.exists() && !path.is_file() && !path.is_dir());
    if is_pipe { Ok(()) } else { Output::create(path).map(drop) }
}
