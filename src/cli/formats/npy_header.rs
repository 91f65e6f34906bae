//! The header of a `.npy` file, which is a Python dictionary with three keys.

use crate::cli::files::NPY_MAGIC;
use anyhow::{Context, Result, ensure};
use std::io::Read;

/// NumPy pads the header of a plain array to 128 bytes or so.
const LONGEST_HEADER: u64 = 1024;

pub(super) struct NpyHeader {
    /// The type of the values, such as `<f4`.
    pub descr: String,
    pub is_fortran_order: bool,
    pub shape: Vec<u64>,
}

impl NpyHeader {
    /// Reads up to the first value.
    pub fn read(input: &mut impl Read) -> Result<Self> {
        let mut read = |count: usize| {
            let mut bytes = vec![0; count];
            input.read_exact(&mut bytes).context("the .npy header is cut short").map(|()| bytes)
        };
        let start = read(NPY_MAGIC.len() + 2)?;
        ensure!(start.starts_with(NPY_MAGIC), "the input is not a .npy file");
        let version = start[NPY_MAGIC.len()];
        ensure!((1..=3).contains(&version), "the .npy file is of version {version}, not 1 to 3");
        let length = read(if version == 1 { 2 } else { 4 })?;
        let length = length.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
        ensure!(
            length <= LONGEST_HEADER,
            "the .npy header has {length} bytes, which no plain array's has"
        );
        let text = String::from_utf8_lossy(&read(length as usize)?).replace('"', "'");
        let dictionary: String = text.split_whitespace().collect();
        ensure!(
            !dictionary.contains("'descr':["),
            "the .npy file holds records, not plain numbers"
        );
        let header = Self::parse(&dictionary).context("the .npy header is not valid")?;
        let values = header.shape.iter().try_fold(1, |count: u64, &axis| count.checked_mul(axis));
        ensure!(values.is_some_and(|count| count < 1 << 56), "the .npy array is too large");
        Ok(header)
    }

    /// `dictionary` has no white space, and single quotes.
    fn parse(dictionary: &str) -> Option<Self> {
        let entries = dictionary.strip_prefix('{')?.strip_suffix('}')?;
        let after = |key: &str| Some(entries.split_once(&format!("'{key}':"))?.1);
        let (descr, _) = after("descr")?.strip_prefix('\'')?.split_once('\'')?;
        let is_fortran_order = match after("fortran_order")?.split(',').next()? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let (axes, _) = after("shape")?.strip_prefix(['(', '['])?.split_once([')', ']'])?;
        // Python 2 wrote an L after a long number.
        let shape = axes.split_terminator(',').map(|axis| axis.trim_end_matches('L').parse().ok());
        Some(Self { descr: descr.into(), is_fortran_order, shape: shape.collect::<Option<_>>()? })
    }
}
