//! A table of results in text: ours, NumPy's, pandas' or a spreadsheet's.

use crate::{measure::Row, text};
use anyhow::{Context, Result, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};
use serde_json::Value;

/// The heading is the first line that names a level and a figure.
const LEVELS: [&str; 3] = ["ebn0_db", "esn0_db", "probability"];
const FIGURES: [&str; 4] = ["fer", "ber", "payload_mbps", "p50_us"];
const SPREADSHEET_ERRORS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

pub(in crate::cli) fn read_result_csv(content: &str) -> Result<Vec<Row>> {
    let heading = content.lines().enumerate().find_map(|(index, line)| {
        let delimiter = b",;\t| ".iter().copied().find(|&delimiter| is_heading(line, delimiter))?;
        Some((index, line, delimiter))
    });
    let (start, heading, delimiter) =
        heading.context("no line names the columns, such as `ebn0_db` and `fer` or `ber`")?;
    let keys = keys(heading, delimiter);
    for wanted in LEVELS.iter().chain(&FIGURES) {
        let count = keys.iter().filter(|key| key == wanted).count();
        ensure!(count <= 1, "{count} columns stand for `{wanted}`");
    }

    // The name of a code may look like a comment, and so does a spreadsheet's error.
    let is_comment = |line: &str| {
        let is_error = SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error));
        keys[0] != "code" && text::is_comment(line) && !is_error
    };
    let mut rows = Vec::new();
    for (index, line) in content.lines().enumerate().skip(start + 1) {
        let cells = split(line, delimiter);
        // Files that were joined each bring their heading.
        if line == heading || is_comment(line) || cells.iter().all(str::is_empty) {
            continue;
        }
        let filled = (0..cells.len()).rfind(|&cell| !cells[cell].is_empty()).unwrap_or(0) + 1;
        ensure!(
            filled <= keys.len() && (delimiter != b' ' || filled == keys.len()),
            "line {} has {filled} cells, and the heading has {}",
            index + 1,
            keys.len()
        );
        let cells = keys.iter().zip(&cells).map(|(key, cell)| (key.clone(), value(key, cell)));
        rows.push(Row(cells.collect()));
    }
    Ok(rows)
}

fn is_heading(line: &str, delimiter: u8) -> bool {
    if !line.contains(char::from(delimiter)) {
        return false;
    }
    let keys = keys(line, delimiter);
    let names = |wanted: &[&str]| keys.iter().any(|key| wanted.contains(&key.as_str()));
    names(&LEVELS) && names(&FIGURES)
}

fn split(line: &str, delimiter: u8) -> StringRecord {
    if delimiter == b' ' {
        return line.split_whitespace().map(|cell| cell.trim_matches('"')).collect();
    }
    // Making a reader takes longer than a plain line does.
    if !line.contains('"') {
        return line.split(char::from(delimiter)).map(str::trim).collect();
    }
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).trim(Trim::All);
    let record = reader.from_reader(line.as_bytes()).records().next();
    record.and_then(Result::ok).unwrap_or_default()
}

/// The columns' names as we write them. NumPy makes the heading a comment.
fn keys(heading: &str, delimiter: u8) -> Vec<String> {
    let key = |name: &str| {
        let name = name.to_lowercase();
        match name.replace(|c: char| !c.is_alphanumeric(), "").trim_end_matches("db") {
            "ebn0" | "ebno" => "ebn0_db".into(),
            "esn0" | "esno" => "esn0_db".into(),
            // In percent, the figures would be a hundred times too large.
            _ if name.contains('%') => name,
            "fer" | "bler" | "frameerrorrate" => "fer".into(),
            "ber" | "biterrorrate" => "ber".into(),
            _ => name.trim_matches('"').replace([' ', '-'], "_"),
        }
    };
    split(heading.trim_start_matches(['#', '%', '/']), delimiter).iter().map(key).collect()
}

/// A cell that is no number stays text, for the reader of the column to refuse.
fn value(key: &str, cell: &str) -> Value {
    if ["code", "label", "options"].contains(&key) {
        // We put a quote before what a spreadsheet would run as a formula.
        return cell.strip_prefix('\'').unwrap_or(cell).into();
    }
    if ["", "-", "na", "n/a", "#n/a", "null", "none"].contains(&cell.to_lowercase().as_str()) {
        return Value::Null;
    }
    // A comma within a number can only be its decimal mark.
    let plain = cell.trim_start_matches('\'').replace(',', ".").replace('−', "-");
    let number = match plain.strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim()).parse::<f64>(),
        None => plain.trim_end_matches("dB").trim().parse(),
    };
    number.map_or_else(|_| cell.into(), Value::from)
}
