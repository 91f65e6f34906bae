//! What a file's name leads to.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Place {
    /// A descriptor that is open already, as `/dev/stdout` and `/dev/fd/3` name. The file behind
    /// it was set up by the shell, and must not be replaced.
    Descriptor(u32),
    /// The one absolute name, without links, of a file that need not exist.
    File(PathBuf),
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return fs::canonicalize(path).map(Self::File);
            };
            let folder = fs::canonicalize(folder)?;
            if lists_own_descriptors(&folder)
                && let Some(number) = name.to_str().and_then(|name| name.parse().ok())
            {
                return Ok(Self::Descriptor(number));
            }
            match fs::read_link(folder.join(name)) {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("its links form a loop"))
    }
}

/// Whether it is a terminal, `/dev/null` or the like, which keeps nothing that outputs could mix up.
pub(super) fn is_device(path: &Path) -> bool {
    #[cfg(unix)]
    let holds_nothing = |kind| std::os::unix::fs::FileTypeExt::is_char_device(&kind);
    #[cfg(not(unix))]
    let holds_nothing = |kind: fs::FileType| !kind.is_file();
    fs::metadata(path).is_ok_and(|metadata| holds_nothing(metadata.file_type()))
}

fn lists_own_descriptors(folder: &Path) -> bool {
    let is_own = || fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own));
    folder == Path::new("/dev/fd") || folder.ends_with("fd") && is_own()
}
