//! When a frame is worth checking, and when it is stuck.

use super::{guide::Guide, walker::Walker};
use crate::decode::Perturbation;

/// Each check gives a wrong frame two chances in 2^32 to pass its CRC. With this many and a final
/// one, the sum stays below 1e-7.
const MOST_ROUTED_CHECKS: u32 = 200;

/// A few errors may never settle. So each time this many laps have passed, more doubt is tolerated,
/// up to [`MOST_TOLERANCE`] times the limit.
const LAPS_TO_TOLERATE: u32 = 8;
const MOST_TOLERANCE: u32 = 4;

/// A frame is idle while no lap lowers its least doubt by one part in this many.
const PROGRESS: u32 = 32;

/// How long a frame may be idle, in laps, and how its LLRs change for the next attempt.
struct Patience {
    laps: u32,
    deviation: f32,
    /// Successive retries take these in turn.
    gains: &'static [f32],
}

/// With little doubt, a frame is caught close to a wrong word. Only strong noise gets it past that.
const CAUGHT: Patience = Patience { laps: 3, deviation: 0.6, gains: &[1.0] };
/// With more, it wanders and often finds its own way. Strong noise would only make that harder.
/// The box-plus of `i8` is a little too sure of its results, which weaker LLRs make up for.
const WANDERING: Patience = Patience { laps: 40, deviation: 0.15, gains: &[0.93, 0.93, 1.0] };

/// A frame that stays idle for so many laps with [`Guide::hopeless_doubt`] is noise.
const HOPELESS_LAPS: u32 = 3;
/// Noise with large LLRs, or on a code of low rate, leaves less doubt, and takes this long to tell from a frame.
const SUSPECT_LAPS: u32 = 12;

/// What to do with a frame that has a CRC and has not passed it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outlook {
    GoOn,
    /// Start again, with this change to the LLRs.
    Retry(Perturbation),
    Hopeless,
}

/// Follows the doubt of one frame.
#[derive(Clone, Default)]
pub(super) struct Watch {
    checks: u32,
    /// The doubt at the latest check of this attempt.
    checked_doubt: Option<u32>,
    /// The least doubt at the end of a lap of this attempt, and the laps since then.
    least_doubt: Option<u32>,
    idle_laps: u32,
    /// Weakened LLRs leave more doubt, so they cannot show that a frame is noise.
    is_weakened: bool,
}

impl Watch {
    /// Whether there is so little doubt that the frame may be right.
    pub fn is_calm(guide: &Guide, walker: &Walker) -> bool {
        let tolerance = (1 + walker.laps / LAPS_TO_TOLERATE).min(MOST_TOLERANCE);
        walker.doubt <= guide.doubt_limit * tolerance
    }

    /// Within a lap, a second check waits until the doubt is clearly less than at the first.
    pub fn is_due(&self, walker: &Walker, ends_lap: bool) -> bool {
        ends_lap || self.checked_doubt.is_none_or(|doubt| 10 * walker.doubt < 7 * doubt)
    }

    pub fn has_checks_left(&self, guide: &Guide) -> bool {
        guide.courses.is_empty() || self.checks < MOST_ROUTED_CHECKS
    }

    /// Counts a check, and returns whether one has failed before.
    pub fn note_check(&mut self, walker: &Walker) -> bool {
        self.checked_doubt = Some(walker.doubt);
        self.checks += 1;
        self.checks > 1
    }

    /// To be asked at the end of each lap. Only a routed decoder retries or gives up.
    pub fn outlook(
        &mut self,
        guide: &Guide,
        walker: &Walker,
        retries: u32,
        uncertainty: impl FnOnce() -> u32,
    ) -> Outlook {
        if self.least_doubt.is_none_or(|least| walker.doubt < least - least / PROGRESS) {
            (self.least_doubt, self.idle_laps) = (Some(walker.doubt), 0);
        } else {
            self.idle_laps += 1;
        }
        let most_doubt: u32 = guide.most_doubt.iter().sum();
        let is_caught = walker.doubt < most_doubt / 256 + MOST_TOLERANCE * guide.doubt_limit;
        let patience = if is_caught { CAUGHT } else { WANDERING };
        let looks_like_noise = || {
            self.idle_laps >= HOPELESS_LAPS && walker.doubt > guide.hopeless_doubt
                || self.idle_laps == SUSPECT_LAPS
                    && walker.doubt > guide.hopeless_doubt_at(uncertainty())
        };
        if guide.courses.is_empty() {
            Outlook::GoOn
        } else if !self.is_weakened && looks_like_noise() {
            Outlook::Hopeless
        } else if self.idle_laps >= patience.laps {
            let Patience { deviation, gains, .. } = patience;
            let gain = gains[retries as usize % gains.len()];
            Outlook::Retry(Perturbation { seed: retries + 1, deviation, gain })
        } else {
            Outlook::GoOn
        }
    }

    pub fn begin_retry(&mut self, perturbation: Perturbation) {
        *self =
            Self { checks: self.checks, is_weakened: perturbation.gain < 1.0, ..Self::default() };
    }
}
