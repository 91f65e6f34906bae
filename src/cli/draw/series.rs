//! Charts of rows of results.

use super::{Axis, Chart, Curve, Mark, Panel};
use crate::{
    cli::columns::shows_percentile,
    measure::{PERCENTILES, Row},
};

/// The settings that tell one curve from another, and the words around their values in a legend.
const SETTINGS: [(&str, &str, &str); 14] = [
    ("label", "", ""),
    ("code", "", ""),
    ("decoder", "", ""),
    ("schedule", "", ""),
    ("precision", "", ""),
    ("llr", "", " input"),
    ("channel", "", ""),
    ("modulation", "", ""),
    ("isa", "", ""),
    ("threads", "", " thread(s)"),
    ("mode", "", " mode"),
    ("options", "", ""),
    ("offered_rate", "", " frames/s"),
    ("cpu", "on ", ""),
];

/// The rows of one curve.
#[derive(Clone)]
pub(in crate::cli) struct Series {
    pub label: String,
    pub rows: Vec<Row>,
}

/// Sorts rows into series by their settings. A label has `name`, and the settings that vary.
pub(in crate::cli) fn series(rows: &[Row], name: Option<&str>) -> Vec<Series> {
    let setting = |row: &Row, key: &str| match key {
        // The input's type follows the precision, and a sustained rate is a result.
        "llr" if row.get("llr") == row.get("precision") => String::new(),
        "offered_rate" if !row.has("trials") && !row.has("miss_share") => row.text("arrival_rate"),
        _ => row.text(key),
    };
    let is_shown = |key: &str| {
        key == "code" && name.is_none()
            || rows.iter().any(|row| setting(row, key) != setting(&rows[0], key))
    };
    let shown: Vec<_> = SETTINGS.into_iter().filter(|(key, ..)| is_shown(key)).collect();
    let mut all: Vec<Series> = Vec::new();
    for row in rows {
        let parts = shown.iter().filter_map(|(key, before, after)| {
            let value = setting(row, key);
            (!value.is_empty()).then(|| format!("{before}{value}{after}"))
        });
        let label = name.map(String::from).into_iter().chain(parts).collect::<Vec<_>>().join(", ");
        match all.iter_mut().find(|series| series.label == label) {
            Some(series) => series.rows.push(row.clone()),
            None => all.push(Series { label, rows: vec![row.clone()] }),
        }
    }
    all
}

impl Series {
    /// The rows in the order of a key.
    pub fn along(&self, key: &str) -> impl Iterator<Item = &Row> {
        let mut rows: Vec<_> = self.rows.iter().filter(|row| row.number(key).is_some()).collect();
        rows.sort_by(|a, b| f64::total_cmp(&figure(a, key), &figure(b, key)));
        rows.into_iter()
    }

    /// One key against another, with bars where the first has extremes.
    pub fn curve(&self, x: &str, y: &str) -> Curve {
        let mark =
            |row: &Row| Mark { x: figure(row, x), y: figure(row, y), interval: row.extremes(y) };
        Curve::of(&self.label, self.along(x).map(mark).collect())
    }
}

fn figure(row: &Row, key: &str) -> f64 {
    row.number(key).unwrap_or(f64::NAN)
}

fn panel(series: &[Series], (x, x_label): (&str, Axis), (y, y_label): (&str, &str)) -> Panel {
    let curves = series.iter().map(|series| series.curve(x, y)).collect();
    Panel { x_label, y_label: y_label.into(), logarithmic: y == "fer", curves }
}

fn ebn0() -> (&'static str, Axis) {
    ("ebn0_db", "Eb/N0 (dB)".into())
}

pub(in crate::cli) fn speed_panel(series: &[Series], x: (&str, Axis)) -> Panel {
    panel(series, x, ("payload_mbps", "Payload Mb/s"))
}

/// Speed against Eb/N0, and beside it the FER if any frame was lost.
pub(in crate::cli) fn speed_chart(series: &[Series]) -> Chart {
    let mut panels = vec![speed_panel(series, ebn0())];
    if series.iter().flat_map(|series| &series.rows).any(|row| figure(row, "fer") > 0.0) {
        panels.push(panel(series, ebn0(), ("fer", "Frame error rate")));
    }
    Chart { title: String::new(), panels }
}

/// Each row's percentiles. If each series sweeps Eb/N0, the median and the tail against that.
pub(in crate::cli) fn latency_chart(series: &[Series]) -> Chart {
    let panels = if series.iter().all(|series| series.rows.len() > 1) {
        let keys = [("p50_us", "Median latency (µs)"), ("p99_us", "Latency at p99 (µs)")];
        keys.map(|y| panel(series, ebn0(), y)).into()
    } else {
        vec![percentile_panel(series)]
    };
    Chart { title: String::new(), panels }
}

/// A curve for each row, on an axis that gives each further nine of a percentile the same room.
pub(in crate::cli) fn percentile_panel(series: &[Series]) -> Panel {
    let curve = |label: &str, row: &Row| {
        let points = PERCENTILES.into_iter().filter_map(|(key, share)| {
            let above = if share < 1.0 { 1.0 - share } else { 1.0 / (figure(row, "frames") + 1.0) };
            let is_known = share == 1.0 || shows_percentile(row, share);
            is_known.then(|| (-above.log10(), figure(row, key)))
        });
        Curve::through(&format!("{label} at {} dB", row.text("ebn0_db")), points)
    };
    let curves = series.iter().flat_map(|it| it.rows.iter().map(|row| curve(&it.label, row)));
    let tick = |nines: f64| match nines {
        0.0 => "0".into(),
        _ => format!("{:.*}", (nines as usize).clamp(2, 12) - 2, 100.0 - 10f64.powf(2.0 - nines)),
    };
    Panel {
        x_label: Axis::of_whole_numbers("Percentile, from the median to the slowest frame", tick),
        y_label: "Latency (µs)".into(),
        logarithmic: true,
        curves: curves.collect(),
    }
}
