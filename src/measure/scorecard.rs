//! A fixed set of measurements that describes a machine.
//!
//! The rows take turns in short rounds. So each meets the machine's slow and fast moments, and its
//! spread says how far another run may differ.

use super::{
    Case, Frames, Latencies, Load, Row, ThroughputTest, encoding::EncodingTest, machine,
    noise::Monitor, self_check,
};
use crate::{
    code::Code,
    decode::Precision,
    frame::{Decoder, DecoderOptions, Isa, Scale},
    limits,
    runtime::{Mode, Pool, PoolOptions},
};
use anyhow::Result;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// It changes only if a key changes its meaning. New keys and rows may appear without that.
pub(crate) const FORMAT: u32 = 1;

/// Codes, each at an Eb/N0 where it rarely loses a frame. The levels are fixed, so that the rows of
/// different builds match.
const MAIN: (&str, f64) = ("r12-64k-v2", 1.2);
const LENGTHS: [(&str, f64); 5] =
    [("r12-1k-v2", 2.7), ("r12-4k-v2", 1.7), ("r12-16k-v2", 1.3), MAIN, ("r12-1m-v2", 1.0)];
const RATES: [(&str, f64); 7] = [
    ("r14-64k-v2", 0.3),
    ("r13-64k-v2", 0.5),
    MAIN,
    ("r23-64k-v2", 2.0),
    ("r34-64k-v2", 2.5),
    ("r56-64k-v2", 3.2),
    ("r910-64k-v2", 4.0),
];
const LEVELS_DB: [f64; 6] = [0.9, 1.0, MAIN.1, 1.5, 2.0, 3.0];
const LATENCIES: [(&str, f64); 6] =
    [LENGTHS[0], LENGTHS[1], LENGTHS[2], (MAIN.0, 1.0), MAIN, (MAIN.0, 2.0)];

/// The scalar back end and f32 are many times slower, and get fewer frames by this factor.
const SLOWNESS: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// For the timings of throughput, all together.
    pub seconds: f64,
    pub rounds: usize,
    /// The distinct frames of a row of throughput, and of one round of a row of latency.
    pub set_bytes: usize,
}

impl Effort {
    pub const QUICK: Self = Self { seconds: 4.5, rounds: 9, set_bytes: 4 << 20 };
    pub const FULL: Self = Self { seconds: 40.0, rounds: 15, set_bytes: 16 << 20 };

    /// Gives a slow machine or an emulator fewer frames, so that it too takes about the usual time.
    fn for_this_machine(mut self) -> Result<Self> {
        const FULL_SETS_MBPS: f64 = 40.0;
        const LEAST_BYTES: usize = 1 << 18;
        let mut trial = LatencyTest::new(MAIN)?;
        trial.time(LEAST_BYTES)?;
        let mut mbps =
            1e3 * trial.case.code.payload_bits() as f64 / trial.all.nanoseconds.min() as f64;
        while mbps < FULL_SETS_MBPS && self.set_bytes > LEAST_BYTES {
            (mbps, self.set_bytes) = (2.0 * mbps, self.set_bytes / 2);
        }
        Ok(self)
    }
}

/// Is told the stage, and the share of all the work that is done.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(&'static str, f64);

/// What `scorecard.json` holds. If the self-check fails, nothing is measured.
pub(crate) fn measure(effort: Effort, progress: Progress) -> Result<Row> {
    let (started, mut monitor) = (Instant::now(), Monitor::start());
    progress("self-check", 0.0);
    let self_check = self_check::run()?;
    let [throughput, encoding, latency] = match self_check.get("ok").as_bool() {
        Some(true) => measure_speeds(effort.for_this_machine()?, &mut monitor, progress)?,
        _ => Default::default(),
    };
    let spreads = throughput.iter().filter_map(|row| row.spread("payload_mbps")).collect();
    Ok(Row::default()
        .with("format", FORMAT)
        .with("seconds", started.elapsed().as_secs_f64())
        .with("rounds", effort.rounds)
        .with("machine", machine::details().and(monitor.row(spreads)))
        .with("self_check", self_check)
        .with("throughput", throughput)
        .with("encoding", encoding)
        .with("latency", latency))
}

fn measure_speeds(
    effort: Effort,
    monitor: &mut Monitor,
    progress: Progress,
) -> Result<[Vec<Row>; 3]> {
    const PREPARING: f64 = 0.1;
    let cases = throughput_cases()?;
    let mut encoders = Vec::new();
    for (name, _) in LENGTHS {
        encoders.push(EncodingTest::new(&Code::named(name)?));
    }
    let timings = effort.rounds * (cases.len() + encoders.len());
    let time = Duration::from_secs_f64(effort.seconds / timings as f64);

    let (mut decoders, mut sets) = (Vec::new(), Sets::default());
    for (index, (case, _)) in cases.iter().enumerate() {
        progress("preparing", PREPARING * index as f64 / cases.len() as f64);
        let pool = Pool::new(&case.code, &case.decoding, &case.pool)?;
        decoders.push(ThroughputTest::new(case.clone(), pool, sets.get(case, effort), time)?);
    }
    let mut latencies = LATENCIES.map(LatencyTest::new).into_iter().collect::<Result<Vec<_>>>()?;

    for round in 0..effort.rounds {
        for (index, test) in decoders.iter_mut().enumerate() {
            let done = (round as f64 + index as f64 / cases.len() as f64) / effort.rounds as f64;
            progress("measuring", PREPARING + (1.0 - PREPARING) * done);
            test.time(time)?;
        }
        encoders.iter_mut().try_for_each(|test| test.time(time))?;
        monitor.sample_clock();
        latencies.iter_mut().try_for_each(|test| test.time(effort.set_bytes))?;
    }
    let throughput = decoders.iter().zip(cases);
    Ok([
        throughput.map(|(test, (_, groups))| test.row().with("groups", groups)).collect(),
        encoders.iter().map(EncodingTest::row).collect(),
        latencies.iter().map(LatencyTest::row).collect(),
    ])
}

/// On one thread, with the defaults of `bench`.
fn plain_case((name, ebn0_db): (&str, f64)) -> Result<Case> {
    Ok(Case {
        name: name.into(),
        code: Code::named(name)?,
        ebn0_db,
        llr: Precision::I8,
        decoding: DecoderOptions { batch: true, ..DecoderOptions::default() },
        pool: PoolOptions { threads: Some(1), ..PoolOptions::default() },
    })
}

/// Each case once, with the groups of rows that it is shown in.
fn throughput_cases() -> Result<Vec<(Case, Vec<&'static str>)>> {
    let mut cases: Vec<(Case, Vec<_>)> = Vec::new();
    let mut add = |group: &'static str, case: Case| {
        let is_same = |other: &Case| {
            (&other.name, other.ebn0_db, &other.decoding, &other.pool)
                == (&case.name, case.ebn0_db, &case.decoding, &case.pool)
        };
        match cases.iter_mut().find(|(other, _)| is_same(other)) {
            Some((_, groups)) => groups.push(group),
            None => cases.push((case, vec![group])),
        }
    };
    let main = plain_case(MAIN)?;
    let varied = |decoding| Case { decoding, ..main.clone() };
    let chosen = Decoder::new(&main.code, &main.decoding)?.isa();
    for isa in machine::isas() {
        let isa = if isa == chosen { Isa::Auto } else { isa };
        for ebn0_db in LEVELS_DB {
            let case = Case { ebn0_db, ..varied(DecoderOptions { isa, ..main.decoding.clone() }) };
            let groups = [("curves", true), ("ebn0", isa == Isa::Auto), ("isa", ebn0_db == MAIN.1)];
            for (group, _) in groups.into_iter().filter(|&(_, is_member)| is_member) {
                add(group, case.clone());
            }
        }
    }
    for (group, codes) in [("lengths", &LENGTHS[..]), ("rates", &RATES)] {
        for &code in codes {
            add(group, plain_case(code)?);
        }
    }
    let cores = machine::cores().min(limits::THREADS);
    let doublings = (0..).map(|power| 1 << power).take_while(|&threads| threads < cores);
    for threads in doublings.chain([cores]) {
        let pool = PoolOptions { threads: Some(threads), ..PoolOptions::default() };
        add("threads", Case { pool, ..main.clone() });
    }
    add("options", varied(DecoderOptions { llr_scale: Scale::Auto, ..main.decoding.clone() }));
    let floats = varied(DecoderOptions { precision: Precision::F32, ..main.decoding.clone() });
    add("options", Case { llr: Precision::F32, ..floats });
    for &short in &LENGTHS[..2] {
        add("options", Case { decoding: DecoderOptions::default(), ..plain_case(short)? });
    }
    Ok(cases)
}

/// Cases that differ only in their decoder share their frames, and with them the memory.
#[derive(Default)]
struct Sets(Vec<(String, Arc<Frames>)>);

impl Sets {
    fn get(&mut self, case: &Case, effort: Effort) -> Arc<Frames> {
        let is_slow = case.decoding.isa == Isa::Scalar || case.llr == Precision::F32;
        let most =
            effort.set_bytes / case.code.transmitted_bits() / if is_slow { SLOWNESS } else { 1 };
        let key = format!("{} {} {:?} {most}", case.name, case.ebn0_db, case.llr);
        if let Some((_, frames)) = self.0.iter().find(|(known, _)| *known == key) {
            return frames.clone();
        }
        let frames = Arc::new(case.frames(effort.set_bytes, most, 1));
        self.0.push((key, frames.clone()));
        frames
    }
}

/// Frames back to back on one thread. Each round has new ones, since a tail needs many.
struct LatencyTest {
    case: Case,
    pool: Pool,
    all: Latencies,
    medians_us: Vec<f64>,
}

impl LatencyTest {
    fn new(code: (&str, f64)) -> Result<Self> {
        let mut case = plain_case(code)?;
        case.pool.mode = Mode::Latency;
        let pool = Pool::new(&case.code, &DecoderOptions::default(), &case.pool)?;
        Ok(Self { case, pool, all: Latencies::empty(), medians_us: Vec::new() })
    }

    fn time(&mut self, set_bytes: usize) -> Result<()> {
        // More short frames than this would only take time.
        let (most, seed) = (set_bytes >> 14, 1 + self.medians_us.len() as u64);
        let frames = self.case.frames(set_bytes, most, seed);
        let load = Load { frames: frames.count(), ..Load::default() };
        let round = Latencies::measure(&mut self.pool, &self.case, &frames, load)?;
        self.medians_us.push(round.median_us());
        self.all.add(&round)
    }

    fn row(&self) -> Row {
        let row = self.all.row(&self.pool, &self.case, &Load::default());
        row.with_spread("p50_us", self.medians_us.clone()).with("p50_us", self.all.median_us())
    }
}
