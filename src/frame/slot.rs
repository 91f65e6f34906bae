//! One frame in the engine, and what becomes of it after each visit.

use super::{
    DecoderOptions, Phase, Probe, Report, Status, Stop,
    budget::Budget,
    checker::Checker,
    guide::Guide,
    stopping::{Outlook, Watch},
    walker::{Progress, Walker},
};
use crate::decode::{Engine, Perturbation};

/// A bare frame whose few doubtful decisions repeat this often is stuck between two codewords.
const MOST_REPEATS: u32 = 2;

#[derive(Clone)]
pub(super) struct Slot {
    index: usize,
    /// Which frame of the call is in it.
    pub frame: usize,
    /// What turns the frame's values into LLRs.
    pub gain: f32,
    /// The attempts after the first.
    pub retries: u32,
    /// For how many visits the engine has served other slots.
    pub waited: u32,
    /// What the latest visit left.
    pub doubt: u32,
    pub walker: Walker,
    budget: Budget,
    watch: Watch,
    early_stop: bool,
    /// For how many laps a bare frame's decisions have not changed, and its doubt after the latest.
    repeats: u32,
    lap_doubt: u32,
}

pub(super) enum Verdict {
    GoOn,
    /// Load the frame again with a little noise, and [start](Slot::start) it.
    Retry(Perturbation),
    /// The checker holds the result.
    Done(Report),
}

/// What a slot works with.
pub(super) struct Tools<'a> {
    pub guide: &'a Guide,
    pub engine: &'a mut Engine,
    pub checker: &'a mut Checker,
}

impl Slot {
    pub fn new(index: usize, options: &DecoderOptions, guide: &Guide) -> Self {
        Self {
            index,
            frame: 0,
            gain: 1.0,
            retries: 0,
            waited: 0,
            doubt: 0,
            walker: Walker::new(guide, options.early_stop),
            budget: Budget::new(options, guide),
            watch: Watch::default(),
            early_stop: options.early_stop,
            repeats: 0,
            lap_doubt: 0,
        }
    }

    /// Starts the clock for a new frame.
    pub fn take(&mut self, frame: usize, options: &DecoderOptions, guide: &Guide) {
        (self.frame, self.retries, self.repeats) = (frame, 0, 0);
        (self.budget, self.watch) = (Budget::new(options, guide), Watch::default());
    }

    /// Begins an attempt, once the engine holds the frame.
    pub fn start(&mut self, guide: &Guide, uncertainty: u32) {
        // A frame that got stuck was harder than it looked, so it takes other routes in turn.
        let course = guide.choose(uncertainty, self.budget.left());
        let slower = |course: usize| course.saturating_sub(self.retries as usize % 4);
        self.walker.start(guide, course.map(slower));
    }

    pub fn after_visit(&mut self, tools: Tools, probe: &mut impl Probe) -> Verdict {
        let Progress { ends_lap, stop } =
            self.walker.step_within(tools.guide, &mut self.budget, self.doubt);
        if !self.walker.has_visited_all() || stop.is_none() && !self.early_stop {
            Verdict::GoOn
        } else if tools.checker.code().has_crc() {
            self.judge_by_crc(tools, ends_lap, stop, probe)
        } else if ends_lap || stop.is_some() {
            self.judge_bare(tools, stop)
        } else {
            Verdict::GoOn
        }
    }

    fn judge_by_crc(
        &mut self,
        Tools { guide, engine, checker }: Tools,
        ends_lap: bool,
        stop: Option<Stop>,
        probe: &mut impl Probe,
    ) -> Verdict {
        let uncertainty = || engine.uncertainties()[self.index];
        let outlook = match ends_lap {
            true => self.watch.outlook(guide, &self.walker, self.retries, uncertainty),
            false => Outlook::GoOn,
        };
        let is_lost = outlook == Outlook::Hopeless || !self.watch.has_checks_left(guide);
        let stop = stop.or(is_lost.then_some(Stop::Finished));
        let retries = matches!(outlook, Outlook::Retry(_)) && self.can_afford_a_retry(guide);
        let is_final = stop.is_some() || retries;
        if is_final
            || Watch::is_calm(guide, &self.walker) && self.watch.is_due(&self.walker, ends_lap)
        {
            // After a first failure, waiting for fewer errors may be in vain.
            let thorough = self.watch.note_check(&self.walker) || is_final;
            if engine.plan().is_routed() {
                probe.ended(Phase::Iteration);
            }
            checker.read(engine, self.index);
            probe.ended(Phase::StopTest);
            let corrected = checker.verify(thorough);
            probe.ended(Phase::OuterCode);
            if let Some(corrected_bits) = corrected {
                let report = self.report(engine, Status::Verified, Stop::Finished);
                return Verdict::Done(Report { corrected_bits, ..report });
            }
        }
        match (stop, outlook) {
            (Some(stop), _) => Verdict::Done(self.report(engine, Status::Failed, stop)),
            (None, Outlook::Retry(perturbation)) if retries => {
                self.retries += 1;
                self.watch.begin_retry(perturbation);
                Verdict::Retry(perturbation)
            }
            _ => Verdict::GoOn,
        }
    }

    fn can_afford_a_retry(&self, guide: &Guide) -> bool {
        /// A new attempt seldom succeeds in fewer iterations.
        const LEAST_ITERATIONS: u64 = 8;
        self.budget.forbids(LEAST_ITERATIONS * guide.iteration).is_none()
    }

    fn judge_bare(
        &mut self,
        Tools { guide, engine, checker }: Tools,
        stop: Option<Stop>,
    ) -> Verdict {
        let is_same = match engine.plan().is_routed() {
            true => std::mem::replace(&mut self.lap_doubt, self.walker.doubt) == self.walker.doubt,
            false => engine.repeats(self.index),
        };
        self.repeats = if is_same && self.walker.laps > 1 { self.repeats + 1 } else { 0 };
        let is_calm = Watch::is_calm(guide, &self.walker);
        if is_calm || self.repeats > 0 || stop.is_some() {
            checker.read(engine, self.index);
            if checker.is_codeword(engine, self.index) {
                return Verdict::Done(self.report(engine, Status::Unchecked, Stop::Finished));
            }
        }
        let is_stuck = is_calm && self.repeats >= MOST_REPEATS;
        match is_stuck.then_some(Stop::Finished).or(stop) {
            Some(stop) => Verdict::Done(self.report(engine, Status::Failed, stop)),
            None => Verdict::GoOn,
        }
    }

    fn report(&self, engine: &Engine, status: Status, stop: Stop) -> Report {
        let (iterations, box_plus) = (self.budget.iterations(), engine.box_plus(self.index));
        Report {
            status,
            stop,
            iterations,
            box_plus,
            llr_scale: self.gain.abs().recip(),
            ..Report::default()
        }
    }
}
