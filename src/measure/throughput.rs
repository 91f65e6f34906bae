//! Throughput on pinned workers.

use super::{PhaseTimes, limit::box_plus_seconds};
use crate::{
    decode::Sample,
    frame::{Decoder, Report},
    runtime::Pool,
    simulate::{Counts, FrameSet},
};
use anyhow::{Result, ensure};
use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

const FITS: &str = "the set has the code's lengths";

pub(crate) struct Throughput {
    /// Frames a second in each repeat, slowest first.
    pub frame_rates: Vec<f64>,
    /// Over the distinct frames.
    pub counts: Counts,
    /// The time of one whole iteration's work.
    pub pass_seconds: f64,
    /// The time of its box-plus operations alone.
    pub limit_seconds: Option<f64>,
    /// The share of a frame's time that is not in its iterations.
    pub overhead: f64,
}

/// Sums over some calls of the decoder, in seconds but for `passes`.
#[derive(Default)]
struct Profile {
    iterating: f64,
    total: f64,
    passes: f64,
    limit: f64,
}

/// The frames of a set that one call decodes, and room for their results.
struct Slice<'a, S> {
    first: usize,
    llrs: &'a [S],
    payloads: Vec<u8>,
    reports: Vec<Report>,
}

impl Throughput {
    /// Decodes the set once to check it, once more to time its phases, and then round and round.
    pub fn measure<S: Sample>(
        pool: &mut Pool,
        frames: &FrameSet<S>,
        each: Duration,
        repeats: usize,
    ) -> Result<Self> {
        let (llrs, sent) = frames.frames(0, frames.count);
        let (mut decoded, mut reports) =
            (vec![0; sent.len()], vec![Report::default(); frames.count]);
        pool.decode_batch(llrs, &mut decoded, &mut reports)?;
        let (mut counts, bytes) = (Counts::default(), pool.code().payload_bytes());
        for ((sent, payload), report) in sent.chunks(bytes).zip(decoded.chunks(bytes)).zip(&reports)
        {
            counts.add(&Counts::of_frame(sent, payload, report));
        }

        let (profile, plan) = (Mutex::new(Profile::default()), pool.compiled().plan().cloned());
        circulate(
            pool,
            frames,
            (each, frames.count),
            |decoder, Slice { llrs, payloads, reports, .. }| {
                let mut phases = PhaseTimes::new(0);
                decoder.decode_probed(llrs, payloads, reports, &[], &mut phases).expect(FITS);
                // The worker takes the limit right after its frames, because a core's speed varies.
                let limit = plan.as_deref().map_or(0.0, box_plus_seconds);
                let mut sum = profile.lock().unwrap_or_else(PoisonError::into_inner);
                sum.iterating += phases.iteration_seconds();
                sum.total += phases.seconds().iter().sum::<f64>();
                sum.passes += phases.passes;
                sum.limit += limit * phases.passes;
            },
        )?;
        let Profile { iterating, total, passes, limit } = profile.into_inner().unwrap_or_default();

        let has_changed = AtomicBool::new(false);
        let decode = |decoder: &mut Decoder, slice: &mut Slice<S>| {
            decoder.decode_batch(slice.llrs, &mut slice.payloads, &mut slice.reports).expect(FITS);
            has_changed
                .fetch_or(!decoded[slice.first * bytes..].starts_with(&slice.payloads), Relaxed);
        };
        let timings = (0..repeats).map(|_| circulate(pool, frames, (each, usize::MAX), decode));
        let mut frame_rates = timings.collect::<Result<Vec<_>>>()?;
        ensure!(
            !has_changed.into_inner() || pool.compiled().options().deadline.is_some(),
            "a frame decoded differently the second time"
        );
        frame_rates.sort_by(f64::total_cmp);
        Ok(Self {
            frame_rates,
            counts,
            pass_seconds: iterating / passes,
            limit_seconds: plan.map(|_| limit / passes),
            overhead: 1.0 - iterating / total,
        })
    }
}

/// Keeps the workers busy with slices of the set, round and round, until the time is up or `most`
/// frames are done. Returns the frames a second.
fn circulate<S: Sample>(
    pool: &mut Pool,
    frames: &FrameSet<S>,
    (time, most): (Duration, usize),
    work: impl Fn(&mut Decoder, &mut Slice<S>) + Sync,
) -> Result<f64> {
    let (per_call, started, done) =
        (pool.compiled().frames_per_call(), Instant::now(), AtomicUsize::new(0));
    let goes_on = |done: usize| done == 0 || done < most && started.elapsed() < time;
    let starts =
        (0..frames.count).step_by(per_call).cycle().take_while(|_| goes_on(done.load(Relaxed)));
    pool.for_each(starts, |decoder, first| {
        let count = per_call.min(frames.count - first);
        let (llrs, sent) = frames.frames(first, count);
        let (payloads, reports) = (vec![0; sent.len()], vec![Report::default(); count]);
        work(decoder, &mut Slice { first, llrs, payloads, reports });
        done.fetch_add(count, Relaxed);
    })?;
    Ok(done.load(Relaxed) as f64 / started.elapsed().as_secs_f64())
}
