//! Latencies as text, as a picture and as a trace.

use crate::{
    cli::{
        columns::{self, *},
        comparison,
        draw::{Chart, Curve, Panel},
        table,
    },
    measure::{Latencies, Row, Span},
};
use hdrhistogram::Histogram;
use std::time::Duration;

struct Bin {
    upper_us: f64,
    frames: u64,
    preempted: u64,
}

/// Bins whose widths grow evenly.
fn bins(latencies: &Latencies, count: usize) -> Vec<Bin> {
    let all = &latencies.nanoseconds;
    let (least, most) = (all.min().max(1) as f64, all.max() as f64 + 1.0);
    let edges: Vec<_> =
        (1..=count).map(|bin| least * (most / least).powf(bin as f64 / count as f64)).collect();
    let sort = |nanoseconds: &Histogram<u64>| {
        let mut frames = vec![0; count];
        for step in nanoseconds.iter_recorded() {
            let bin = edges.partition_point(|&edge| edge < step.value_iterated_to() as f64);
            frames[bin.min(count - 1)] += step.count_at_value();
        }
        frames
    };
    let (frames, others) = (sort(all), sort(latencies.unpreempted.as_ref().unwrap_or(all)));
    let bin = |bin: usize| Bin {
        upper_us: edges[bin] / 1e3,
        frames: frames[bin],
        preempted: frames[bin] - others[bin],
    };
    (0..count).map(bin).collect()
}

fn text_histogram(latencies: &Latencies) -> String {
    let bins = bins(latencies, 16);
    let tallest = bins.iter().map(|bin| bin.frames).max().unwrap_or(1);
    let line = |&Bin { upper_us, frames, preempted }: &Bin| {
        let bar = "#".repeat((frames * 40).div_ceil(tallest) as usize);
        let mark = if preempted > 0 { format!(" ({preempted} preempted)") } else { String::new() };
        format!("<= {upper_us:>9.1} us {frames:>8} {bar}{mark}\n")
    };
    bins.iter().map(line).collect()
}

pub(super) fn histogram_chart(row: &Row, latencies: &Latencies) -> Chart {
    let (bins, total) = (bins(latencies, 48), latencies.nanoseconds.len() as f64);
    let curve = |label: &str, frames: &dyn Fn(usize) -> u64| {
        let points = (0..bins.len()).map(|bin| (bins[bin].upper_us, frames(bin) as f64 / total));
        Curve::through(label, points)
    };
    let mut curves = vec![
        curve("in this bin", &|bin| bins[bin].frames),
        curve("slower than this", &|bin| bins[bin + 1..].iter().map(|later| later.frames).sum()),
    ];
    if latencies.unpreempted.is_some() {
        curves.push(curve("slower, and not preempted", &|bin| {
            bins[bin + 1..].iter().map(|later| later.frames - later.preempted).sum()
        }));
    }
    let panel = Panel {
        x_label: "Latency (µs)".into(),
        y_label: "Share of frames".into(),
        logarithmic: true,
        curves,
    };
    let title = format!("{} at {} dB", row.text("code"), row.text("ebn0_db"));
    Chart { title, panels: vec![panel] }
}

/// The Trace Event format.
pub(super) fn trace(spans: &[Span]) -> String {
    let origin = spans.iter().map(|span| span.start).min();
    let event = |&Span { name, start, end, worker, was_preempted }: &Span| {
        let us = |duration: Duration| duration.as_nanos() as f64 / 1e3;
        let (thread, time, length) =
            (worker + 1, us(start - origin.unwrap_or(start)), us(end - start));
        let mark = if was_preempted { r#","args":{"preempted":true}"# } else { "" };
        format!(
            r#"{{"name":"{name}","ph":"X","pid":1,"tid":{thread},"ts":{time:?},"dur":{length:?}{mark}}}"#
        )
    };
    format!(
        "{{\"traceEvents\":[\n{}\n]}}\n",
        spans.iter().map(event).collect::<Vec<_>>().join(",\n")
    )
}

/// All about one run.
pub(super) fn profile(row: &Row, latencies: &Latencies, has_deadline: bool) -> String {
    let number = |key: &str| row.number(key).unwrap_or(f64::NAN);
    let percentiles = |prefix: &str| {
        let [p50, p99, p999, max] =
            ["p50", "p99", "p999", "max"].map(|name| number(&format!("{prefix}{name}_us")));
        format!("p50 {p50:.1} us, p99 {p99:.1} us, p99.9 {p999:.1} us, max {max:.1} us")
    };
    let [cpu, isa, threads, frames, code, ebn0] =
        ["cpu", "isa", "threads", "frames", "code", "ebn0_db"].map(|key| row.text(key));
    let (fer, iterations) = (FER.cell(row), ITERATIONS.cell(row));
    let mut fields = vec![
        ("machine", format!("{cpu}; {isa}; {threads} thread(s)")),
        ("frames", format!("{frames} of {code} at {ebn0} dB: FER {fer}, {iterations} iterations")),
    ];
    if row.has("trials") {
        let (rate, mbps) = (SUSTAINED.cell(row), SUSTAINED_MBPS.cell(row));
        let verdict = match row.has("sustained_rate") {
            true => format!(
                "{rate} frames a second, or {mbps} Mb/s; the figures below are at that rate"
            ),
            false => "no rate: too many frames missed the deadline in each trial".into(),
        };
        let capacity = format!("{:.0} frames a second", number("capacity_rate"));
        fields.extend([("capacity", capacity), ("sustains", verdict)]);
    }
    fields.push(("latency", percentiles("")));
    let preempted = match row.number("preempted_frames") {
        Some(frames) => format!("{frames} frame(s)"),
        None => "unknown: this system has no fine clock of a thread's CPU time".into(),
    };
    fields.push(("preempted", preempted));
    if row.number("preempted_frames") > Some(0.0) && row.has("unpreempted_max_us") {
        fields.push(("the others", percentiles("unpreempted_")));
    }
    if has_deadline {
        let (misses, preempted) = (MISSES.cell(row), PREEMPTED_MISSES.cell(row));
        fields.push(("deadline misses", format!("{misses}, of them preempted: {preempted}")));
    }
    fields.extend(row.has("phase_us").then(|| ("mean by phase", phases(row))));
    let mut parts = vec![table::fields(&fields), text_histogram(latencies)];
    if row.has("trials") {
        let columns = [ARRIVALS, FRAMES, MISSES, PREEMPTED_MISSES, PASSES];
        parts.push(columns::text(&row.rows("trials"), &columns));
    }
    parts.join("\n")
}

fn phases(row: &Row) -> String {
    let times = row.part("phase_us");
    let phase = |name: &String| format!("{name} {:.2} us", times.number(name).unwrap_or(f64::NAN));
    times.0.keys().map(phase).collect::<Vec<_>>().join(", ")
}

/// A line for each run of a sweep.
pub(super) fn overview(rows: &[Row], has_deadline: bool) -> String {
    let mut columns = vec![CODE, EBN0, ISA, PRECISION, THREADS];
    if rows[0].has("trials") {
        columns.extend([SUSTAINED, SUSTAINED_MBPS]);
    } else if rows[0].has("arrival_rate") {
        columns.push(ARRIVALS);
    }
    columns.extend([FER, ITERATIONS, P50, P99, P999, MAX, PREEMPTED, OTHERS_MAX]);
    columns.extend(has_deadline.then_some(MISSES));
    let mut cells = columns::cells(rows, &columns);
    if rows[0].has("phase_us") {
        let times = ["mean by phase".into()].into_iter().chain(rows.iter().map(phases));
        cells.iter_mut().zip(times).for_each(|(line, cell)| line.push(cell));
    }
    comparison::machines(rows, None) + &table::aligned(&cells)
}
