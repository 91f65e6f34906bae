//! `qcpolar bench`

use super::{
    args::{
        DECIBELS, DecoderArgs, Levels, PoolArgs, ScaleArg, label, levels, load_code, start_pool,
        within, working_ebn0,
    },
    comparison::{Comparison, Saved},
    files,
    table::{self, Style},
};
use crate::{
    Code, DecoderOptions, PoolOptions, Precision, Sample,
    measure::{Machine, Throughput, value_name},
    simulate::{Channel, FrameSet},
};
use anyhow::Result;
use serde::Serialize;
use std::{path::PathBuf, time::Duration};

/// Measure throughput: from LLRs in memory to checked payloads in memory
///
/// Several codes, and lists for --ebn0, --isa, --precision and --threads, are swept.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar bench r12-64k-v2 r12-4k-v2 --ebn0 1.2,2 --isa portable,auto --threads 1,2"
)]
pub(super) struct Args {
    /// Catalog names or code files
    #[arg(required = true, value_name = "CODE")]
    codes: Vec<PathBuf>,
    /// Eb/N0 in dB: X, FROM:STEP:TO or a list [default: a little above the waterfall]
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = levels(DECIBELS))]
    ebn0: Option<Levels>,
    /// The time for each row of results
    #[arg(long, default_value_t = 2.0, value_parser = within(1e-3..=1e6))]
    seconds: f64,
    /// Into how many timings that is cut; the median is reported
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
    /// Give each row's speed as a ratio to that in a file that --json wrote
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    #[command(flatten)]
    frames: FrameArgs,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    decoder: DecoderArgs,
    #[command(flatten)]
    pool: PoolArgs,
}

/// The noisy frames that are made before the clock starts.
#[derive(clap::Args)]
pub(super) struct FrameArgs {
    /// The type of the input LLRs [default: that of --precision]
    #[arg(long, value_enum)]
    llr: Option<Precision>,
    /// The memory for distinct noisy frames, in MiB [default: 32 for `bench`, 256 for `latency`]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u16).range(1..=16384))]
    memory: Option<u16>,
    /// The seed of the frames
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    pub scale: ScaleArg,
}

impl FrameArgs {
    pub fn input_type(&self, options: &DecoderOptions) -> Precision {
        self.llr.unwrap_or(options.precision)
    }

    /// As many frames as the memory holds, up to `most`.
    pub fn make<S: Sample>(
        &self,
        code: &Code,
        ebn0: f64,
        default_mib: u16,
        most: usize,
    ) -> FrameSet<S> {
        let fitting = (usize::from(self.memory.unwrap_or(default_mib)) << 20)
            / (code.transmitted_bits() * size_of::<S>());
        FrameSet::new(code, &Channel::awgn(ebn0, code.rate()), fitting.min(most).max(1), self.seed)
    }
}

#[derive(Serialize)]
struct Row {
    code: String,
    ebn0_db: f64,
    decoder: String,
    schedule: String,
    precision: String,
    llr: String,
    isa: &'static str,
    threads: usize,
    mode: String,
    frames_in_batch: usize,
    payload_mbps: f64,
    payload_mbps_min: f64,
    payload_mbps_max: f64,
    coded_mbps: f64,
    frames_per_second: f64,
    ns_per_bit: f64,
    distinct_frames: u64,
    fer: f64,
    ber: f64,
    undetected_errors: u64,
    mean_iterations: f64,
    /// Box-plus operations for each transmitted bit.
    mean_work: Option<f64>,
    /// One whole iteration's work, which can serve every frame of a batch.
    iteration_us: f64,
    /// The time that its box-plus operations alone would take.
    box_plus_limit_us: Option<f64>,
    box_plus_share: Option<f64>,
    outside_iterations: f64,
    scratch_bytes: usize,
    #[serde(flatten)]
    machine: Machine,
    #[serde(flatten)]
    comparison: Option<Comparison>,
}

impl Args {
    fn measure<S: Sample>(
        &self,
        code: &Code,
        name: &str,
        ebn0: f64,
        options: &DecoderOptions,
        pool: &PoolOptions,
    ) -> Result<Row> {
        let mut workers = start_pool(code, options, pool)?;
        let plan = workers.compiled().plan().cloned();
        // A reference decoder would take minutes over a full set.
        let most = if plan.is_some() {
            1 << 18
        } else {
            ((1 << 21) / options.list / code.transmitted_bits()).max(4)
        };
        let frames = self.frames.make::<S>(code, ebn0, 32, most);
        let each = Duration::from_secs_f64(self.seconds) / self.repeats.into();
        let Throughput { frame_rates, counts, pass_seconds, limit_seconds, overhead } =
            Throughput::measure(&mut workers, &frames, each, self.repeats.into())?;
        let median = frame_rates[frame_rates.len() / 2];
        let mbps = |frame_rate: f64| frame_rate * code.payload_bits() as f64 / 1e6;
        Ok(Row {
            code: name.into(),
            ebn0_db: ebn0,
            decoder: value_name(&options.algorithm),
            schedule: value_name(&workers.compiled().options().schedule),
            precision: value_name(&options.precision),
            llr: value_name(&self.frames.input_type(options)),
            isa: workers.isa().name(),
            threads: workers.threads(),
            mode: value_name(&pool.mode),
            frames_in_batch: plan.map_or(1, |plan| plan.shape.slots),
            payload_mbps: mbps(median),
            payload_mbps_min: mbps(frame_rates[0]),
            payload_mbps_max: mbps(frame_rates[frame_rates.len() - 1]),
            coded_mbps: mbps(median) / code.rate(),
            frames_per_second: median,
            ns_per_bit: 1e3 / mbps(median),
            distinct_frames: counts.frames,
            fer: counts.per_frame(counts.frame_errors),
            ber: counts.per_frame(counts.bit_errors) / code.payload_bits() as f64,
            undetected_errors: counts.undetected_errors,
            mean_iterations: counts.per_frame(counts.iterations),
            mean_work: counts.mean_work(code.transmitted_bits()),
            iteration_us: pass_seconds * 1e6,
            box_plus_limit_us: limit_seconds.map(|limit| limit * 1e6),
            box_plus_share: limit_seconds.map(|limit| limit / pass_seconds),
            outside_iterations: overhead,
            scratch_bytes: workers.compiled().scratch_bytes(),
            machine: Machine::this(),
            comparison: None,
        })
    }
}

fn as_table(rows: &[Row]) -> String {
    let heading = [
        "code", "Eb/N0", "ISA", "type", "threads", "Mb/s", "spread", "coded", "ns/bit", "FER",
        "BER", "frames", "iter", "work", "us/iter", "of limit",
    ];
    let lines = rows.iter().map(|row| {
        let cells = [
            row.code.clone(),
            format!("{:.2}", row.ebn0_db),
            row.isa.into(),
            row.precision.clone(),
            row.threads.to_string(),
            format!("{:.1}", row.payload_mbps),
            format!(
                "{:.0}%",
                100.0 * (row.payload_mbps_max - row.payload_mbps_min) / row.payload_mbps
            ),
            format!("{:.1}", row.coded_mbps),
            format!("{:.2}", row.ns_per_bit),
            format!("{:.1e}", row.fer),
            format!("{:.1e}", row.ber),
            row.distinct_frames.to_string(),
            format!("{:.2}", row.mean_iterations),
            row.mean_work.map_or("-".into(), |work| format!("{work:.2}")),
            format!("{:.2}", row.iteration_us),
            row.box_plus_share.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share)),
        ];
        cells.into_iter().chain(row.comparison.as_ref().map(Comparison::cell)).collect()
    });
    let against =
        rows.iter().any(|row| row.comparison.is_some()).then_some("against the saved row");
    let heading: Vec<_> = heading.into_iter().chain(against).map(String::from).collect();
    let Machine { cpu, compiler, .. } = Machine::this();
    format!("{cpu}; {compiler}\n")
        + &table::aligned(&[heading].into_iter().chain(lines).collect::<Vec<_>>())
}

pub(super) fn run(args: &Args) -> Result<()> {
    let codes = args.codes.iter().map(|source| load_code(source)).collect::<Result<Vec<_>>>()?;
    let saved = args.compare.as_deref().map(Saved::read).transpose()?;
    let sweep: Vec<_> =
        args.decoder.sweep()?.into_iter().map(|options| args.frames.scale.apply(options)).collect();
    codes.iter().try_for_each(|code| sweep.iter().try_for_each(|options| options.check(code)))?;
    let mut pools: Vec<_> =
        args.decoder.threads.iter().map(|&threads| args.pool.options(Some(threads))).collect();
    if pools.is_empty() {
        pools.push(args.pool.options(None));
    }
    let mut rows = Vec::new();
    for (code, source) in codes.iter().zip(&args.codes) {
        for ebn0 in args.ebn0.clone().map_or_else(|| vec![working_ebn0(code)], |levels| levels.0) {
            for (options, pool) in
                sweep.iter().flat_map(|options| pools.iter().map(move |pool| (options, pool)))
            {
                let measure = match args.frames.input_type(options) {
                    Precision::I8 => Args::measure::<i8>,
                    Precision::F32 => Args::measure::<f32>,
                };
                let mut row = measure(args, code, &label(code, source), ebn0, options, pool)?;
                if let Some(saved) = &saved {
                    row.comparison =
                        Some(saved.compare(&serde_json::from_value(serde_json::to_value(&row)?)?));
                }
                rows.push(row);
            }
        }
    }
    let text = match &rows[..] {
        [row] if args.style.json => table::json(row)?,
        _ if args.style.json => table::json(&rows)?,
        _ if args.style.csv => {
            table::csv(&rows.iter().map(serde_json::to_value).collect::<Result<Vec<_>, _>>()?)?
        }
        _ => as_table(&rows),
    };
    files::write(None, text)
}
