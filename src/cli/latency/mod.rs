//! `qcpolar latency`

mod views;

use super::{
    args::{Levels, levels, start_pool, within},
    draw, files, say,
    sweep::{self, Sweep},
};
use crate::{
    DecoderOptions, Mode,
    measure::{Case, Latencies, Load, Row, Sizing},
};
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// A trace keeps about this many spans, from the start.
const TRACE_SPANS: usize = 200_000;

/// Measure the time that single frames take, or the arrival rate that keeps a deadline
///
/// Several codes, and lists for --ebn0, --isa, --precision, --threads and --arrival-rate, are swept.
/// Frames that the system delayed by taking the core away are counted apart, as preempted.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
    qcpolar latency r12-64k-v2 --ebn0 1.2 --arrival-rate 2000 --phases --trace trace.json\n  \
    qcpolar latency r12-64k-v2 --ebn0 1.2 --deadline-us 1000 --miss-share 1e-3 --threads 1,2")]
pub(super) struct Args {
    /// How many frames to time
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
    /// Frames arrive this many times a second, and waiting counts [default: back to back]
    #[arg(long, value_name = "HZ", value_parser = levels(1e-2..=1e9))]
    arrival_rate: Option<Levels>,
    /// Find the highest arrival rate at which at most this share of the frames miss --deadline-us.
    /// Each thread then decodes frames of its own, unless --mode says otherwise
    #[arg(long, value_name = "SHARE", value_parser = within(0.0..=0.5))]
    #[arg(requires = "deadline_us", conflicts_with_all = ["arrival_rate", "cold"])]
    miss_share: Option<f64>,
    /// Flush the caches before each frame, which takes some milliseconds
    #[arg(long)]
    cold: bool,
    /// Time the phases of each frame, at the cost of some clock readings
    #[arg(long)]
    phases: bool,
    /// Draw the histogram, or for a sweep the percentiles
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write a trace of the phases that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    sweep: Sweep,
}

impl Args {
    fn loads(&self) -> Vec<Load> {
        let spans = self.trace.as_ref().map(|_| TRACE_SPANS).or(self.phases.then_some(0));
        let load = Load { frames: self.frames as usize, cold: self.cold, spans, ..Load::default() };
        let at_rate = |&rate: &f64| Load { arrival_rate: Some(rate), ..load };
        self.arrival_rate.as_ref().map_or(vec![load], |rates| rates.0.iter().map(at_rate).collect())
    }

    /// Adds a row for each load, and returns the latencies of the last.
    fn measure(&self, case: &Case, rows: &mut Vec<Row>) -> Result<Option<Latencies>> {
        let one_at_a_time = DecoderOptions { batch: false, ..case.decoding.clone() };
        let pool = &mut start_pool(&case.code, &one_at_a_time, &case.pool)?;
        let (frames, mut last) = (self.sweep.frames(case, 256, self.frames as usize), None);
        for load in self.loads() {
            let (row, latencies) = if let Some(share) = self.miss_share {
                let Sizing { row, latencies } = Sizing::search(pool, case, &frames, load, share)?;
                (row, latencies)
            } else {
                let latencies = Latencies::measure(pool, case, &frames, load)?;
                (latencies.row(pool, case, &load), latencies)
            };
            rows.push(row);
            last = Some(latencies);
        }
        Ok(last)
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mode = if args.miss_share.is_some() { Mode::Throughput } else { Mode::Latency };
    let cases = args.sweep.cases(mode)?;
    let is_single = args.sweep.is_single(cases.len() * args.loads().len());
    ensure!(is_single || args.trace.is_none(), "--trace is of one run, and not of a sweep");
    let inputs: Vec<_> = args.sweep.codes.iter().map(|path| Some(path.as_path())).collect();
    let outputs: Vec<_> =
        [&args.svg, &args.trace].into_iter().flatten().map(|path| Some(path.as_path())).collect();
    files::check_apart(&inputs, &outputs)?;
    outputs.into_iter().try_for_each(files::check_writable)?;
    if let Some(needed) = args.miss_share.map(|share| (3.0 / share).round())
        && needed.is_finite()
        && needed > args.frames.into()
    {
        say(format_args!(
            "warning: to show so small a share of misses, give --frames {needed} or more"
        ));
    }

    let (mut rows, mut last) = (Vec::new(), None);
    sweep::each(&cases, &mut |case| args.measure(case, &mut rows).map(|result| last = result))?;
    let single = last.filter(|_| is_single);

    if let Some(path) = &args.svg {
        let chart = match &single {
            Some(latencies) => views::histogram_chart(&rows[0], latencies),
            None => draw::latency_chart(&draw::series(&rows, None)),
        };
        files::write(Some(path), chart.svg()?)?;
    }
    let phases = single.as_ref().and_then(|latencies| latencies.phases.as_ref());
    if let Some((path, phases)) = args.trace.as_ref().zip(phases) {
        files::write(Some(path), views::trace(&phases.spans))?;
    }
    let has_deadline = cases[0].decoding.deadline.is_some();
    let text = args.sweep.data(&rows)?.unwrap_or_else(|| match &single {
        Some(latencies) => views::profile(&rows[0], latencies, has_deadline),
        None => views::overview(&rows, has_deadline),
    });
    files::write(None, text)
}
