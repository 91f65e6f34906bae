//! Opening inputs, and writing outputs so that a failure loses nothing.

mod array;
mod draft;
mod output;
mod places;

pub(super) use array::{ArrayRow, NPY_MAGIC};
pub(super) use draft::{discard_drafts, keep_frames_on_a_signal};
pub(super) use output::Output;

use crate::limits;
use anyhow::{Context, Result, ensure};
use places::Place;
use same_file::Handle;
use std::{
    fs::File,
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
};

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
    /// `row` is what a frame of the output is in a NumPy array.
    pub fn open(&self, code: &Path, row: Option<ArrayRow>) -> Result<(Input, Output)> {
        check_apart(&[self.input.as_deref(), Some(code)], &[self.output.as_deref()])?;
        keep_frames_on_a_signal()?;
        Ok((open(self.input.as_deref())?, Output::of_frames(self.output.as_deref(), row)?))
    }
}

/// `None` for a standard stream, which `-` also names.
fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

fn is_descriptor(path: &Path, number: u32) -> bool {
    Place::of(path).is_ok_and(|place| place == Place::Descriptor(number))
}

/// Whether `path` names stdout, in any way.
pub(super) fn is_stdout(path: &Path) -> bool {
    named(Some(path)).is_none_or(|path| is_descriptor(path, 1))
}

/// Whether `path` is a regular file or a new one, and so no stream.
pub(super) fn is_replaceable(path: &Path) -> bool {
    let is_stream =
        named(Some(path)).is_none() || matches!(Place::of(path), Ok(Place::Descriptor(_)));
    !is_stream && (path.is_file() || !path.exists())
}

pub(super) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub(super) fn open(path: Option<&Path>) -> Result<Input> {
    let source: Box<dyn Read + Send> = match named(path).filter(|path| !is_descriptor(path, 0)) {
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
    // A new file or a pipe has no handle here, so its names are compared.
    let place = |path: Option<&Path>| match named(path) {
        Some(path) => Place::of(path).unwrap_or_else(|_| Place::File(path.into())),
        None => Place::Descriptor(1),
    };
    let mut used: Vec<Handle> =
        inputs.iter().filter_map(|&path| identify(path, Handle::stdin)).collect();
    for (index, &path) in outputs.iter().enumerate() {
        let (handle, name) =
            (identify(path, Handle::stdout), named(path).unwrap_or(Path::new("stdout")));
        let is_device = places::is_device(named(path).unwrap_or(Path::new("/dev/stdout")));
        let is_repeated =
            !is_device && outputs[..index].iter().any(|&other| place(other) == place(path));
        let is_used = handle.as_ref().is_some_and(|handle| used.contains(handle));
        ensure!(
            !is_used && !is_repeated,
            "the output {} is the same file as an input or another output",
            name.display()
        );
        used.extend(handle);
        for &other in outputs {
            if let (Place::File(own), Place::File(other)) = (place(path), place(other)) {
                ensure!(
                    !draft::may_break_off_into(&own, &other),
                    "the output {} has the name that {} gets if the input breaks off",
                    other.display(),
                    name.display()
                );
            }
        }
        output::expect_output(path);
    }
    Ok(())
}

pub(super) fn write(path: Option<&Path>, content: impl AsRef<[u8]>) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(content)?;
    output.finish()
}

/// Fails now if `path` could not be written after a long run.
pub(super) fn check_writable(path: Option<&Path>) -> Result<()> {
    output::expect_output(path);
    let is_pipe = path.is_some_and(|path| path.exists() && !path.is_file() && !path.is_dir());
    if is_pipe { Ok(()) } else { Output::create(path).map(drop) }
}
