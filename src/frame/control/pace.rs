//! A mean budget of work over many frames.

/// Each frame earns some iterations, and what it leaves is saved for hard frames, up to one frame's
/// whole budget. So any run of frames takes at most what it earns, plus that budget.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    earned: f64,
    saved: f64,
    most_saved: f64,
}

impl Pace {
    /// Starts with full savings. `earned` is at least 1, because every frame takes one iteration.
    pub fn new(earned: f64, whole_budget: usize) -> Self {
        Self { earned, saved: whole_budget as f64, most_saved: whole_budget as f64 }
    }

    /// The iterations that the next frame may take, if its own budget allows them.
    pub fn allowance(&self) -> usize {
        ((self.saved + self.earned) as usize).max(1)
    }

    /// Accounts for a frame that took this many iterations.
    pub fn spend(&mut self, iterations: f64) {
        self.saved = (self.saved + self.earned - iterations).min(self.most_saved);
    }
}
