//! Simulation results as JSON, CSV and a table.

use super::{
    files,
    table::{self, Style},
};
use crate::{
    measure::{Point, Results},
    text,
};
use anyhow::{Context, Result};
use serde_json::{json, to_value};
use std::path::Path;

pub(super) fn read(path: &Path) -> Result<Results> {
    Results::from_json(&text::decode(&files::read_small(path)?))
        .with_context(|| path.display().to_string())
}

pub(super) fn write(results: &Results, path: &Path) -> Result<()> {
    let csv = files::has_extension(path, "csv");
    files::write(Some(path), format(results, &Style { json: !csv, csv })?)
}

pub(super) fn format(results: &Results, style: &Style) -> Result<String> {
    if style.json {
        table::json(results)
    } else if style.csv {
        let row = |point| {
            Ok(table::joined([
                json!({ "code": results.code.name }),
                to_value(point)?,
                to_value(&results.settings)?,
            ]))
        };
        table::csv(&results.points.iter().map(row).collect::<Result<Vec<_>>>()?)
    } else {
        Ok([heading(results)]
            .into_iter()
            .chain(results.points.iter().map(row))
            .map(|line| line + "\n")
            .collect())
    }
}

fn line(
    [a, b, frames, errors, fer, fer_range, ber, ber_range, iterations, work, undetected]: [&str;
        11],
) -> String {
    format!(
        "{a:>6} {b:>6} {frames:>10} {errors:>7} {fer:>9} {fer_range:>16} {ber:>9} {ber_range:>16} {iterations:>6} {work:>6} {undetected:>10}"
    )
}

pub(super) fn heading(results: &Results) -> String {
    let [a, b] = if results.settings.channel.has_snr() { ["Eb/N0", "Es/N0"] } else { ["p", ""] };
    line([a, b, "frames", "errors", "FER", "95%", "BER", "95%", "iter", "work", "undetected"])
}

pub(super) fn row(point: &Point) -> String {
    let counts = &point.counts;
    let cells = [
        point
            .probability
            .map_or_else(|| format!("{:.2}", point.level()), |probability| probability.to_string()),
        point.esn0_db.map(|db| format!("{db:.2}")).unwrap_or_default(),
        counts.frames.to_string(),
        counts.frame_errors.to_string(),
        format!("{:.2e}", point.fer),
        format!("{:.1e}..{:.1e}", point.fer_low, point.fer_high),
        format!("{:.2e}", point.ber),
        format!("{:.1e}..{:.1e}", point.ber_low, point.ber_high),
        format!("{:.2}", point.mean_iterations),
        point.mean_work.map_or("-".into(), |work| format!("{work:.2}")),
        counts.undetected_errors.to_string(),
    ];
    line(cells.each_ref().map(String::as_str))
}
