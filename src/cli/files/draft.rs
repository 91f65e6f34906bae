//! Files that are written beside their place, and moved there when they are complete.
//!
//! They are all in one list, so that none stays hidden when a signal or a lack of memory ends the run.

use super::{ArrayRow, NPY_MAGIC};
use crate::cli::{say, system};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Seek, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};
use tempfile::TempPath;

/// What is added to the name of a file that broke off, until no other file has that name.
const PARTIAL: &str = ".partial";

static UNFINISHED: Mutex<BTreeMap<PathBuf, Unfinished>> = Mutex::new(BTreeMap::new());

fn unfinished() -> MutexGuard<'static, BTreeMap<PathBuf, Unfinished>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a file holds, which decides whether a part of it is worth keeping.
#[derive(Clone, Copy)]
pub(super) enum Content {
    Document,
    /// Each write is of whole frames.
    Frames,
    Array(ArrayRow),
}

struct Unfinished {
    file: File,
    temporary: TempPath,
    place: PathBuf,
    content: Content,
    data_bytes: u64,
}

impl Unfinished {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if let (Content::Array(row), 0) = (self.content, self.data_bytes) {
            // A NumPy file that was itself the payload must arrive as it was sent.
            if row.letter == 'u' && bytes.starts_with(NPY_MAGIC) {
                self.content = Content::Frames;
            } else {
                self.file.write_all(&row.header(0))?;
            }
        }
        self.data_bytes += bytes.len() as u64;
        self.file.write_all(bytes)
    }

    fn complete(mut self) -> io::Result<()> {
        if let Content::Array(row) = self.content {
            self.file.rewind()?;
            self.file.write_all(&row.header(self.data_bytes))?;
        }
        Ok(self.temporary.persist(self.place)?)
    }

    /// Keeps the whole frames, but not in place of a file that has content.
    fn break_off(mut self) -> io::Result<()> {
        if self.data_bytes == 0 || matches!(self.content, Content::Document) {
            return Ok(());
        }
        let mut note = String::from("note: ");
        if has_content(&self.place) {
            note += &format!("{} is unchanged; ", self.place.display());
            while self.place.symlink_metadata().is_ok() {
                self.place.as_mut_os_string().push(PARTIAL);
            }
        }
        note += &format!("the whole frames are in {}", self.place.display());
        self.complete().map(|()| say(note))
    }
}

fn has_content(place: &Path) -> bool {
    fs::metadata(place).is_ok_and(|metadata| metadata.len() > 0)
}

/// Whether the frames that are meant for `place` could end up under the name `other`.
pub(super) fn may_break_off_into(place: &Path, other: &Path) -> bool {
    let [own, other] = [place, other].map(|path| path.as_os_str().as_encoded_bytes());
    let is_partial = |rest: &[u8]| rest.chunks(PARTIAL.len()).all(|it| it == PARTIAL.as_bytes());
    other.strip_prefix(own).is_some_and(|rest| !rest.is_empty() && is_partial(rest))
        && has_content(place)
}

/// The key of an unfinished file. Dropping it removes that file.
pub(super) struct Draft(PathBuf);

impl Draft {
    pub fn create(place: PathBuf, content: Content) -> io::Result<Self> {
        let mut list = unfinished();
        let create = |path: &Path| File::create_new(path);
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".qcpolar-")
            .make_in(place.parent().unwrap_or(&place), create)?
            .into_parts();
        if let Ok(existing) = fs::metadata(&place) {
            file.set_permissions(existing.permissions())?;
        }
        let key = temporary.to_path_buf();
        list.insert(key.clone(), Unfinished { file, temporary, place, content, data_bytes: 0 });
        Ok(Self(key))
    }

    /// Writes all of `bytes` before a signal can take the file away.
    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        unfinished().get_mut(&self.0).map_or(Ok(()), |file| file.write(bytes))
    }

    pub fn finish(self, is_complete: bool) -> io::Result<()> {
        // Ctrl-C also ends the program that feeds us, which must not look like the input's end.
        system::wait_if_signalled();
        let mut list = unfinished();
        let end = if is_complete { Unfinished::complete } else { Unfinished::break_off };
        list.remove(&self.0).map_or(Ok(()), end)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        unfinished().remove(&self.0);
    }
}

/// From now on, a signal that ends the run first gives the whole frames a visible name.
pub(in crate::cli) fn keep_frames_on_a_signal() -> io::Result<()> {
    system::before_a_fatal_signal(|| {
        let mut list = unfinished();
        break_off(&mut list);
        // Other threads must not go on as if their files were still there.
        std::mem::forget(list);
    })
}

/// Gives the whole frames of each unfinished file a visible name. Returns whether there was any file.
pub(super) fn break_off_drafts() -> bool {
    break_off(&mut unfinished())
}

fn break_off(list: &mut BTreeMap<PathBuf, Unfinished>) -> bool {
    let were_any = !list.is_empty();
    for file in std::mem::take(list).into_values() {
        file.break_off().unwrap_or_else(|error| say(format_args!("error: {error}")));
    }
    were_any
}

/// Removes the unfinished files. It waits for no lock, so that the allocator may call it.
pub(in crate::cli) fn discard_drafts() {
    for path in UNFINISHED.try_lock().iter().flat_map(|list| list.keys()) {
        let _ = fs::remove_file(path);
    }
}
