//! One frame at a time: does what the controller says, and tells it what that showed.

use super::checker::Checker;
use crate::{
    decode::{Engine, Llrs},
    frame::{
        DecoderOptions, Phase, Report, Stop,
        control::{Action, Attempt, Controller, Guide, Pace, Seen},
        report::Probes,
    },
};
use qcpolar_kernels::Team;
use std::{sync::Arc, time::Instant};

/// One frame of a call.
pub(in crate::frame) struct Task<'a> {
    pub llrs: Llrs<'a>,
    /// What turns the values into LLRs.
    pub gain: f32,
    pub options: &'a DecoderOptions,
    /// When its deadline began to run, if it has one.
    pub started: Option<Instant>,
    /// The memory of the next frame, which is fetched meanwhile.
    pub ahead: &'a [u8],
}

pub(in crate::frame) struct Single {
    pub guide: Arc<Guide>,
    controller: Controller,
    engine: Engine,
    /// The same in `f32`, for a frame that `i8` cannot finish.
    fine_engine: Option<Engine>,
    checker: Checker,
    pub pace: Option<Pace>,
    /// Whether the latest frame's messages are soft, as soft output needs them.
    is_soft: bool,
}

impl Single {
    pub(super) fn new(
        options: &DecoderOptions,
        guide: Arc<Guide>,
        (engine, fine_engine): (Engine, Option<Engine>),
        checker: Checker,
    ) -> Self {
        let controller = Controller::new(&guide, options.early_stop);
        Self { guide, controller, engine, fine_engine, checker, pace: None, is_soft: true }
    }

    pub fn decode(&mut self, task: Task, payload: &mut [u8], probes: &mut Probes) -> Report {
        let Self { guide, controller, checker, .. } = self;
        let Task { llrs, gain, options, started, ahead } = task;
        let allowance = self.pace.map_or(usize::MAX, |pace| pace.allowance());
        controller.begin(guide, options.max_iterations.min(allowance));
        let time_used = || match started.zip(options.deadline) {
            Some((started, deadline)) => started.elapsed().div_duration_f64(deadline).min(1e9),
            None => 0.0,
        };
        self.engine.fetch(ahead);
        let mut corrected = None;
        let (mut engine, mut action) = (&mut self.engine, Action::Retry(Attempt::PLAIN));
        let stop = loop {
            let seen = match action {
                Action::Retry(attempt) => {
                    engine = match &mut self.fine_engine {
                        Some(fine_engine) if attempt.is_fine => fine_engine,
                        _ => &mut self.engine,
                    };
                    engine.load(0, llrs, gain * attempt.gain);
                    engine.perturb(attempt.deviation, attempt.seed);
                    let uncertainty = if guide.routes.len() > 1 { engine.uncertainty() } else { 0 };
                    engine.start();
                    probes.ended(Phase::Input);
                    Seen::Loaded { uncertainty }
                }
                Action::Visit { block, hard } => {
                    probes.visited();
                    Seen::Visited { doubt: engine.visit(block, hard), time_used: time_used() }
                }
                Action::Weigh => Seen::Weighed(engine.evidence()),
                Action::Check { thorough } => {
                    probes.ended(Phase::Iteration);
                    checker.read(engine, 0);
                    probes.ended(Phase::StopTest);
                    corrected = checker.verify(engine, 0, thorough);
                    probes.ended(if guide.has_crc { Phase::OuterCode } else { Phase::StopTest });
                    if corrected.is_some() {
                        break Stop::Finished;
                    }
                    Seen::Mismatch
                }
                Action::GiveUp(stop) => break stop,
            };
            action = controller.next(guide, seen);
        };
        payload.copy_from_slice(checker.payload());
        if controller.attempt() != Attempt::PLAIN {
            // Soft output adds the channel's LLRs, and those should be the true ones.
            engine.load(0, llrs, gain);
        }
        let iterations = controller.iterations();
        let (status, corrected_bits) = (checker.status(corrected), corrected.unwrap_or(0));
        let mut report = Report {
            status,
            stop,
            corrected_bits,
            ..controller.report(gain, engine.plan().lifting)
        };
        report.box_plus = report.box_plus.saturating_sub(self.engine.take_saved_box_plus());
        self.is_soft = controller.route_if_hard().is_none();
        self.pace.iter_mut().for_each(|pace| pace.spend(iterations));
        probes.ended(Phase::StopTest);
        probes.iterated(iterations);
        report
    }

    /// The codeword of the last frame if that `is_ok`, and the engine with its soft messages.
    pub fn last_frame(&mut self, is_ok: bool) -> (Option<&[u64]>, &mut Engine) {
        let engine = match &mut self.fine_engine {
            Some(fine_engine) if self.controller.attempt().is_fine => fine_engine,
            _ => &mut self.engine,
        };
        if let Some(route) = self.controller.route_if_hard().filter(|_| !self.is_soft) {
            engine.start();
            for visit in &self.guide.routes[route].visits {
                engine.visit(visit.block, false);
            }
            self.is_soft = true;
        }
        (is_ok.then(|| self.checker.codeword()), engine)
    }

    pub fn set_team(&mut self, team: Box<dyn Team>) {
        self.engine.set_team(team);
    }
}
