//! From what a frame has shown to the next action.

use super::{
    Attempt, Guide,
    budget::Budget,
    guide::IDLE_TOLERANCE,
    itinerary::{Itinerary, is_progress},
    retries::{CAUGHT, WANDERING},
};
use crate::{
    decode::Evidence,
    frame::{Report, Stop},
};

/// Each check gives a wrong frame two chances in 2^32 to pass its CRC. With this many and a final
/// one, the sum stays below 1e-7.
const MOST_CHECKS: u32 = 200;

/// Retries take so many routes in turn, so that they differ.
const ROUTES_IN_TURN: usize = 4;

/// Iterations. A frame gets them before its evidence is weighed, and a retry needs them.
const LEAST_ATTEMPT: u64 = 8;

/// The iterations that a frame earns with just the evidence of the code's limit.
const EARNED_AT_THE_LIMIT: f64 = 10.0;

/// The evidence is weighed again when the work has grown by this factor.
const WEIGHING_INTERVAL: f64 = 1.5;

/// The answer to the latest action.
#[derive(Clone, Copy, Debug)]
pub(in crate::frame) enum Seen {
    /// The engine holds the frame, whose LLRs have this uncertainty, and no messages.
    Loaded { uncertainty: u32 },
    /// The visit left this doubt, and this share of the deadline has passed.
    Visited { doubt: u32, time_used: f64 },
    /// The messages so far give this evidence that the frame is a codeword.
    Weighed(Evidence),
    /// The check did not pass.
    Mismatch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::frame) enum Action {
    /// A hard visit decides its block for good.
    Visit {
        block: u16,
        hard: bool,
    },
    /// Measure the evidence.
    Weigh,
    /// The frame is done if this passes. A thorough check tries all that the outer code can correct.
    Check {
        thorough: bool,
    },
    /// Load the frame again.
    Retry(Attempt),
    GiveUp(Stop),
}

/// Its actions depend on nothing but the guide, the budget and what it has seen of this frame.
#[derive(Clone)]
pub(in crate::frame) struct Controller {
    itinerary: Itinerary,
    /// Otherwise the frame takes its whole budget, and is checked once.
    early_stop: bool,
    frame: Record,
    watch: Watch,
}

/// What lasts through all attempts.
#[derive(Clone)]
struct Record {
    budget: Budget,
    /// On whole rows.
    box_plus: u64,
    attempt: Attempt,
    /// The attempts that got stuck.
    retries: u32,
    may_be_hard: bool,
    checks: u32,
    /// What follows if the check in hand does not pass.
    then: Action,
    /// That of all weighings, and the box-plus operations at which the next is due.
    evidence: Evidence,
    review: u64,
}

/// How the doubt of one attempt has moved.
#[derive(Clone, Default)]
struct Watch {
    at_last_check: Option<u32>,
    /// The least at the end of a lap, and the laps since then.
    least: Option<u32>,
    idle_laps: u32,
}

impl Controller {
    pub fn new(guide: &Guide, early_stop: bool) -> Self {
        let (itinerary, frame) = (Itinerary::new(guide, early_stop), Record::new(guide, 1));
        Self { itinerary, early_stop, frame, watch: Watch::default() }
    }

    /// Begins a frame that may take this many iterations. It is to be loaded as it is.
    pub fn begin(&mut self, guide: &Guide, iterations: usize) {
        self.frame = Record::new(guide, iterations);
    }

    #[inline]
    pub fn next(&mut self, guide: &Guide, seen: Seen) -> Action {
        match seen {
            Seen::Loaded { uncertainty } => self.start(guide, uncertainty),
            Seen::Visited { doubt, time_used } => {
                let action = self.after_visit(guide, doubt, time_used);
                let is_due = self.early_stop && self.frame.box_plus >= self.frame.review;
                if is_due && matches!(action, Action::Visit { .. }) {
                    Action::Weigh
                } else {
                    action
                }
            }
            Seen::Weighed(evidence) => self.after_weighing(guide, evidence),
            Seen::Mismatch => self.take(self.frame.then),
        }
    }

    /// The frame's work so far, in whole iterations.
    pub fn iterations(&self) -> f64 {
        self.frame.budget.iterations()
    }

    /// A report of that work, as if no block had been hard.
    pub fn report(&self, gain: f32, lifting: usize) -> Report {
        Report {
            iterations: ((self.iterations() + 0.5) as u32).max(1),
            box_plus: self.frame.box_plus * lifting as u64,
            llr_scale: gain.abs().recip(),
            ..Report::default()
        }
    }

    pub fn attempt(&self) -> Attempt {
        self.frame.attempt
    }

    /// The route of this attempt, if that has decided any block for good.
    pub fn route_if_hard(&self) -> Option<usize> {
        self.itinerary.route_if_hard()
    }

    fn start(&mut self, guide: &Guide, uncertainty: u32) -> Action {
        let Record { budget, attempt, retries, may_be_hard, .. } = &self.frame;
        // A frame that got stuck was harder than it looked, so it takes longer routes in turn.
        let route = guide.choose(uncertainty, budget.left() / guide.weight(attempt));
        let route = route.map(|route| route.saturating_sub(*retries as usize % ROUTES_IN_TURN));
        self.itinerary.start(guide, route, *may_be_hard && self.early_stop);
        self.watch = Watch::default();
        self.visit()
    }

    fn visit(&self) -> Action {
        Action::Visit { block: self.itinerary.next, hard: self.itinerary.is_next_hard }
    }

    #[inline]
    fn after_visit(&mut self, guide: &Guide, doubt: u32, time_used: f64) -> Action {
        let (itinerary, budget) = (&mut self.itinerary, &mut self.frame.budget);
        let weight = guide.weight(&self.frame.attempt);
        budget.spend(weight * guide.effort(itinerary.at, itinerary.next), time_used);
        self.frame.box_plus +=
            guide.box_plus(itinerary.has_begun().then_some(itinerary.at), itinerary.next);
        let ends_lap = itinerary.advance(guide, doubt);
        let effort = weight * guide.effort(itinerary.at, itinerary.next);
        if !itinerary.has_visited_all() {
            // An iteration is kept in reserve for the blocks that have no decisions yet.
            if budget.forbids(effort + weight * guide.iteration).is_some() {
                itinerary.hurry(guide);
            }
            return self.visit();
        }
        let doubt = itinerary.doubt;
        let then = match budget.forbids(effort) {
            Some(stop) => Action::GiveUp(stop),
            None if !self.early_stop => return self.visit(),
            None if ends_lap => self.after_lap(guide, doubt),
            None => self.visit(),
        };
        let is_last_chance = !matches!(then, Action::Visit { .. });
        if !is_last_chance && !self.is_worth_checking(guide, doubt, ends_lap) {
            return then;
        }
        self.frame.checks += 1;
        let has_checks_left = !guide.retries || self.frame.checks <= MOST_CHECKS;
        self.frame.then = if has_checks_left { then } else { Action::GiveUp(Stop::Finished) };
        self.watch.at_last_check = Some(doubt);
        // After a first failure, waiting for fewer errors may be in vain.
        Action::Check { thorough: is_last_chance || self.frame.checks > 1 }
    }

    /// Gives a frame up once it has had the iterations that its evidence earns.
    fn after_weighing(&mut self, guide: &Guide, latest: Evidence) -> Action {
        let Record { evidence, budget, review, box_plus, .. } = &mut self.frame;
        evidence.add(latest);
        let share = evidence.strength() / guide.limit_evidence;
        let (spent, earned) = (
            *box_plus as f64 / guide.iteration as f64,
            EARNED_AT_THE_LIMIT * libm::pow(share, guide.steepness),
        );
        *review = (earned.min(WEIGHING_INTERVAL * spent) * guide.iteration as f64) as u64;
        if earned < spent + 1.0 {
            budget.close();
            *review = u64::MAX;
        }
        self.visit()
    }

    fn is_worth_checking(&self, guide: &Guide, doubt: u32, ends_lap: bool) -> bool {
        let is_idle = self.watch.idle_laps > 0;
        if !guide.has_crc {
            return ends_lap && (doubt <= guide.doubt_limit || is_idle);
        }
        // Within a lap, a second check waits until the doubt is clearly less than at the first.
        let is_due =
            ends_lap || self.watch.at_last_check.is_none_or(|before| 3 * doubt < 2 * before);
        is_due && doubt <= guide.doubt_limit * if is_idle { IDLE_TOLERANCE } else { 1 }
    }

    fn after_lap(&mut self, guide: &Guide, doubt: u32) -> Action {
        let watch = &mut self.watch;
        if watch.least.is_none_or(|least| is_progress(least, doubt)) {
            (watch.least, watch.idle_laps) = (Some(doubt), 0);
        } else {
            watch.idle_laps += 1;
        }
        let retries = self.frame.retries;
        let stuck = if doubt < guide.caught_doubt { CAUGHT } else { WANDERING };
        let retry = if !guide.retries {
            // A bare frame that is caught has come to rest between two codewords.
            let is_lost =
                !guide.has_crc && doubt <= guide.doubt_limit && watch.idle_laps >= CAUGHT.laps;
            return if is_lost { Action::GiveUp(Stop::Finished) } else { self.visit() };
        } else if self.itinerary.route_if_hard().is_some() && watch.idle_laps > 0 {
            Attempt::PLAIN
        } else if watch.idle_laps < stuck.laps {
            return self.visit();
        } else if guide.has_fine_engine && retries > 0 {
            Attempt { seed: retries + 1, ..stuck.fine }
        } else {
            Attempt { seed: retries + 1, ..stuck.attempts[retries as usize % stuck.attempts.len()] }
        };
        let effort = LEAST_ATTEMPT * guide.weight(&retry) * guide.iteration;
        if self.frame.budget.forbids(effort).is_none() {
            Action::Retry(retry)
        } else {
            self.visit()
        }
    }

    fn take(&mut self, action: Action) -> Action {
        if let Action::Retry(attempt) = action {
            let frame = &mut self.frame;
            frame.retries += u32::from(attempt != Attempt::PLAIN);

            (frame.attempt, frame.may_be_hard) = (attempt, false);
        }
        action
    }
}

impl Record {
    fn new(guide: &Guide, iterations: usize) -> Self {
        Self {
            budget: Budget::new(iterations, guide),
            box_plus: 0,
            attempt: Attempt::PLAIN,
            retries: 0,
            may_be_hard: guide.retries,
            checks: 0,
            then: Action::GiveUp(Stop::Finished),
            evidence: Evidence::default(),
            review: if guide.retries { LEAST_ATTEMPT * guide.iteration } else { u64::MAX },
        }
    }
}

#[cfg(test)]
mod tests;
