//! Compares rows of results with those that an earlier run saved.

use super::{rows, table};
use crate::measure::Row;
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// What a counterpart should have in common with a row, the most important first.
const SETTINGS: [&str; 10] = [
    "code",
    "decoder",
    "precision",
    "options",
    "threads",
    "mode",
    "llr",
    "schedule",
    "isa",
    "frames_in_batch",
];

pub(super) struct Saved {
    rows: Vec<Row>,
    /// That of the figure to compare.
    key: &'static str,
}

impl Saved {
    pub fn new(mut rows: Vec<Row>, key: &'static str) -> Self {
        rows.retain(|row| row.number(key) > Some(0.0));
        Self { rows, key }
    }

    pub fn read_speeds(path: &Path) -> Result<Self> {
        let context = || format!("{} is not the JSON that `bench --json` writes", path.display());
        let saved = Self::new(rows::read(path).with_context(context)?.rows, "payload_mbps");
        ensure!(!saved.rows.is_empty(), "{}: it has no speeds", context());
        Ok(saved)
    }

    /// It has the same Eb/N0, and may be of another code only if the file has no other. Of several it
    /// is the one most like `row`, and of those the fastest.
    fn counterpart(&self, row: &Row) -> Option<&Row> {
        let has_one_code =
            self.rows.iter().all(|saved| saved.get("code") == self.rows[0].get("code"));
        let level = |row: &Row| row.number("ebn0_db").map(|db| (db * 1e6).round());
        let candidates = self.rows.iter().filter(|saved| {
            level(saved) == level(row) && (has_one_code || saved.text("code") == row.text("code"))
        });
        candidates.max_by_key(|saved| {
            let speed = saved.number("payload_mbps").map(f64::to_bits);
            (SETTINGS.map(|key| !differs(saved, row, key)), speed)
        })
    }

    /// Adds the ratio of the row's figure to that of its counterpart, the least and the most that
    /// any two of their timings give, and the settings in which the counterpart differs.
    pub fn compare(&self, row: Row) -> Row {
        let (key, counterpart) = (self.key, self.counterpart(&row));
        let saved = counterpart.cloned().unwrap_or_default();
        let ratio = row.number(key).zip(saved.number(key)).map(|(ours, theirs)| ours / theirs);
        let extremes = row.extremes(key).zip(saved.extremes(key));
        let differences = counterpart.map(|saved| {
            let keys = SETTINGS.into_iter().filter(|key| differs(saved, &row, key));
            let named = keys.map(|key| match saved.text(key) {
                text if text.is_empty() => format!("no {key}"),
                text => format!("{key} {text}"),
            });
            named.collect::<Vec<_>>().join(", ")
        });
        row.with("saved_code", saved.get("code").clone())
            .with(&format!("saved_{key}"), saved.number(key))
            .with("saved_fer", saved.number("fer"))
            .with("saved_cpu", saved.get("cpu").clone())
            .with("ratio", ratio)
            .with("ratio_min", extremes.map(|(ours, theirs)| ours.0 / theirs.1))
            .with("ratio_max", extremes.map(|(ours, theirs)| ours.1 / theirs.0))
            .with("differences", differences)
    }
}

fn differs(saved: &Row, row: &Row, key: &str) -> bool {
    // The first release saved no `options`, and only the size of its batches shows `--no-batch`.
    let counts = key != "frames_in_batch" || !saved.0.contains_key("options");
    counts && saved.text(key) != row.text(key)
}

/// Lines that name the machine of the rows, and any other that the saved ones are from.
pub(super) fn machines(rows: &[Row], saved: Option<&Saved>) -> String {
    let describe = |row: &Row| {
        let [cpu, compiler, version] = ["cpu", "compiler", "version"].map(|key| row.text(key));
        table::plain(&format!("{cpu}; {compiler}; qcpolar {version}")) + "\n"
    };
    let mut text = rows.first().map(describe).unwrap_or_default();
    for other in saved.iter().flat_map(|saved| &saved.rows).filter(|row| row.has("cpu")) {
        if !text.contains(&describe(other)) {
            text += &format!("saved on: {}", describe(other));
        }
    }
    text
}
