//! Throughput on a pool's workers.

use super::{Case, Frames, PhaseTimes, Row, limit::box_plus_seconds, machine};
use crate::{
    frame::{Decoder, Phase, Report},
    runtime::Pool,
    simulate::Counts,
};
use anyhow::{Result, ensure};
use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

/// The timings of one case. Those of several tests can take turns, and so meet the same machine.
pub(crate) struct ThroughputTest {
    case: Case,
    circuit: Circuit,
    /// What the frames decoded to the first time, and its errors.
    decoded: Vec<u8>,
    counts: Counts,
    phases: PhaseTimes,
    /// The time that the box-plus operations alone would take, in the frames of `phases`.
    limit_seconds: f64,
    /// Frames a second in each timing.
    frame_rates: Vec<f64>,
}

/// Workers that go round and round a set of frames.
struct Circuit {
    pool: Pool,
    frames: Arc<Frames>,
    /// Each run goes on from the last, so that a slow decoder too gets to see every frame.
    next_call: usize,
}

/// Decodes the frames from an index on, into some payloads and reports.
type Call<'a> = &'a (dyn Fn(&mut Decoder, usize, &mut [u8], &mut [Report]) + Sync);

impl ThroughputTest {
    /// Decodes the frames once to count their errors, and then for up to `time` to time the phases.
    pub fn new(case: Case, mut pool: Pool, frames: Arc<Frames>, time: Duration) -> Result<Self> {
        let (bytes, per_call) = (case.code.payload_bytes(), pool.compiled().frames_per_call());
        let (mut decoded, mut reports) =
            (vec![0; frames.count() * bytes], vec![Report::default(); frames.count()]);
        let calls = decoded.chunks_mut(per_call * bytes).zip(reports.chunks_mut(per_call));
        pool.for_each(calls.enumerate(), |decoder, (call, outputs)| {
            frames.decode(decoder, call * per_call, outputs, None)
        })?;
        let mut counts = Counts::default();
        for (index, (payload, report)) in decoded.chunks(bytes).zip(&reports).enumerate() {
            counts.add(&Counts::of_frame(frames.frame(index).1, payload, report));
        }

        let (sums, plan) = (Mutex::new((PhaseTimes::new(0), 0.0)), pool.compiled().plan().cloned());
        let mut circuit = Circuit { pool, frames: frames.clone(), next_call: 0 };
        circuit.run(time, frames.count(), &|decoder, first, payloads, reports| {
            let mut phases = PhaseTimes::new(0);
            frames.decode(decoder, first, (payloads, reports), Some(&mut phases));
            // The worker takes the limit right after its frames, because a core's speed varies.
            let limit = plan.as_deref().map_or(0.0, box_plus_seconds);
            let mut sums = sums.lock().unwrap_or_else(PoisonError::into_inner);
            sums.1 += limit * reports.iter().map(|report| report.box_plus).sum::<u64>() as f64;
            sums.0.add(phases);
        })?;
        let (phases, limit_seconds) = sums.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { case, circuit, decoded, counts, phases, limit_seconds, frame_rates: Vec::new() })
    }

    /// Adds a timing of about this length.
    pub fn time(&mut self, time: Duration) -> Result<()> {
        let (frames, has_changed) = (self.circuit.frames.clone(), AtomicBool::new(false));
        let (decoded, bytes) = (&self.decoded, self.case.code.payload_bytes());
        let rate = self.circuit.run(time, usize::MAX, &|decoder, first, payloads, reports| {
            frames.decode(decoder, first, (payloads, reports), None);
            has_changed.fetch_or(!decoded[first * bytes..].starts_with(payloads), Relaxed);
        })?;
        let may_change = self.case.decoding.deadline.is_some() || self.case.decoding.pace.is_some();
        ensure!(
            may_change || !has_changed.into_inner(),
            "a frame decoded differently the second time"
        );
        self.frame_rates.push(rate);
        Ok(())
    }

    /// What `bench --json` gives.
    pub fn row(&self) -> Row {
        let (code, compiled) = (&self.case.code, self.circuit.pool.compiled());
        let megabits = code.payload_bits() as f64 / 1e6;
        let speeds = self.frame_rates.iter().map(|rate| rate * megabits).collect();
        let row = (self.case.settings(&self.circuit.pool))
            .with("frames_in_batch", compiled.slots())
            .with_spread("payload_mbps", speeds);
        let mbps = row.number("payload_mbps").unwrap_or(f64::NAN);
        let seconds = self.phases.seconds();
        let share = |phase: Phase| seconds[phase as usize] / seconds.iter().sum::<f64>();
        let (iterating, passes) = (seconds[Phase::Iteration as usize], self.phases.passes);
        let limit = compiled.plan().map(|_| self.limit_seconds);
        row.with("coded_mbps", mbps / code.rate())
            .with("frames_per_second", mbps / megabits)
            .with("ns_per_bit", 1e3 / mbps)
            .and(self.case.errors(&self.counts, self.counts.frames))
            // One whole iteration's work, which can serve every frame of a batch.
            .with("iteration_us", iterating / passes * 1e6)
            .with("box_plus_limit_us", limit.map(|limit| limit / passes * 1e6))
            .with("box_plus_share", limit.map(|limit| limit / iterating))
            .with("outside_iterations", 1.0 - share(Phase::Iteration))
            .with("input_share", share(Phase::Input))
            .with("outer_code_share", share(Phase::OuterCode))
            .with("scratch_bytes", compiled.scratch_bytes())
            .and(machine::identity())
    }
}

impl Circuit {
    /// Keeps the workers busy until the time is up or `most` frames are done. Returns the frames a
    /// second.
    fn run(&mut self, time: Duration, most: usize, call: Call) -> Result<f64> {
        let (count, bytes) = (self.frames.count(), self.pool.code().payload_bytes());
        let (per_call, next_call) = (self.pool.compiled().frames_per_call(), &mut self.next_call);
        let (started, done) = (Instant::now(), AtomicUsize::new(0));
        let firsts = std::iter::from_fn(|| {
            let done = done.load(Relaxed);
            (done == 0 || done < most && started.elapsed() < time).then(|| {
                let first = *next_call * per_call;
                *next_call = (*next_call + 1) % count.div_ceil(per_call);
                first
            })
        });
        self.pool.for_each(firsts, |decoder, first| {
            let frames = per_call.min(count - first);
            let reports = &mut vec![Report::default(); frames];
            call(decoder, first, &mut vec![0; frames * bytes], reports);
            done.fetch_add(frames, Relaxed);
        })?;
        Ok(done.load(Relaxed) as f64 / started.elapsed().as_secs_f64())
    }
}
