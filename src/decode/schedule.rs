//! The orders of the BP updates.

use crate::named::named;

/// The order of the updates of belief propagation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Schedule {
    /// Whole iterations in the order of successive cancellation, with soft values.
    DepthFirst,
    /// The paper's: a sweep over the stages toward the channel, then one back. It needs over twice
    /// the iterations.
    RoundRobin,
    /// Along the code's routes, which visit each part only when it can learn something. On a code
    /// without routes this is depth-first.
    #[default]
    Routed,
}

named!(Schedule, "schedule": DepthFirst = "depth-first", RoundRobin = "round-robin", Routed = "routed");
