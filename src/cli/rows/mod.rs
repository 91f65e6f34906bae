//! Reading a file of results, of ours or anyone's, as rows.

mod records;

use super::{files, formats::read_result_csv};
use crate::{
    measure::{Results, Row, value_name},
    text,
};
use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use std::path::Path;

pub(super) struct Table {
    /// What the file itself says that it is of.
    pub description: Option<String>,
    pub rows: Vec<Row>,
}

pub(super) fn read(path: &Path) -> Result<Table> {
    let (bytes, name) = (files::read_small(path)?, path.display());
    let content = text::decode(&bytes);
    ensure!(!content.trim().is_empty(), "{name} is empty");
    let table = if bytes.starts_with(files::NPY_MAGIC) {
        records::read(&bytes).map(Table::of)
    } else if bytes.starts_with(b"PK\x03\x04") {
        bail!("{name} is an archive or a workbook; save its table as CSV, or with numpy.save")
    } else if content.trim_start().starts_with(['{', '[']) {
        from_json(&content)
    } else {
        read_result_csv(&content).map(Table::of)
    };
    table.with_context(|| name.to_string())
}

impl Table {
    fn of(rows: Vec<Row>) -> Self {
        Self { description: None, rows }
    }
}

fn from_json(content: &str) -> Result<Table> {
    let value = serde_json::from_str(content).or_else(|error| {
        // Python writes a missing number as NaN, which JSON does not have.
        serde_json::from_str::<Value>(&content.replace("NaN", "null")).map_err(|_| error)
    });
    let value = value.context("not valid JSON")?;
    let object = Row::of(&value);
    if object.has("points") {
        let results = Results::from_json(content)?;
        return Ok(Table { description: Some(describe(&results)), rows: object.rows("points") });
    }
    Ok(Table::of(match &value {
        Value::Array(rows) => rows.iter().map(Row::of).collect(),
        _ if object.has("self_check") => super::scorecard::checked(object)?.rows("throughput"),
        _ if object.0.values().all(|column| column.is_array() || column.is_object()) => {
            from_columns(&object)?
        }
        _ => vec![object],
    }))
}

/// Each column is a list, or as pandas writes it an object by index.
fn from_columns(columns: &Row) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (index, (key, column)) in columns.0.iter().enumerate() {
        let by_index = column.as_object().into_iter().flat_map(|cells| cells.values());
        let cells: Vec<_> = column.as_array().into_iter().flatten().chain(by_index).collect();
        ensure!(
            index == 0 || cells.len() == rows.len(),
            "`{key}` has another length than the rest"
        );
        rows.resize(cells.len(), Row::default());
        for (row, cell) in rows.iter_mut().zip(cells) {
            row.0.insert(key.clone(), cell.clone());
        }
    }
    Ok(rows)
}

/// The code's name, and each setting that is not the default.
fn describe(results: &Results) -> String {
    let settings = &results.settings;
    let modulation = serde_json::to_value(&settings.modulation).unwrap_or_default();
    let mut parts = vec![results.code.name.clone()];
    let named = [
        (Some(settings.decoder.to_uppercase()), "BP"),
        (settings.schedule.clone(), "depth-first"),
        (settings.precision.clone(), "i8"),
        (Some(value_name(&settings.channel)), "awgn"),
        (modulation.as_str().map(String::from), "bpsk"),
    ];
    parts.extend(
        named.into_iter().filter_map(|(name, default)| name.filter(|name| name != default)),
    );
    parts.extend(modulation.as_array().map(|points| format!("{} points", points.len())));
    parts.extend(settings.impairments.descriptions());
    parts.extend(settings.list.map(|list| format!("L = {list}")));
    parts.extend((settings.min_sum == Some(true)).then(|| "min-sum".into()));
    let budget = settings.max_iterations.filter(|&most| most != 32);
    parts.extend(budget.map(|most| format!("{most} iterations")));
    parts.extend(settings.llr_scale.as_ref().map(|scale| format!("{scale} scale")));
    parts.extend(settings.pace.map(|pace| format!("pace {pace}")));
    parts.extend((settings.fine_retry == Some(false)).then(|| "no fine retry".into()));
    parts.join(", ")
}
