//! How each figure of a row of results is shown, on the terminal and on a page.

use super::table;
use crate::measure::Row;

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub heading: &'static str,
    pub key: &'static str,
    form: Form,
}

#[derive(Clone, Copy)]
enum Form {
    Text,
    /// With so many decimals.
    Number(usize),
    Percent,
    Scientific,
    Spread,
    /// Without an error, its 95% bound.
    ErrorRate,
    /// Left out where too few frames lie above it.
    Percentile(f64),
    Ratio,
}

const fn column(heading: &'static str, key: &'static str, form: Form) -> Column {
    Column { heading, key, form }
}

pub(super) const CODE: Column = column("code", "code", Form::Text);
pub(super) const RATE: Column = column("rate", "rate", Form::Number(2));
pub(super) const EBN0: Column = column("Eb/N0", "ebn0_db", Form::Number(2));
pub(super) const ISA: Column = column("ISA", "isa", Form::Text);
pub(super) const PRECISION: Column = column("type", "precision", Form::Text);
pub(super) const OPTIONS: Column = column("options", "options", Form::Text);
pub(super) const THREADS: Column = column("threads", "threads", Form::Text);

pub(super) const MBPS: Column = column("Mb/s", "payload_mbps", Form::Number(1));
pub(super) const SPREAD: Column = column("spread", "payload_mbps", Form::Spread);
pub(super) const CODED: Column = column("coded", "coded_mbps", Form::Number(1));
pub(super) const NS_PER_BIT: Column = column("ns/bit", "ns_per_bit", Form::Number(2));
pub(super) const FRAME_US: Column = column("us/frame", "frame_us", Form::Number(2));
pub(super) const FER: Column = column("FER", "fer", Form::ErrorRate);
pub(super) const BER: Column = column("BER", "ber", Form::Scientific);
pub(super) const DISTINCT: Column = column("frames", "distinct_frames", Form::Text);
pub(super) const ITERATIONS: Column = column("iter", "mean_iterations", Form::Number(2));
pub(super) const WORK: Column = column("work", "mean_work", Form::Number(2));
pub(super) const ITERATION_US: Column = column("us/iter", "iteration_us", Form::Number(2));
pub(super) const OF_LIMIT: Column = column("of limit", "box_plus_share", Form::Percent);
pub(super) const INPUT: Column = column("input", "input_share", Form::Percent);
pub(super) const OUTER_CODE: Column = column("outer code", "outer_code_share", Form::Percent);

pub(super) const FRAMES: Column = column("frames", "frames", Form::Text);
pub(super) const P50: Column = column("p50 us", "p50_us", Form::Number(1));
pub(super) const P50_SPREAD: Column = column("spread", "p50_us", Form::Spread);
pub(super) const P99: Column = column("p99", "p99_us", Form::Percentile(0.99));
pub(super) const P999: Column = column("p99.9", "p999_us", Form::Percentile(0.999));
pub(super) const MAX: Column = column("max", "max_us", Form::Number(1));
pub(super) const PREEMPTED: Column = column("preempted", "preempted_frames", Form::Text);
pub(super) const OTHERS_MAX: Column = column("others' max", "unpreempted_max_us", Form::Number(1));
pub(super) const ARRIVALS: Column = column("arrivals/s", "arrival_rate", Form::Number(1));
pub(super) const MISSES: Column = column("misses", "deadline_misses", Form::Text);
pub(super) const PREEMPTED_MISSES: Column =
    column("of them preempted", "preempted_misses", Form::Text);
pub(super) const PASSES: Column = column("passes", "passes", Form::Text);
pub(super) const SUSTAINED: Column = column("sustains/s", "sustained_rate", Form::Number(0));
pub(super) const SUSTAINED_MBPS: Column = column("Mb/s", "sustained_mbps", Form::Number(1));

pub(super) const SAVED_MBPS: Column = column("saved Mb/s", "saved_payload_mbps", Form::Number(1));
pub(super) const SAVED_P50: Column = column("saved p50", "saved_p50_us", Form::Number(1));
pub(super) const SAVED_FER: Column = column("saved FER", "saved_fer", Form::Scientific);
pub(super) const RATIO: Column = column("against the saved row", "ratio", Form::Ratio);
pub(super) const DIFFERENCES: Column = column("which has", "differences", Form::Text);

impl Column {
    pub fn cell(&self, row: &Row) -> String {
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        let cell = match (self.form, row.number(self.key)) {
            (Form::Text, _) => row.has(self.key).then(|| row.text(self.key)),
            (Form::Ratio, None) => Some("no such row".into()),
            (_, None) => None,
            (Form::Number(decimals), Some(number)) => Some(format!("{number:.decimals$}")),
            (Form::Percent, Some(share)) => Some(percent(share)),
            (Form::Spread, _) => row.spread(self.key).map(percent),
            (Form::ErrorRate, Some(0.0)) => {
                row.number("distinct_frames").map(|frames| format!("<{:.1e}", bound(frames)))
            }
            (Form::Scientific, Some(0.0)) => Some("0".into()),
            (Form::Scientific | Form::ErrorRate, Some(rate)) => Some(format!("{rate:.1e}")),
            (Form::Percentile(share), Some(us)) => {
                shows_percentile(row, share).then(|| format!("{us:.1}"))
            }
            (Form::Ratio, Some(ratio)) => Some(match row.extremes(self.key) {
                Some((least, most)) => {
                    format!("{}x ({} to {})", factor(ratio), factor(least), factor(most))
                }
                None => factor(ratio) + "x",
            }),
        };
        cell.unwrap_or_else(|| "-".into())
    }
}

/// A ratio, with at least two digits that count.
pub(super) fn factor(ratio: f64) -> String {
    if ratio < 0.1 { format!("{ratio:.1e}") } else { format!("{ratio:.2}") }
}

/// The error rate at which so many frames would all be right once in twenty runs.
fn bound(frames: f64) -> f64 {
    1.0 - 0.05f64.powf(1.0 / frames)
}

/// Whether a row of latencies has a frame above the percentile.
pub(super) fn shows_percentile(row: &Row, share: f64) -> bool {
    row.number("frames").is_none_or(|frames| frames * (1.0 - share) > 0.999)
}

/// The headings, and then a line for each row.
pub(super) fn cells(rows: &[Row], columns: &[Column]) -> Vec<Vec<String>> {
    let headings = columns.iter().map(|column| column.heading.into()).collect();
    let lines = rows.iter().map(|row| columns.iter().map(|column| column.cell(row)).collect());
    [headings].into_iter().chain(lines).collect()
}

pub(super) fn text(rows: &[Row], columns: &[Column]) -> String {
    table::aligned(&cells(rows, columns))
}
