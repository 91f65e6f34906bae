//! When a frame is worth checking, and when it is stuck.

use super::{guide::Guide, knob, walker::Walker};

/// Each check gives a wrong frame two chances in 2^32 to pass its CRC. With this many and a final
/// one, the sum stays below 1e-7.
const MOST_ROUTED_CHECKS: u32 = 200;

/// A few errors may never settle. So each time this many laps have passed, more doubt is tolerated,
/// up to [`MOST_TOLERANCE`] times the limit.
const LAPS_TO_TOLERATE: u32 = 8;
const MOST_TOLERANCE: u32 = 4;

/// What to do with a frame that has a CRC and has not passed it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outlook {
    GoOn,
    /// It is stuck, but near enough to a codeword that other noise may lead there.
    Retry,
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
}

impl Watch {
    /// Whether there is so little doubt that the frame may be right.
    pub fn is_calm(guide: &Guide, walker: &Walker) -> bool {
        let tolerance = (1 + walker.laps / LAPS_TO_TOLERATE).min(MOST_TOLERANCE);
        let limit = if guide.courses.is_empty() {
            guide.doubt_limit
        } else {
            (guide.doubt_limit as f64 * knob(13, 1.0)) as u32
        };
        walker.doubt <= limit * tolerance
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
    pub fn outlook(&mut self, guide: &Guide, walker: &Walker) -> Outlook {
        if knob(30, 0.0) > 0.0 {
            eprint!("{}{} ", if walker.laps == 1 { "\n" } else { "" }, walker.doubt);
        }
        let gain = knob(8, 0.97);
        if self.least_doubt.is_none_or(|least| f64::from(walker.doubt) < f64::from(least) * gain) {
            (self.least_doubt, self.idle_laps) = (Some(walker.doubt), 0);
        } else {
            self.idle_laps += 1;
        }
        let most_doubt: u32 = guide.most_doubt.iter().sum();
        let is_lost = f64::from(walker.doubt) > f64::from(most_doubt) * knob(14, 0.5);
        if guide.courses.is_empty() {
            Outlook::GoOn
        } else if is_lost && self.idle_laps >= knob(15, 3.0) as u32 {
            Outlook::Hopeless
        } else if self.idle_laps
            >= if f64::from(walker.doubt)
                < f64::from(most_doubt) * knob(26, 0.004) + f64::from(4 * guide.doubt_limit)
            {
                knob(9, 6.0)
            } else {
                knob(27, 60.0)
            } as u32
        {
            Outlook::Retry
        } else {
            Outlook::GoOn
        }
    }

    pub fn begin_retry(&mut self) {
        *self = Self { checks: self.checks, ..Self::default() };
    }
}
