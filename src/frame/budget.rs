//! The limits on the effort and the time that a frame may take.

use super::{DecoderOptions, Stop, guide::Guide};
use std::time::{Duration, Instant};

/// One frame's account, in the units of [`Guide::effort`].
#[derive(Clone)]
pub(super) struct Budget {
    spent: u64,
    most: u64,
    iteration: u64,
    deadline: Option<(Instant, Duration)>,
}

impl Budget {
    /// Starts the clock.
    pub fn new(options: &DecoderOptions, guide: &Guide) -> Self {
        Self {
            spent: 0,
            most: options.max_iterations as u64 * guide.iteration,
            iteration: guide.iteration,
            deadline: options.deadline.map(|deadline| (Instant::now(), deadline)),
        }
    }

    pub fn spend(&mut self, effort: u64) {
        self.spent += effort;
    }

    pub fn left(&self) -> u64 {
        self.most.saturating_sub(self.spent)
    }

    /// Which limit this much more effort would pass, at the pace so far.
    pub fn forbids(&self, effort: u64) -> Option<Stop> {
        if effort > self.left() {
            return Some(Stop::Iterations);
        }
        let (started, deadline) = self.deadline?;
        let expected = started.elapsed().as_secs_f64() * (1.0 + effort as f64 / self.spent as f64);
        (expected > deadline.as_secs_f64()).then_some(Stop::Deadline)
    }

    /// The effort so far, as the nearest count of whole iterations.
    pub fn iterations(&self) -> u32 {
        ((self.spent.min(self.most) + self.iteration / 2) / self.iteration).max(1) as u32
    }
}
