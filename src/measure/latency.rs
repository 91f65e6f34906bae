//! The time that single frames take.

use super::{PhaseTimes, Span};
use crate::{
    decode::Sample,
    frame::{Decoder, Report},
    simulate::{Counts, FrameSet},
};
use hdrhistogram::Histogram;
use std::{
    hint::black_box,
    time::{Duration, Instant},
};

/// Larger than the last-level cache that one core reaches on current CPUs.
const EVICTION_BYTES: usize = 128 << 20;
const WARM_UP_FRAMES: usize = 16;

pub(crate) struct Latencies {
    pub nanoseconds: Histogram<u64>,
    pub counts: Counts,
    /// Frames that were cut short for the deadline, or came out after it.
    pub deadline_misses: u64,
    pub phases: Option<PhaseTimes>,
}

/// A whole measurement, which runs on a pinned worker.
pub(crate) struct LatencyTest<S> {
    /// Taken in turn.
    pub set: FrameSet<S>,
    pub frames: usize,
    /// The time between arrivals. Without it, a frame arrives when the last one is done.
    pub period: Option<Duration>,
    pub cold: bool,
    pub deadline: Option<Duration>,
    pub result: Latencies,
}

impl Latencies {
    /// With `phases`, the decoder reads the clock between phases.
    pub fn new(phases: Option<PhaseTimes>) -> Self {
        let an_hour = 3_600_000_000_000;
        let nanoseconds = Histogram::new_with_max(an_hour, 3).expect("the bounds are valid");
        Self { nanoseconds, counts: Counts::default(), deadline_misses: 0, phases }
    }
}

/// Reads a byte of each cache line.
fn touch(bytes: &[u8]) {
    black_box(bytes.iter().step_by(64).fold(0, |sum, byte| sum ^ byte));
}

impl<S: Sample> LatencyTest<S> {
    pub fn run(&mut self, decoder: &mut Decoder) {
        const FITS: &str = "the set has the code's lengths";
        let (mut payload, mut report) =
            (vec![0; decoder.code().payload_bytes()], [Report::default()]);
        let eviction = vec![1; if self.cold { EVICTION_BYTES } else { 0 }];
        for frame in 0..WARM_UP_FRAMES.min(self.set.count) {
            decoder.decode(self.set.frames(frame, 1).0, &mut payload).expect(FITS);
        }
        let first_arrival = Instant::now() + self.period.unwrap_or_default();
        for frame in 0..self.frames {
            let (llrs, sent) = self.set.frames(frame % self.set.count, 1);
            let scheduled = self.period.map(|period| first_arrival + period.mul_f64(frame as f64));
            // A frame that is already late gets no preparation, which would only add to the queue.
            if scheduled.is_none_or(|arrival| Instant::now() < arrival) {
                touch(if self.cold { &eviction } else { bytemuck::cast_slice(llrs) });
            }
            while scheduled.is_some_and(|arrival| Instant::now() < arrival) {
                std::hint::spin_loop();
            }

            let start = self.result.phases.as_mut().map_or_else(Instant::now, PhaseTimes::begin);
            let outcome = match &mut self.result.phases {
                Some(phases) => decoder.decode_probed(llrs, &mut payload, &mut report, &[], phases),
                None => decoder.decode_batch(llrs, &mut payload, &mut report),
            };
            let end = Instant::now();
            outcome.expect(FITS);

            let latency = end - scheduled.unwrap_or(start);
            let Latencies { nanoseconds, counts, deadline_misses, phases } = &mut self.result;
            nanoseconds.saturating_record(latency.as_nanos() as u64);
            counts.add(&Counts::of_frame(sent, &payload, &report[0]));
            let was_cut = report[0].stop == crate::Stop::Deadline;
            *deadline_misses +=
                u64::from(was_cut || self.deadline.is_some_and(|deadline| latency > deadline));
            if let Some(phases) = phases {
                phases.note(Span { name: "frame", start, end });
            }
        }
    }
}
