//! The built-in codes: the files of `codes/`, which `build.rs` lists.

use crate::error::Error;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/catalog.rs"));

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name)
}

pub(super) fn text(name: &str) -> Result<&'static str, Error> {
    let file = FILES.iter().find(|&&(known, _)| known == name);
    file.map(|&(_, text)| text).ok_or_else(|| {
        let name: String = name.chars().take(200).collect();
        let mut nearest: Vec<_> = names().collect();
        nearest.sort_by_cached_key(|known| strsim::levenshtein(known, &name.to_lowercase()));
        nearest.truncate(3);
        Error::UnknownCode { name, nearest }
    })
}
