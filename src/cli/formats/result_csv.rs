//! The CSV that `simulate` writes, also after a spreadsheet has saved it again.

use crate::measure::Point;
use anyhow::{Context, Result};
use csv::{ReaderBuilder, StringRecord, Trim};
use serde::Deserialize;

/// The columns that a plot needs.
#[derive(Deserialize)]
struct Row {
    ebn0_db: Option<f64>,
    esn0_db: Option<f64>,
    probability: Option<f64>,
    ber: f64,
    ber_low: f64,
    ber_high: f64,
    fer: f64,
    fer_low: f64,
    fer_high: f64,
}

pub(in crate::cli) fn read_result_csv(content: &str) -> Result<Vec<Point>> {
    // A title or a `sep=;` may come before the heading.
    let column = content.find("fer_low").context("it has no column `fer_low`")?;
    let table = &content[content[..column].rfind('\n').map_or(0, |end| end + 1)..];
    let heading = table.lines().next().unwrap_or_default();
    let uses = |delimiter: &u8| heading.bytes().filter(|byte| byte == delimiter).count();
    let delimiter = [b',', b';', b'\t', b'|'].into_iter().max_by_key(uses).unwrap_or(b',');
    let mut reader =
        ReaderBuilder::new().delimiter(delimiter).trim(Trim::All).from_reader(table.as_bytes());
    let heading = reader.headers()?.clone();
    let mut points = Vec::new();
    for record in reader.records() {
        // A comma within a number can only be its decimal mark.
        let record: StringRecord = record?.iter().map(|cell| cell.replace(',', ".")).collect();
        if record.iter().all(str::is_empty) {
            continue;
        }
        let Row { ebn0_db, esn0_db, probability, ber, ber_low, ber_high, fer, fer_low, fer_high } =
            record
                .deserialize(Some(&heading))
                .with_context(|| format!("row {}", points.len() + 1))?;
        points.push(Point {
            ebn0_db,
            esn0_db,
            probability,
            ber,
            ber_low,
            ber_high,
            fer,
            fer_low,
            fer_high,
            ..Point::default()
        });
    }
    Ok(points)
}
