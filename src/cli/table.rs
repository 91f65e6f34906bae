//! Results as a table, JSON or CSV.

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

#[derive(clap::Args)]
pub(super) struct Style {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
}

pub(super) fn json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// `rows` are objects with the same keys. A nested value is written as JSON.
pub(super) fn csv(rows: &[Value]) -> Result<String> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        // A spreadsheet would run this as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    for (index, row) in rows.iter().filter_map(Value::as_object).enumerate() {
        if index == 0 {
            writer.write_record(row.keys())?;
        }
        writer.write_record(row.values().map(cell))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// The keys of all the objects, in order, in one.
pub(super) fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let entries = objects
        .into_iter()
        .filter_map(|object| if let Value::Object(map) = object { Some(map) } else { None });
    Value::Object(entries.flatten().collect())
}

/// Text with nothing in it that a terminal or an XML parser would act on.
pub(super) fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'), "\u{FFFD}")
}

/// Columns, the first aligned left and the others right.
pub(super) fn aligned(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().enumerate().map(|(column, cell)| match (plain(cell), width(column)) {
                (cell, width) if column == 0 => format!("{cell:<width$}"),
                (cell, width) => format!("  {cell:>width$}"),
            });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A name and a value on each line.
pub(super) fn fields(fields: &[(&str, String)]) -> String {
    let width = fields.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    fields.iter().map(|(name, value)| format!("{name:<width$}  {}\n", plain(value))).collect()
}

/// The same number with five digits, so that JSON shows no more than it means.
pub(super) fn rounded(value: f32) -> f64 {
    format!("{value:.4e}").parse().unwrap_or_default()
}
