//! Files that say what their samples are: NumPy arrays and SigMF recordings.

use super::Kind;
use crate::{cli::files, text};
use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use std::{
    io::Read,
    path::{Path, PathBuf},
};

pub(super) const NPY_MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy pads the header of a plain array to 128 bytes or so.
const LONGEST_NPY_HEADER: usize = 1024;

pub(in crate::cli) struct Description {
    pub kind: Kind,
    pub big_endian: bool,
    pub is_complex: bool,
    /// The lengths of the axes that are longer than 1, the contiguous one first.
    pub axes: Option<Vec<u64>>,
}

/// Reads up to the first value.
pub(super) fn npy_header(input: &mut impl Read) -> Result<Description> {
    let mut header = vec![0; 12];
    input.read_exact(&mut header).context("the .npy header is cut short")?;
    ensure!(header.starts_with(NPY_MAGIC), "the input is not a .npy file");
    let length = match header[6] {
        1 => 10 + usize::from(u16::from_le_bytes([header[8], header[9]])),
        _ => 12 + u32::from_le_bytes([header[8], header[9], header[10], header[11]]) as usize,
    };
    ensure!(
        (12..=LONGEST_NPY_HEADER).contains(&length),
        "the .npy header has {length} bytes, which no plain array's has"
    );
    header.resize(length, 0);
    input.read_exact(&mut header[12..]).context("the .npy header is cut short")?;
    // The parser's time doubles with each level of nesting, and it multiplies the axes unchecked.
    let dictionary = &header[10..];
    ensure!(
        dictionary.iter().filter(|byte| b"([{".contains(byte)).count() <= 4,
        "the .npy file holds records, not plain numbers"
    );
    let digits = dictionary.split(|byte| !byte.is_ascii_digit()).filter(|number| *number != b"1");
    ensure!(digits.map(<[u8]>::len).sum::<usize>() <= 18, "the .npy array is too large");

    let header =
        npyz::NpyHeader::from_reader(&header[..]).context("the .npy header is not valid")?;
    let descr = header.dtype().descr();
    let name = descr.trim_matches('\'');
    let (kind, is_complex) = match name.get(1..).unwrap_or_default() {
        "f4" => (Kind::F32, false),
        "f8" => (Kind::F64, false),
        "c8" => (Kind::F32, true),
        "c16" => (Kind::F64, true),
        "i1" => (Kind::I8, false),
        "i2" => (Kind::I16, false),
        "i4" => (Kind::I32, false),
        "i8" => (Kind::I64, false),
        "u1" => (Kind::U8, false),
        _ => bail!(
            "the .npy type {descr} is not supported; save float32, float64, complex, signed integers or uint8"
        ),
    };
    let mut axes: Vec<u64> = header.shape().iter().copied().filter(|&length| length != 1).collect();
    if header.order() == npyz::Order::C {
        axes.reverse();
    }
    Ok(Description { kind, big_endian: name.starts_with('>'), is_complex, axes: Some(axes) })
}

/// The metadata and the data file of the recording that `path` names, if it names one.
pub(super) fn sigmf_files(path: &Path) -> Result<Option<[PathBuf; 2]>> {
    let mut base = path.to_owned();
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("sigmf-meta" | "sigmf-data") => base.set_extension(""),
        Some("sigmf") => bail!(
            "{} is a SigMF archive; unpack it with `tar xf`, and name its .sigmf-meta file",
            path.display()
        ),
        _ if path.exists() => return Ok(None),
        _ => true,
    };
    let files = [".sigmf-meta", ".sigmf-data"].map(|suffix| {
        let mut file = base.clone();
        file.as_mut_os_string().push(suffix);
        file
    });
    Ok((base != path || files[0].exists()).then_some(files))
}

pub(super) fn sigmf_description(metadata: &Path) -> Result<Description> {
    parse_sigmf(&files::read_small(metadata)?).with_context(|| metadata.display().to_string())
}

pub(in crate::cli) fn parse_sigmf(content: &[u8]) -> Result<Description> {
    let metadata: Value = serde_json::from_str(&text::decode(content))?;
    let global = &metadata["global"];
    let is_not = |value: &Value, usual: u64| !value.is_null() && *value != usual;
    ensure!(!is_not(&global["core:num_channels"], 1), "`core:num_channels` must be 1");
    let mut captures = metadata["captures"].as_array().into_iter().flatten();
    let has_gaps = is_not(&global["core:trailing_bytes"], 0)
        || captures.any(|capture| is_not(&capture["core:header_bytes"], 0));
    ensure!(!has_gaps, "`core:header_bytes` and `core:trailing_bytes` are not supported");

    let datatype = global["core:datatype"].as_str().context("`core:datatype` is missing")?;
    let (name, order) = datatype.split_once('_').unwrap_or((datatype, "le"));
    let kind = match (name.strip_prefix(['r', 'c']), order) {
        (Some("f32"), "le" | "be") => Kind::F32,
        (Some("f64"), "le" | "be") => Kind::F64,
        (Some("i8"), _) => Kind::I8,
        (Some("i16"), "le" | "be") => Kind::I16,
        (Some("i32"), "le" | "be") => Kind::I32,
        (Some("u8"), _) => Kind::U8,
        _ => bail!(
            "the datatype `{}` is not supported; use f32, f64, i8, i16, i32 or u8",
            datatype.escape_debug()
        ),
    };
    Ok(Description {
        kind,
        big_endian: order == "be",
        is_complex: name.starts_with('c'),
        axes: None,
    })
}
