//! The built-in codes: the files of `codes/`, which `build.rs` packs.

use super::{Definition, file};
use crate::error::Error;

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/catalog.rs"));

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name)
}

pub(super) fn definition(name: &str) -> Result<Definition, Error> {
    file::unpack(packed(name)?)
}

fn packed(name: &str) -> Result<&'static [u8], Error> {
    let file = FILES.iter().find(|&&(known, _)| known == name);
    file.map(|&(_, packed)| packed).ok_or_else(|| {
        let name: String = name.chars().take(200).collect();
        let mut nearest: Vec<_> = names().collect();
        nearest.sort_by_cached_key(|known| strsim::levenshtein(known, &name.to_lowercase()));
        nearest.truncate(3);
        Error::UnknownCode { name, nearest }
    })
}
