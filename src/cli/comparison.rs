//! Compares the rows of `bench` with those that an earlier run saved.

use super::files;
use crate::text;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// What a comparison needs of a row. Every release writes these keys.
#[derive(Deserialize)]
pub(super) struct Timing {
    code: String,
    ebn0_db: f64,
    decoder: String,
    precision: String,
    isa: String,
    threads: usize,
    mode: String,
    payload_mbps: f64,
    payload_mbps_min: f64,
    payload_mbps_max: f64,
}

/// The speed of a row over that of its saved counterpart. Without one, all is absent.
#[derive(Default, Serialize)]
pub(super) struct Comparison {
    pub saved_code: Option<String>,
    pub saved_payload_mbps: Option<f64>,
    /// Of the medians.
    pub ratio: Option<f64>,
    /// The least and the most that any two timings give.
    pub ratio_min: Option<f64>,
    pub ratio_max: Option<f64>,
}

pub(super) struct Saved(Vec<Timing>);

impl Saved {
    pub fn read(path: &Path) -> Result<Self> {
        let context = || format!("{} is not the JSON that `bench --json` writes", path.display());
        let value =
            serde_json::from_str(&text::decode(&files::read_small(path)?)).with_context(context)?;
        let rows = if let serde_json::Value::Array(rows) = value { rows } else { vec![value] };
        let rows = rows.into_iter().map(serde_json::from_value).collect::<Result<Vec<Timing>, _>>();
        let rows = rows.with_context(context)?;
        let has_speed = |row: &Timing| row.payload_mbps_min > 0.0 && row.payload_mbps > 0.0;
        ensure!(!rows.is_empty() && rows.iter().all(has_speed), "{}: it has no speeds", context());
        Ok(Self(rows))
    }

    /// The counterpart has the same Eb/N0. Of several, it is the one most like `row`, and it may be
    /// of another code only if the file has no other.
    pub fn compare(&self, row: &Timing) -> Comparison {
        let has_one_code = self.0.iter().all(|saved| saved.code == self.0[0].code);
        let candidates = self.0.iter().filter(|saved| {
            (saved.ebn0_db - row.ebn0_db).abs() < 1e-6 && (has_one_code || saved.code == row.code)
        });
        let likeness = |saved: &&Timing| {
            let same_threads = saved.threads == row.threads && saved.mode == row.mode;
            (
                saved.decoder == row.decoder,
                saved.precision == row.precision,
                same_threads,
                saved.isa == row.isa,
            )
        };
        candidates.max_by_key(likeness).map_or_else(Comparison::default, |saved| Comparison {
            saved_code: Some(saved.code.clone()),
            saved_payload_mbps: Some(saved.payload_mbps),
            ratio: Some(row.payload_mbps / saved.payload_mbps),
            ratio_min: Some(row.payload_mbps_min / saved.payload_mbps_max),
            ratio_max: Some(row.payload_mbps_max / saved.payload_mbps_min),
        })
    }
}

impl Comparison {
    /// For a table.
    pub fn cell(&self) -> String {
        match (self.ratio, self.ratio_min.zip(self.ratio_max), &self.saved_code) {
            (Some(ratio), Some((least, most)), Some(code)) => {
                format!("{ratio:.2}x {code} ({least:.2} to {most:.2})")
            }
            _ => "no such row".into(),
        }
    }
}
