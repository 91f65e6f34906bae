//! The limits on the effort and the time that a frame may take.

use super::Guide;
use crate::frame::Stop;

/// One frame's account, in the units of [`Guide::effort`].
#[derive(Clone, Default)]
pub(super) struct Budget {
    spent: u64,
    most: u64,
    iteration: u64,
    /// The share of the deadline that has passed, or zero if there is none.
    time_used: f64,
    is_closed: bool,
}

impl Budget {
    pub fn new(iterations: usize, guide: &Guide) -> Self {
        let iteration = guide.iteration;
        Self { most: iterations as u64 * iteration, iteration, ..Self::default() }
    }

    pub fn spend(&mut self, effort: u64, time_used: f64) {
        (self.spent, self.time_used) = (self.spent + effort, time_used);
    }

    /// Leaves nothing more to spend.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn left(&self) -> u64 {
        self.most.saturating_sub(self.spent)
    }

    /// Which limit this much more effort would pass, at the speed so far.
    pub fn forbids(&self, effort: u64) -> Option<Stop> {
        if self.is_closed {
            return Some(Stop::Finished);
        } else if effort > self.left() {
            return Some(Stop::Iterations);
        }
        let is_late = self.time_used * (self.spent + effort) as f64 > self.spent as f64;
        is_late.then_some(Stop::Deadline)
    }

    /// The effort so far, in whole iterations.
    pub fn iterations(&self) -> f64 {
        self.spent.min(self.most) as f64 / self.iteration as f64
    }
}
