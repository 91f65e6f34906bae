//! The time that single frames take.

use super::{Case, Frames, PhaseTimes, Row, Span, machine, stopwatch::Stopwatch};
use crate::{
    frame::{Decoder, Report, Stop},
    runtime::{Mode, Pool},
    simulate::Counts,
};
use anyhow::Result;
use hdrhistogram::Histogram;
use std::{
    collections::VecDeque,
    hint::{black_box, spin_loop},
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

/// The keys of a row's percentiles, and the share of the frames that each lies above.
pub(crate) const PERCENTILES: [(&str, f64); 5] =
    [("p50_us", 0.5), ("p90_us", 0.9), ("p99_us", 0.99), ("p999_us", 0.999), ("max_us", 1.0)];

/// Larger than the last-level cache that one core reaches on current CPUs.
const EVICTION_BYTES: usize = 128 << 20;
const WARM_UP_FRAMES: usize = 16;
/// So close to an arrival, a worker makes no more system calls.
const LAST_STRETCH: Duration = Duration::from_micros(5);

/// How frames are offered to a pool.
#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    pub frames: usize,
    /// Frames a second. Without it, a frame arrives when a worker is free.
    pub arrival_rate: Option<f64>,
    pub cold: bool,
    /// With this, the decoder reads the clock between phases, and so many spans are kept.
    pub spans: Option<usize>,
    /// The run ends early once more frames than this have missed the deadline.
    pub most_misses: Option<u64>,
}

pub(crate) struct Latencies {
    pub nanoseconds: Histogram<u64>,
    /// Of the frames that no preemption delayed, if the system lets us tell.
    pub unpreempted: Option<Histogram<u64>>,
    pub phases: Option<PhaseTimes>,
    /// Frames that were cut short for the deadline, or came out after it.
    pub(super) deadline_misses: u64,
    pub(super) preempted_misses: u64,
    counts: Counts,
    distinct_frames: u64,
    /// From the first arrival to the end.
    seconds: f64,
}

/// What became of one frame.
#[derive(Clone, Copy)]
struct Timing {
    arrival: Instant,
    end: Instant,
    was_preempted: bool,
    was_cut: bool,
    counts: Counts,
}

impl Latencies {
    pub(super) fn empty() -> Self {
        let an_hour = 3_600_000_000_000;
        let histogram = || Histogram::new_with_max(an_hour, 3).expect("the bounds are valid");
        Self {
            nanoseconds: histogram(),
            unpreempted: Stopwatch::sees_preemption().then(histogram),
            phases: None,
            deadline_misses: 0,
            preempted_misses: 0,
            counts: Counts::default(),
            distinct_frames: 0,
            seconds: 0.0,
        }
    }

    pub fn measure(pool: &mut Pool, case: &Case, frames: &Frames, load: Load) -> Result<Self> {
        let workers = if case.pool.mode == Mode::Latency { 1 } else { pool.threads() };
        let result = Self { phases: load.spans.map(|_| PhaseTimes::new(0)), ..Self::empty() };
        let run = Run {
            frames,
            load,
            workers,
            eviction: vec![1; if load.cold { EVICTION_BYTES } else { 0 }],
            next_frame: AtomicUsize::new(0),
            first_arrival: OnceLock::new(),
            exit: Mutex::new(Exit::new(result, case.decoding.deadline)),
        };
        pool.for_each(0..workers, |decoder, worker| run.work(decoder, worker))?;
        let mut result = run.exit.into_inner().unwrap_or_else(PoisonError::into_inner).result;
        result.seconds = run.first_arrival.get().map_or(0.0, |first| first.elapsed().as_secs_f64());
        result.distinct_frames = result.counts.frames.min(frames.count() as u64);
        Ok(result)
    }

    /// Adds a run on other frames.
    pub(super) fn add(&mut self, other: &Self) -> Result<()> {
        self.nanoseconds.add(&other.nanoseconds)?;
        if let Some((ours, theirs)) = self.unpreempted.as_mut().zip(other.unpreempted.as_ref()) {
            ours.add(theirs)?;
        }
        self.counts.add(&other.counts);
        self.deadline_misses += other.deadline_misses;
        self.preempted_misses += other.preempted_misses;
        self.distinct_frames += other.distinct_frames;
        self.seconds += other.seconds;
        Ok(())
    }

    pub(super) fn frames_per_second(&self) -> f64 {
        self.counts.frames as f64 / self.seconds
    }

    pub(super) fn median_us(&self) -> f64 {
        self.nanoseconds.value_at_quantile(0.5) as f64 / 1e3
    }

    /// How the frames fared against the deadline at this load.
    pub(super) fn misses(&self, load: &Load) -> Row {
        Row::default()
            .with("arrival_rate", load.arrival_rate)
            .with("frames", self.counts.frames)
            .with("deadline_misses", self.deadline_misses)
            .with("preempted_misses", self.unpreempted.as_ref().map(|_| self.preempted_misses))
    }

    /// What `latency --json` gives.
    pub fn row(&self, pool: &Pool, case: &Case, load: &Load) -> Row {
        let percentiles = |prefix: &str, nanoseconds: Option<&Histogram<u64>>| {
            PERCENTILES.into_iter().fold(Row::default(), |row, (key, share)| {
                let us = nanoseconds.map(|all| all.value_at_quantile(share) as f64 / 1e3);
                row.with(&format!("{prefix}{key}"), us)
            })
        };
        let unpreempted = self.unpreempted.as_ref();
        let phase_us = self.phases.as_ref().map(|phases| {
            let totals = PhaseTimes::NAMES.into_iter().zip(phases.seconds());
            totals.fold(Row::default(), |row, (name, total)| {
                row.with(name, total * 1e6 / self.counts.frames as f64)
            })
        });
        case.settings(pool)
            .with("cold", load.cold)
            .and(self.misses(load))
            .and(percentiles("", Some(&self.nanoseconds)))
            .with("mean_us", self.nanoseconds.mean() / 1e3)
            .with("preempted_frames", unpreempted.map(|rest| self.counts.frames - rest.len()))
            .and(percentiles("unpreempted_", unpreempted.filter(|rest| !rest.is_empty())))
            .and(case.errors(&self.counts, self.distinct_frames))
            .with("phase_us", phase_us)
            .and(machine::identity())
    }
}

/// Where frames leave the workers, and are counted.
struct Exit {
    result: Latencies,
    deadline: Option<Duration>,
    /// The frames from `next` on, of which some are done already.
    waiting: VecDeque<Option<Timing>>,
    next: usize,
    last: Option<Timing>,
}

impl Exit {
    fn new(result: Latencies, deadline: Option<Duration>) -> Self {
        Self { result, deadline, waiting: VecDeque::new(), next: 0, last: None }
    }

    /// As in a pool, a frame comes out only after all those that arrived before it.
    fn pass_in_order(&mut self, frame: usize, timing: Timing) {
        let place = frame - self.next;
        self.waiting.resize(self.waiting.len().max(place + 1), None);
        self.waiting[place] = Some(timing);
        while let Some(&Some(mut timing)) = self.waiting.front() {
            if let Some(last) = self.last.filter(|last| last.end > timing.end) {
                timing.end = last.end;
                timing.was_preempted |= last.was_preempted;
            }
            self.waiting.pop_front();
            (self.next, self.last) = (self.next + 1, Some(timing));
            self.pass(timing);
        }
    }

    fn pass(&mut self, timing: Timing) {
        let (result, latency) = (&mut self.result, timing.end - timing.arrival);
        result.nanoseconds.saturating_record(latency.as_nanos() as u64);
        if let Some(unpreempted) = result.unpreempted.as_mut().filter(|_| !timing.was_preempted) {
            unpreempted.saturating_record(latency.as_nanos() as u64);
        }
        let is_miss = timing.was_cut || self.deadline.is_some_and(|deadline| latency > deadline);
        result.deadline_misses += u64::from(is_miss);
        result.preempted_misses += u64::from(is_miss && timing.was_preempted);
        result.counts.add(&timing.counts);
    }
}

/// What the workers share. Each takes the next frame, and spins until that has arrived.
struct Run<'a> {
    frames: &'a Frames,
    load: Load,
    workers: usize,
    eviction: Vec<u8>,
    next_frame: AtomicUsize,
    first_arrival: OnceLock<Instant>,
    exit: Mutex<Exit>,
}

impl Run<'_> {
    fn exit(&self) -> MutexGuard<'_, Exit> {
        self.exit.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, decoder: &mut Decoder, worker: usize) {
        let (Self { frames, load, .. }, code) = (self, decoder.code());
        let (payload, report) = (&mut vec![0; code.payload_bytes()], &mut [Report::default()]);
        for frame in 0..WARM_UP_FRAMES.min(frames.count()) {
            frames.decode(decoder, frame, (payload, report), None);
        }
        let mut phases = load.spans.map(|spans| PhaseTimes::new(spans / self.workers));
        let period = load.arrival_rate.map(|rate| Duration::from_secs_f64(1.0 / rate));
        let first = *self.first_arrival.get_or_init(|| Instant::now() + period.unwrap_or_default());
        // It runs from when the worker was last idle, since a preemption also delays the queue.
        let mut watch = Stopwatch::start();
        loop {
            let frame = self.next_frame.fetch_add(1, Relaxed);
            if frame >= load.frames {
                break;
            }
            let (llrs, sent) = frames.frame(frame % frames.count());
            let scheduled = period.map(|period| first + period.mul_f64(frame as f64));
            // A frame that is already late gets no preparation, which would only add to the queue.
            if scheduled.is_none_or(|arrival| Instant::now() < arrival) {
                touch(if load.cold { &self.eviction } else { llrs });
                watch = scheduled.map_or_else(Stopwatch::start, |arrival| wait(arrival, watch));
            }

            let start = phases.as_mut().map_or_else(Instant::now, PhaseTimes::begin);
            frames.decode(decoder, frame % frames.count(), (payload, report), phases.as_mut());
            let end = Instant::now();

            let timing = Timing {
                arrival: scheduled.unwrap_or(start),
                end,
                was_preempted: watch.was_preempted(end),
                was_cut: report[0].stop == Stop::Deadline,
                counts: Counts::of_frame(sent, payload, &report[0]),
            };
            if let Some(phases) = &mut phases {
                let was_preempted = timing.was_preempted;
                phases.note(Span { was_preempted, ..Span::new("frame", start, end) });
            }
            let mut exit = self.exit();
            match scheduled {
                Some(_) => exit.pass_in_order(frame, timing),
                None => exit.pass(timing),
            }
            if load.most_misses.is_some_and(|most| exit.result.deadline_misses > most) {
                break;
            }
        }
        if let Some((all, mut own)) = self.exit().result.phases.as_mut().zip(phases) {
            own.spans.iter_mut().for_each(|span| span.worker = worker);
            all.add(own);
        }
    }
}

/// Spins until `arrival`. Returns the last stopwatch that started in time, or else `watch`.
fn wait(arrival: Instant, mut watch: Stopwatch) -> Stopwatch {
    loop {
        let newer = Stopwatch::start();
        if newer.started < arrival {
            watch = newer;
        }
        if newer.started + LAST_STRETCH >= arrival {
            break;
        }
    }
    while Instant::now() < arrival {
        spin_loop();
    }
    watch
}

/// Reads a byte of each cache line.
fn touch(bytes: &[u8]) {
    black_box(bytes.iter().step_by(64).fold(0, |sum, byte| sum ^ byte));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_that_waits_behind_a_preempted_one_shares_its_delay_and_its_mark() {
        let (origin, ms) = (Instant::now(), Duration::from_millis);
        let mut exit = Exit::new(Latencies::empty(), Some(ms(5)));
        // Frame n arrives after n ms. The first ends last but one.
        for (frame, end, was_preempted) in
            [(1, 2, false), (2, 3, false), (0, 7, true), (3, 9, false)]
        {
            let (arrival, end) = (origin + ms(frame as u64), origin + ms(end));
            let counts = Counts::default();
            exit.pass_in_order(
                frame,
                Timing { arrival, end, was_preempted, was_cut: false, counts },
            );
        }
        // They take 7, 6, 5 and 6 ms.
        let result = exit.result;
        assert!((result.nanoseconds.mean() / 6e6 - 1.0).abs() < 1e-3);
        assert_eq!((result.deadline_misses, result.preempted_misses), (3, 2));
        assert!(result.unpreempted.is_none_or(|rest| rest.len() == 1));
    }
}
