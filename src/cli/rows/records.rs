//! A NumPy record array, such as `qcpolar.simulate` returns and `numpy.save` writes.

use crate::measure::Row;
use anyhow::{Context, Result, bail, ensure};

type Reader = fn(&[u8]) -> Option<f64>;

pub(super) fn read(file: &[u8]) -> Result<Vec<Row>> {
    let (header, data) = split(file).context("the NumPy file is cut short")?;
    // The header has `'descr': [('ebn0_db', '<f8'), ('frames', '<i8')]`.
    let fields = header.split_once('[').and_then(|(_, rest)| rest.split_once(']'));
    let (fields, rest) = fields.context("the array has no named columns, such as `ebn0_db`")?;
    let words: Vec<_> = fields.split('\'').skip(1).step_by(2).collect();
    let mut columns = Vec::new();
    for &[name, kind] in words.as_chunks().0 {
        let (bytes, number): (_, Reader) = match kind {
            "<f8" => (8, |cell| Some(f64::from_le_bytes(*cell.first_chunk()?))),
            "<f4" => (4, |cell| Some(f32::from_le_bytes(*cell.first_chunk()?).into())),
            "<i8" | "<u8" => (8, |cell| Some(i64::from_le_bytes(*cell.first_chunk()?) as f64)),
            "<i4" | "<u4" => (4, |cell| Some(i32::from_le_bytes(*cell.first_chunk()?).into())),
            _ => bail!("the column `{name}` has the type {kind}; save the table as CSV"),
        };
        columns.push((name, bytes, number));
    }
    let shape = rest.split(['(', ')']).nth(1).unwrap_or_default().split(',');
    let lengths = shape.filter_map(|length| length.trim().parse::<usize>().ok());
    let (count, size) =
        (lengths.fold(1, usize::saturating_mul), columns.iter().map(|it| it.1).sum());
    ensure!(
        size > 0 && data.len() == count.saturating_mul(size),
        "the array is cut short, or its columns are not single numbers"
    );
    let row = |mut record: &[u8]| {
        columns.iter().fold(Row::default(), |row, &(name, bytes, number)| {
            row.with(name, record.split_off(..bytes).and_then(number))
        })
    };
    Ok(data.chunks(size).map(row).collect())
}

/// The header's text and the data.
fn split(file: &[u8]) -> Option<(String, &[u8])> {
    let (length, rest) = match file.get(6..)? {
        [1, _, a, b, rest @ ..] => ([*a, *b, 0, 0], rest),
        [_, _, a, b, c, d, rest @ ..] => ([*a, *b, *c, *d], rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
    Some((String::from_utf8_lossy(header).into_owned(), data))
}
