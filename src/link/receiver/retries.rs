//! The start of the third stage: further attempts at a frame that failed, as the pace allows.
//!
//! The first attempt gets what each frame earns, which no other frame can change. Only the attempts
//! here draw on the savings, and they are made in order. So any number of threads decodes alike.

use super::{
    demodulator::{Demodulator, Job},
    finder::Start,
};
use crate::{
    decode::Schedule,
    frame::{DecoderOptions, Pace, Stop},
    link::{
        carrier::{Fit, Memory, Tracker},
        wire::Link,
    },
};

/// The iterations that a frame earns on a routed schedule. Frames at a FER of 1e-2 take about 10,
/// and this many take less than four times as long as a frame 0.3 dB higher. Other schedules have
/// small budgets, and no pace.
const PACE: f64 = 18.0;
/// Making the LLRs for another carrier takes about as long as so many iterations.
const STRAIGHTENING: usize = 2;

pub(super) struct Retries {
    /// For each of the link's codes.
    budgets: Vec<Budget>,
    /// In format 1: what the verified frames have shown, and how the next marker should fit.
    memory: Memory,
    next_marker: Option<Fit>,
}

struct Budget {
    pace: Pace,
    /// The most iterations of the first attempt, and of any.
    first: usize,
    whole: usize,
}

impl Retries {
    pub fn new(link: &Link, options: &DecoderOptions) -> Self {
        let budget = |code| {
            let DecoderOptions { max_iterations: whole, schedule, pace, .. } =
                options.for_code(code);
            let earned =
                pace.unwrap_or(if schedule == Schedule::Routed { PACE } else { whole as f64 });
            Budget { pace: Pace::new(earned, whole), first: whole.min(earned as usize), whole }
        };
        let memory = Memory { tracker: Tracker::new(link.modes[0].modulation()), frequency: 0.0 };
        Self { budgets: link.codes.iter().map(budget).collect(), memory, next_marker: None }
    }

    /// The iterations of the first attempt at a frame of this code.
    pub fn first_allowance(&self, code: usize) -> usize {
        self.budgets[code].first
    }

    /// Takes each job in turn, after its first attempt.
    pub fn settle(&mut self, link: &Link, demodulator: &mut Demodulator, job: &mut Job) {
        let code = link.layouts[job.sighting.mode].code;
        let mut spent = job.report.iterations as usize;
        if !job.report.is_ok() {
            spent += self.try_again(link, demodulator, job, &self.budgets[code]);
        }
        self.budgets[code].pace.spend(spent as f64);
        if let Some(mut fit) = job.next_marker {
            self.memory.tracker.follow(&fit);
            let (before, now) = (self.memory.frequency, job.carrier.frequency);
            // A weak signal shows its frequency only roughly, so frames that agree are averaged.
            let drift = (now - before).abs() * link.layouts[0].frame_symbols as f32;
            self.memory.frequency =
                if now != 0.0 && drift < 0.5 { before + (now - before) / 4.0 } else { now };
            fit.orientation = self.memory.tracker.latest;
            self.next_marker = Some(fit);
        }
    }

    /// Returns the iterations that it took.
    fn try_again(
        &self,
        link: &Link,
        demodulator: &mut Demodulator,
        job: &mut Job,
        budget: &Budget,
    ) -> usize {
        let (deadline, first_report) = (demodulator.deadline(job), job.report);
        let saved = budget.pace.allowance().saturating_sub(first_report.iterations as usize);
        // The same LLRs are decoded again from the start, so that must go much further.
        let is_worth_more = |allowance: usize| {
            first_report.stop == Stop::Iterations
                && allowance > budget.first
                && allowance >= budget.whole.min(2 * budget.first)
        };
        let (marker, first_carrier) = match (job.sighting.start, self.next_marker) {
            _ if deadline.has_passed() || saved < budget.first => return 0,
            (Start::Marker { fit, .. }, _) => (fit, Some(job.carrier)),
            (Start::NoMarker, Some(fit)) => (fit, None),
            (Start::Header(_), _) if is_worth_more(saved.min(budget.whole)) => {
                demodulator.decode(job, Some(saved.min(budget.whole)), deadline);
                return job.report.iterations as usize;
            }
            _ => return 0,
        };

        let (guesses, symbols) =
            (demodulator.guess(job, &marker, &self.memory, true), link.layouts[0].frame_symbols);
        // Without a marker there is most likely no frame, so only one guess is tried.
        let count = if first_carrier.is_some() { guesses.distinct(symbols).count() } else { 1 };
        let mut spent = 0;
        for (rank, carrier) in guesses.distinct(symbols).enumerate().take(count) {
            // A guess that is nearly right could take all that is saved, and leave none for the next.
            let left = saved.saturating_sub(spent);
            let share = if rank + 1 < count { (left / 2).max(budget.first) } else { left };
            if left < budget.first || deadline.has_passed() {
                break;
            }
            let allowance = share.min(budget.whole);
            if first_carrier.is_some_and(|it| carrier.is_like(&it, symbols))
                && !is_worth_more(allowance)
            {
                continue;
            }
            demodulator.straighten(job, &marker, &carrier);
            demodulator.decode(job, Some(allowance), deadline);
            spent += job.report.iterations as usize + STRAIGHTENING;
            if job.report.is_ok() {
                return spent;
            }
        }
        // The caller gets the LLRs of the likeliest carrier.
        if !guesses.best().is_like(&job.carrier, symbols) && !deadline.has_passed() {
            demodulator.straighten(job, &marker, &guesses.best());
        }
        spent
    }
}
