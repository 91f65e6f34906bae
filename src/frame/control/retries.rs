//! The attempts at a frame: how each treats the LLRs, and which follows when one gets stuck.

/// How one attempt decodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::frame) struct Attempt {
    /// The LLRs are multiplied by the gain, and get noise of this deviation from this seed.
    pub gain: f32,
    pub deviation: f32,
    pub seed: u32,
    /// Whether the messages are `f32`.
    pub is_fine: bool,
}

impl Attempt {
    pub const PLAIN: Self = Self::noisy(1.0, 0.0);

    const fn noisy(gain: f32, deviation: f32) -> Self {
        Self { gain, deviation, seed: 0, is_fine: false }
    }

    const fn fine(gain: f32, deviation: f32) -> Self {
        Self { is_fine: true, ..Self::noisy(gain, deviation) }
    }
}

/// An iteration in `f32` takes about this many times as long as one in `i8`, and a pace charges that.
/// Without one the budget charges less, or the hardest frames would get too few attempts.
pub(in crate::frame) const PACED_FINE_WEIGHT: u64 = 12;
pub(super) const FINE_WEIGHT: u64 = 4;

/// One way to be stuck.
pub(super) struct Stuck {
    /// The laps without progress that show it.
    pub laps: u32,
    /// The attempts that follow, by the number of retries so far, round and round.
    pub attempts: &'static [Attempt],
    /// What takes their place from the second retry on, if the decoder has an engine for it.
    pub fine: Attempt,
}

/// With little doubt, a frame is caught close to a wrong word. Only strong noise gets it past that.
pub(super) const CAUGHT: Stuck =
    Stuck { laps: 3, attempts: &[Attempt::noisy(1.0, 0.6)], fine: Attempt::fine(1.0, 0.6) };

/// With more, it wanders and often finds its own way, which strong noise would only make harder.
/// The box-plus of `i8` is a little too sure of its results, and weaker LLRs make up for that.
pub(super) const WANDERING: Stuck = Stuck {
    laps: 40,
    attempts: &[Attempt::noisy(0.93, 0.15), Attempt::noisy(1.0, 0.15)],
    fine: Attempt::fine(0.97, 0.15),
};

/// A smaller budget, in iterations, would run out before two attempts in each precision had
/// had their laps.
pub(in crate::frame) const LEAST_BUDGET_FOR_FINE: usize =
    (WANDERING.laps as u64 * 2 * (1 + FINE_WEIGHT)) as usize;
