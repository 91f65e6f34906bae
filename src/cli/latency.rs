//! `qcpolar latency`

use super::{
    args::{
        CodeArg, DECIBELS, DecoderArgs, PoolArgs, label, load_code, start_pool, within,
        working_ebn0,
    },
    bench::FrameArgs,
    draw::{Chart, Curve, Panel},
    files, table,
};
use crate::{
    Code, DecoderOptions, Isa, Mode, PoolOptions, Precision, Sample,
    measure::{Latencies, LatencyTest, Machine, PhaseTimes, Span},
};
use anyhow::{Result, ensure};
use hdrhistogram::Histogram;
use serde_json::{Value, json};
use std::{path::PathBuf, time::Duration};

/// A trace keeps about this many spans, from the start.
const TRACE_SPANS: usize = 200_000;

/// Measure the time that single frames take
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar latency r12-64k-v2 --ebn0 1.2 --arrival-rate 2000 --phases --trace trace.json"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    /// Eb/N0 in dB [default: a little above the waterfall]
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = within(DECIBELS))]
    ebn0: Option<f64>,
    /// How many frames to time
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
    /// Frames arrive this many times a second, and waiting counts [default: back to back]
    #[arg(long, value_name = "HZ", value_parser = within(1e-2..=1e9))]
    arrival_rate: Option<f64>,
    /// Flush the caches before each frame, which takes some milliseconds
    #[arg(long)]
    cold: bool,
    /// Time the phases of each frame, at the cost of some clock readings
    #[arg(long)]
    phases: bool,
    /// Draw the histogram
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write a trace of the phases that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: FrameArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
    #[command(flatten)]
    pool: PoolArgs,
}

impl Args {
    /// Also returns the instruction set and the number of threads.
    fn measure<S: Sample>(
        &self,
        code: &Code,
        ebn0: f64,
        options: &DecoderOptions,
        pool: &PoolOptions,
    ) -> Result<(Latencies, Isa, usize)> {
        let mut pool = start_pool(code, options, pool)?;
        let spans = self.trace.as_ref().map(|_| TRACE_SPANS).or(self.phases.then_some(0));
        let mut test = LatencyTest::<S> {
            set: self.source.make(code, ebn0, 256, self.frames as usize),
            frames: self.frames as usize,
            period: self.arrival_rate.map(|rate| Duration::from_secs_f64(1.0 / rate)),
            cold: self.cold,
            deadline: options.deadline,
            result: Latencies::new(spans.map(PhaseTimes::new)),
        };
        pool.for_each([&mut test].into_iter(), |decoder, test| test.run(decoder))?;
        Ok((test.result, pool.isa(), pool.threads()))
    }
}

/// The upper edge in microseconds, and the frames, of bins whose widths grow evenly.
fn bins(nanoseconds: &Histogram<u64>, count: usize) -> Vec<(f64, u64)> {
    let (least, most) = (nanoseconds.min().max(1) as f64, nanoseconds.max() as f64 + 1.0);
    let mut bins: Vec<_> = (1..=count)
        .map(|bin| (least * (most / least).powf(bin as f64 / count as f64) / 1e3, 0))
        .collect();
    for step in nanoseconds.iter_recorded() {
        let bin = bins.partition_point(|&(edge, _)| edge * 1e3 < step.value_iterated_to() as f64);
        bins[bin.min(count - 1)].1 += step.count_at_value();
    }
    bins
}

fn text_histogram(nanoseconds: &Histogram<u64>) -> String {
    let bins = bins(nanoseconds, 16);
    let tallest = bins.iter().map(|&(_, frames)| frames).max().unwrap_or(1);
    let line = |&(edge, frames): &(f64, u64)| {
        format!(
            "<= {edge:>9.1} us {frames:>8} {}\n",
            "#".repeat((frames * 50).div_ceil(tallest) as usize)
        )
    };
    bins.iter().map(line).collect()
}

fn svg_histogram(nanoseconds: &Histogram<u64>, title: String) -> Result<String> {
    let share = |frames: u64| frames as f64 / nanoseconds.len() as f64;
    let bins = bins(nanoseconds, 48);
    let in_bin =
        Curve::through("in this bin", bins.iter().map(|&(edge, frames)| (edge, share(frames))));
    let slower = Curve::through(
        "slower than this",
        (0..bins.len())
            .map(|bin| (bins[bin].0, share(bins[bin + 1..].iter().map(|later| later.1).sum()))),
    );
    let panel = Panel {
        x_label: "Latency (µs)".into(),
        y_label: "Share of frames".into(),
        logarithmic: true,
        curves: vec![in_bin, slower],
    };
    Chart { title, panels: vec![panel] }.svg()
}

/// The Trace Event format.
fn trace(spans: &[Span]) -> String {
    let origin = spans.iter().map(|span| span.start).min();
    let event = |span: &Span| {
        let us = |duration: Duration| duration.as_nanos() as f64 / 1e3;
        let start = us(span.start - origin.unwrap_or(span.start));
        json!({ "name": span.name, "ph": "X", "pid": 1, "tid": 1, "ts": start, "dur": us(span.end - span.start) }).to_string()
    };
    format!(
        "{{\"traceEvents\":[\n{}\n]}}\n",
        spans.iter().map(event).collect::<Vec<_>>().join(",\n")
    )
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let (options, threads) = args.decoder.single()?;
    let options = DecoderOptions { batch: false, ..args.source.scale.apply(options) };
    options.check(&code)?;
    ensure!(
        args.pool.mode != Some(Mode::Throughput),
        "`latency` times one frame at a time, so its threads share that frame"
    );
    let pool = PoolOptions { mode: Mode::Latency, ..args.pool.options(threads) };
    let outputs: Vec<_> =
        [&args.svg, &args.trace].into_iter().flatten().map(|path| Some(path.as_path())).collect();
    files::check_apart(&[Some(&args.code.code)], &outputs)?;
    outputs.into_iter().try_for_each(files::check_writable)?;

    let (name, ebn0) =
        (label(&code, &args.code.code), args.ebn0.unwrap_or_else(|| working_ebn0(&code)));
    let (Latencies { nanoseconds, counts, deadline_misses, phases }, isa, threads) =
        match args.source.input_type(&options) {
            Precision::I8 => args.measure::<i8>(&code, ebn0, &options, &pool)?,
            Precision::F32 => args.measure::<f32>(&code, ebn0, &options, &pool)?,
        };
    if let Some(path) = &args.svg {
        files::write(Some(path), svg_histogram(&nanoseconds, format!("{name} at {ebn0} dB"))?)?;
    }
    if let Some((path, phases)) = args.trace.as_ref().zip(phases.as_ref()) {
        files::write(Some(path), trace(&phases.spans))?;
    }

    let [p50, p99, p999, max] = [0.5, 0.99, 0.999, 1.0]
        .map(|quantile| nanoseconds.value_at_quantile(quantile) as f64 / 1e3);
    let (fer, iterations) =
        (counts.per_frame(counts.frame_errors), counts.per_frame(counts.iterations));
    let phase_us = phases.map(|phases| {
        PhaseTimes::NAMES
            .into_iter()
            .zip(phases.seconds().map(|total| total * 1e6 / counts.frames as f64))
    });
    let machine = Machine::this();
    if args.json {
        let result = json!({
            "code": name, "ebn0_db": ebn0, "frames": counts.frames, "p50_us": p50, "p99_us": p99, "p999_us": p999, "max_us": max,
            "mean_us": nanoseconds.mean() / 1e3, "fer": fer, "mean_iterations": iterations, "deadline_misses": deadline_misses,
            "phase_us": phase_us.map(Value::from_iter), "arrival_rate": args.arrival_rate, "cold": args.cold, "isa": isa.name(), "threads": threads,
        });
        return files::write(
            None,
            table::json(&table::joined([result, serde_json::to_value(machine)?]))?,
        );
    }
    let mut fields = vec![
        ("machine", format!("{}; {}; {} thread(s)", machine.cpu, isa.name(), threads)),
        (
            "frames",
            format!(
                "{} of {name} at {ebn0} dB: FER {fer:.1e}, {iterations:.2} iterations",
                counts.frames
            ),
        ),
        (
            "latency",
            format!("p50 {p50:.1} us, p99 {p99:.1} us, p99.9 {p999:.1} us, max {max:.1} us"),
        ),
    ];
    fields.extend(options.deadline.map(|_| ("deadline misses", deadline_misses.to_string())));
    fields.extend(phase_us.map(|times| {
        (
            "mean by phase",
            times.map(|(name, us)| format!("{name} {us:.2} us")).collect::<Vec<_>>().join(", "),
        )
    }));
    files::write(None, table::fields(&fields) + "\n" + &text_histogram(&nanoseconds))
}
