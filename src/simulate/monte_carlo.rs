//! Error rates by simulation. The counts depend on the seed, and not on the threads, except that
//! each thread keeps its own pace.

use super::{Channel, counts::Counts, source::Source};
use crate::{
    code::Code,
    error::Error,
    frame::{Compiled, Decoder, DecoderOptions, Report},
};
use rayon::prelude::*;
use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

/// Threads meet about this often, to look at the limits and show progress.
const ROUND: Duration = Duration::from_millis(200);

/// The frames whose number is `index` modulo `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };
}

/// A point ends at the first of these. The counts are for all shards together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub frames: u64,
    pub frame_errors: u64,
    pub time: Option<Duration>,
}

impl Limits {
    /// This shard's share.
    pub fn of(&self, shard: Shard) -> Limits {
        let frames = self.frames.saturating_sub(shard.index).div_ceil(shard.count);
        Limits { frames, frame_errors: self.frame_errors.div_ceil(shard.count), time: self.time }
    }
}

struct Worker {
    source: Source,
    decoder: Decoder,
    sent: Vec<u8>,
    llrs: Vec<f32>,
    decoded: Vec<u8>,
    reports: Vec<Report>,
}

impl Worker {
    fn run(&mut self, channel: &Channel, frames: &[u64]) -> Vec<Counts> {
        let (llrs, bytes) =
            (self.decoder.code().transmitted_bits(), self.decoder.code().payload_bytes());
        self.llrs.resize(frames.len() * llrs, 0.0);
        self.sent.resize(frames.len() * bytes, 0);
        self.decoded.resize(frames.len() * bytes, 0);
        self.reports.resize(frames.len(), Report::default());
        for (index, &frame) in frames.iter().enumerate() {
            self.source.draw(
                channel,
                frame,
                &mut self.sent[index * bytes..][..bytes],
                &mut self.llrs[index * llrs..][..llrs],
            );
        }
        self.decoder
            .decode_batch(&self.llrs, &mut self.decoded, &mut self.reports)
            .expect("the buffers have the code's lengths");
        let pairs = self.sent.chunks(bytes).zip(self.decoded.chunks(bytes));
        pairs
            .zip(&self.reports)
            .map(|((sent, decoded), report)| Counts::of_frame(sent, decoded, report))
            .collect()
    }
}

pub(crate) struct Simulator {
    threads: rayon::ThreadPool,
    workers: Vec<Mutex<Worker>>,
    /// Frames that are decoded in one call.
    group: usize,
    shard: Shard,
}

impl Simulator {
    /// With no number of `threads` it takes one for each core.
    pub fn new(
        code: &Code,
        options: &DecoderOptions,
        threads: Option<usize>,
        seed: u64,
        shard: Shard,
    ) -> Result<Self, Error> {
        let (compiled, source) = (Compiled::new(code, options)?, Source::new(code, seed));
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .build()
            .map_err(|error| Error::Thread(format!("cannot start the threads: {error}")))?;
        let workers = threads.broadcast(|_| {
            let (sent, llrs, decoded, reports) = Default::default();
            Mutex::new(Worker {
                source: source.clone(),
                decoder: compiled.decoder(),
                sent,
                llrs,
                decoded,
                reports,
            })
        });
        let group = if compiled.slots() > 1 { 16 * compiled.slots() } else { 1 };
        Ok(Self { threads, workers, group, shard })
    }

    /// Carries on from `counts` until a limit is reached, or `go_on` says no after a round.
    pub fn run(
        &self,
        channel: &Channel,
        counts: &mut Counts,
        limits: &Limits,
        mut go_on: impl FnMut(&Counts) -> bool,
    ) {
        let (limits, started) = (limits.of(self.shard), Instant::now());
        let is_done = |counts: &Counts| {
            counts.frames >= limits.frames || counts.frame_errors >= limits.frame_errors
        };
        for worker in &self.workers {
            // A point must not inherit the savings or the debt of the one before.
            let decoder = &mut worker.lock().unwrap_or_else(PoisonError::into_inner).decoder;
            if decoder.options().pace.is_some() {
                *decoder = decoder.clone();
            }
        }
        let mut round = (self.group * self.workers.len()) as u64;
        while !is_done(counts) && limits.time.is_none_or(|time| started.elapsed() < time) {
            let round_started = Instant::now();
            let numbers = counts.frames..limits.frames.min(counts.frames.saturating_add(round));
            let frames: Vec<u64> = numbers
                .map(|own| own.wrapping_mul(self.shard.count).wrapping_add(self.shard.index))
                .collect();
            let outcomes: Vec<Vec<Counts>> = self.threads.install(|| {
                let groups = frames.par_chunks(self.group).map(|frames| {
                    let worker = &self.workers[rayon::current_thread_index().unwrap_or(0)];
                    worker.lock().unwrap_or_else(PoisonError::into_inner).run(channel, frames)
                });
                groups.collect()
            });
            // Counting in order, and not a frame too far, makes the size of a round irrelevant.
            for outcome in outcomes.iter().flatten() {
                if !is_done(counts) {
                    counts.add(outcome);
                }
            }
            if round_started.elapsed() < ROUND / 2 && round < 1 << 17 {
                round *= 2;
            }
            if !go_on(counts) {
                break;
            }
        }
    }
}
