//! SigMF recordings.

use super::{Description, NumberType, Samples};
use crate::{
    cli::files::{self, Input},
    text,
};
use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use std::{
    collections::VecDeque,
    fs,
    io::{self, Read},
    ops::Range,
    path::{Path, PathBuf},
};

pub(super) struct Recording {
    pub metadata_file: PathBuf,
    pub data_file: PathBuf,
    pub metadata: Metadata,
}

pub(in crate::cli) struct Metadata {
    pub(super) description: Description,
    /// The name of the data file, if it is not the usual one.
    dataset: Option<String>,
    /// The bytes of the data file that are headers, in order.
    headers: VecDeque<Range<u64>>,
    trailing_bytes: u64,
}

impl Recording {
    /// The recording that `path` names, if it names one.
    pub fn find(path: &Path) -> Result<Option<Self>> {
        let mut base = path.to_owned();
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf-meta" | "sigmf-data") => base.set_extension(""),
            Some("sigmf") => bail!(
                "{} is a SigMF archive; unpack it with `tar xf`, and name its .sigmf-meta file",
                path.display()
            ),
            Some("sigmf-collection") => {
                bail!("{} is a SigMF collection; name one of its .sigmf-meta files", path.display())
            }
            _ if path.exists() => return Ok(None),
            _ => true,
        };
        let [metadata_file, usual] = [".sigmf-meta", ".sigmf-data"].map(|suffix| {
            let mut file = base.clone();
            file.as_mut_os_string().push(suffix);
            file
        });
        if base == path && !metadata_file.exists() {
            return Ok(None);
        }
        let metadata = parse_sigmf(&files::read_small(&metadata_file)?)
            .with_context(|| metadata_file.display().to_string())?;
        let data_file =
            metadata.dataset.as_ref().map_or(usual, |name| metadata_file.with_file_name(name));
        Ok(Some(Self { metadata_file, data_file, metadata }))
    }

    /// The samples, without any headers and trailer.
    pub fn open(self) -> Result<Input> {
        let Metadata { headers, trailing_bytes, .. } = self.metadata;
        let mut end = u64::MAX;
        let input = files::open(Some(&self.data_file))?;
        if trailing_bytes > 0 {
            end = fs::metadata(&self.data_file)?.len().checked_sub(trailing_bytes).with_context(
                || format!("{} is shorter than `core:trailing_bytes`", self.data_file.display()),
            )?;
        }
        let samples = WithoutHeaders { input: input.take(end), position: 0, headers };
        Ok(Input::with_capacity(1 << 16, Box::new(samples)))
    }
}

pub(in crate::cli) fn parse_sigmf(content: &[u8]) -> Result<Metadata> {
    let metadata: Value = serde_json::from_str(&text::decode(content))?;
    let global = &metadata["global"];
    let count = |object: &Value, key: &str| match &object[key] {
        Value::Null => Ok(None),
        value => {
            value.as_u64().map(Some).with_context(|| format!("`{key}` must be a whole number"))
        }
    };
    ensure!(count(global, "core:num_channels")?.unwrap_or(1) == 1, "`core:num_channels` must be 1");
    ensure!(
        global["core:metadata_only"] != true,
        "`core:metadata_only` says that it has no samples"
    );
    let description =
        describe(global["core:datatype"].as_str().context("`core:datatype` is missing")?)?;

    let dataset = global["core:dataset"].as_str();
    let is_plain_name = |name: &str| Path::new(name).file_name().is_some_and(|file| file == name);
    ensure!(
        global["core:dataset"].is_null() || dataset.is_some_and(is_plain_name),
        "`core:dataset` must be the name of a file in the same folder"
    );

    let first_sample = count(global, "core:offset")?.unwrap_or(0);
    let (mut headers, mut skipped) = (VecDeque::<Range<u64>>::new(), 0u64);
    for capture in metadata["captures"].as_array().into_iter().flatten() {
        let Some(length @ 1..) = count(capture, "core:header_bytes")? else { continue };
        let sample = count(capture, "core:sample_start")?.unwrap_or(0).saturating_sub(first_sample);
        let start = sample.saturating_mul(description.item_bytes() as u64).saturating_add(skipped);
        ensure!(
            headers.back().is_none_or(|last| last.end <= start),
            "the captures are not sorted by `core:sample_start`"
        );
        headers.push_back(start..start.saturating_add(length));
        skipped = skipped.saturating_add(length);
    }
    let trailing_bytes = count(global, "core:trailing_bytes")?.unwrap_or(0);
    Ok(Metadata { description, dataset: dataset.map(str::to_owned), headers, trailing_bytes })
}

fn describe(datatype: &str) -> Result<Description> {
    let (name, order) = datatype.split_once('_').unwrap_or((datatype, "le"));
    let kind = match (name.strip_prefix(['r', 'c']), order) {
        (Some("f32"), "le" | "be") => NumberType::F32,
        (Some("f64"), "le" | "be") => NumberType::F64,
        (Some("i8" | "u8"), _) => NumberType::I8,
        (Some("i16" | "u16"), "le" | "be") => NumberType::I16,
        (Some("i32" | "u32"), "le" | "be") => NumberType::I32,
        _ => bail!("`{}` is not a datatype of SigMF", datatype.escape_debug()),
    };
    let (big_endian, is_offset) = (order == "be", name.contains('u'));
    let samples = Samples { big_endian, is_offset, ..Samples::little_endian(kind) };
    Ok(Description { samples, is_complex: name.starts_with('c') })
}

struct WithoutHeaders<R> {
    input: R,
    position: u64,
    headers: VecDeque<Range<u64>>,
}

impl<R: Read> Read for WithoutHeaders<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(header) = self.headers.front().filter(|next| next.start == self.position) {
            io::copy(&mut self.input.by_ref().take(header.end - header.start), &mut io::sink())?;
            self.position = header.end;
            self.headers.pop_front();
        }
        let room = self.headers.front().map_or(u64::MAX, |next| next.start - self.position);
        let count = self.input.by_ref().take(room).read(buffer)?;
        self.position = self.position.saturating_add(count as u64);
        Ok(count)
    }
}
