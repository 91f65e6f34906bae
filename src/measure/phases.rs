//! Where a frame's time goes.

use crate::frame::{Phase, Probe};
use std::time::{Duration, Instant};

/// A stretch of time in one phase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub name: &'static str,
    pub start: Instant,
    pub end: Instant,
    pub worker: usize,
    /// Known only for the span of a whole frame.
    pub was_preempted: bool,
}

impl Span {
    pub fn new(name: &'static str, start: Instant, end: Instant) -> Self {
        Self { name, start, end, worker: 0, was_preempted: false }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PhaseTimes {
    /// By [`Phase`].
    totals: [Duration; 4],
    /// The engine's work in whole iterations, each of which can serve every frame of a batch.
    pub passes: f64,
    /// Recorded for as long as its capacity lasts.
    pub spans: Vec<Span>,
    last: Instant,
}

impl PhaseTimes {
    pub const NAMES: [&str; 4] = ["input", "iterations", "stop_test", "outer_code"];

    pub fn new(span_capacity: usize) -> Self {
        Self {
            totals: Default::default(),
            passes: 0.0,
            spans: Vec::with_capacity(span_capacity),
            last: Instant::now(),
        }
    }

    /// Starts the clock for a call of the decoder.
    pub fn begin(&mut self) -> Instant {
        self.last = Instant::now();
        self.last
    }

    pub fn note(&mut self, span: Span) {
        if self.spans.len() < self.spans.capacity() {
            self.spans.push(span);
        }
    }

    /// In the order of [`Self::NAMES`].
    pub fn seconds(&self) -> [f64; 4] {
        self.totals.map(|total| total.as_secs_f64())
    }

    pub fn add(&mut self, other: Self) {
        self.totals.iter_mut().zip(other.totals).for_each(|(total, more)| *total += more);
        self.passes += other.passes;
        self.spans.extend(other.spans);
    }
}

impl Probe for PhaseTimes {
    fn ended(&mut self, phase: Phase) {
        let (start, end) = (self.last, self.begin());
        self.totals[phase as usize] += end - start;
        self.note(Span::new(Self::NAMES[phase as usize], start, end));
    }

    fn iterated(&mut self, share: f64) {
        self.passes += share;
    }
}
