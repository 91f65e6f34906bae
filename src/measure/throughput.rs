//! Throughput on pinned workers.

use super::{FrameSet, PhaseTimes, counts::Counts, limit::box_plus_seconds};
use crate::{
    Decoder, Report, Sample,
    decode::Plan,
    runtime::{Crew, Job},
};
use anyhow::{Context, Result, ensure};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// Some frames of the set, and room for their results.
pub(crate) struct Slice<S> {
    frames: Arc<FrameSet<S>>,
    first: usize,
    payloads: Vec<u8>,
    reports: Vec<Report>,
    profile: Option<Profile>,
}

struct Profile {
    phases: PhaseTimes,
    plan: Option<Arc<Plan>>,
    /// Taken by the worker right after the frames, because a core's speed varies.
    limit_seconds: Option<f64>,
}

impl<S: Sample> Job for Slice<S> {
    fn run(&mut self, decoder: &mut Decoder) {
        let (llrs, sent) = self.frames.frames(self.first, self.reports.len());
        self.payloads.resize(sent.len(), 0);
        let outcome = match &mut self.profile {
            Some(Profile { phases, plan, limit_seconds }) => {
                phases.begin();
                let outcome =
                    decoder.decode_probed(llrs, &mut self.payloads, &mut self.reports, phases);
                *limit_seconds = plan.as_deref().map(box_plus_seconds);
                outcome
            }
            None => decoder.decode_batch(llrs, &mut self.payloads, &mut self.reports),
        };
        outcome.expect("the set has the code's lengths");
    }
}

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

impl Throughput {
    /// Decodes the set once to check it, once more to time its phases, and then round and round.
    pub fn measure<S: Sample>(
        crew: &Crew<Slice<S>>,
        frames: &Arc<FrameSet<S>>,
        each: Duration,
        repeats: usize,
    ) -> Result<Self> {
        let (mut counts, mut decoded) = (Counts::default(), Vec::new());
        let bytes = crew.compiled().code().payload_bytes();
        circulate(crew, frames, false, |slice| {
            let sent = frames.frames(slice.first, slice.reports.len()).1;
            for ((sent, payload), report) in
                sent.chunks(bytes).zip(slice.payloads.chunks(bytes)).zip(&slice.reports)
            {
                counts.add(&Counts::of_frame(sent, payload, report));
            }
            decoded.extend_from_slice(&slice.payloads);
            decoded.len() < frames.count * bytes
        })?;

        let (mut iterating, mut total, mut passes, mut profiled) = (0.0, 0.0, 0.0, 0);
        let mut limit = Some(0.0);
        circulate(crew, frames, true, |slice| {
            if let Some(Profile { phases, limit_seconds, .. }) = &slice.profile {
                limit = limit.zip(*limit_seconds).map(|(sum, pass)| sum + pass * phases.passes);
                iterating += phases.iteration_seconds();
                total += phases.seconds().iter().sum::<f64>();
                passes += phases.passes;
            }
            profiled += slice.reports.len();
            profiled < frames.count && total < each.as_secs_f64()
        })?;

        let (mut frame_rates, mut repeatable) = (Vec::new(), true);
        for _ in 0..repeats {
            let (started, mut done) = (Instant::now(), 0);
            let extra = circulate(crew, frames, false, |slice| {
                done += slice.reports.len();
                repeatable &= decoded[slice.first * bytes..].starts_with(&slice.payloads);
                started.elapsed() < each
            })?;
            frame_rates.push((done + extra) as f64 / started.elapsed().as_secs_f64());
        }
        ensure!(
            repeatable || crew.compiled().options().deadline.is_some(),
            "a frame decoded differently the second time"
        );
        frame_rates.sort_by(f64::total_cmp);
        Ok(Self {
            frame_rates,
            counts,
            pass_seconds: iterating / passes,
            limit_seconds: limit.map(|sum| sum / passes),
            overhead: 1.0 - iterating / total,
        })
    }
}

/// Keeps the workers busy with slices of the set, in order and round and round, until `go_on`
/// says no. Returns how many more frames were under way then, and are now done.
fn circulate<S: Sample>(
    crew: &Crew<Slice<S>>,
    frames: &Arc<FrameSet<S>>,
    profiled: bool,
    mut go_on: impl FnMut(&Slice<S>) -> bool,
) -> Result<usize> {
    let mut starts = (0..frames.count).step_by(crew.compiled().frames_per_call()).cycle();
    let mut submit = |payloads: Vec<u8>, mut reports: Vec<Report>| {
        let first = starts.next().unwrap_or(0);
        reports
            .resize(crew.compiled().frames_per_call().min(frames.count - first), Report::default());
        crew.submit(Slice {
            frames: frames.clone(),
            first,
            payloads,
            reports,
            profile: profiled.then(|| Profile {
                phases: PhaseTimes::new(0),
                plan: crew.compiled().plan().cloned(),
                limit_seconds: None,
            }),
        });
    };
    let receive = || crew.receive().context("a worker has ended");
    (0..crew.capacity()).for_each(|_| submit(Vec::new(), Vec::new()));
    loop {
        let slice = receive()?;
        if !go_on(&slice) {
            break;
        }
        submit(slice.payloads, slice.reports);
    }
    (1..crew.capacity()).map(|_| Ok(receive()?.reports.len())).sum()
}
