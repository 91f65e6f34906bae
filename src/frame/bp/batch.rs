//! Short frames side by side in one engine, whose vectors one of them would leave mostly empty.
//!
//! All frames make each move together, and a slot takes a new frame at the end of a lap. A frame
//! whose controller wants anything else is left to be decoded alone, so its result is the same.

use super::checker::Checker;
use crate::{
    decode::{Engine, Llrs},
    frame::{
        Phase, Report, Stop,
        control::{Action, Controller, Guide, Seen},
        report::Probes,
    },
};
use std::sync::Arc;

pub(in crate::frame) struct Batch {
    guide: Arc<Guide>,
    /// The blocks of each lap.
    lap: Vec<u16>,
    engine: Engine,
    checker: Checker,
    slots: Vec<Slot>,
    doubts: Vec<u32>,
}

#[derive(Clone)]
struct Slot {
    /// Which frame of the call is in it, and the gain of that.
    frame: Option<(usize, f32)>,
    controller: Controller,
}

/// The LLRs of a frame of the call, their gain, and the frame's budget of iterations.
pub(in crate::frame) type FrameOf<'a> = dyn Fn(usize) -> (Llrs<'a>, f32, usize) + 'a;

impl Batch {
    /// The code has at most one route.
    pub(super) fn new(
        guide: Arc<Guide>,
        engine: Engine,
        checker: Checker,
        early_stop: bool,
    ) -> Self {
        let count = engine.plan().tree.slots();
        let slot = Slot { frame: None, controller: Controller::new(&guide, early_stop) };
        let lap = match guide.routes.first() {
            Some(route) => route.visits.iter().map(|visit| visit.block).collect(),
            None => guide.blocks.clone(),
        };
        Self { guide, lap, engine, checker, slots: vec![slot; count], doubts: vec![0; count] }
    }

    /// Whether a call of so many frames is faster this way.
    pub fn suits(&self, frames: usize) -> bool {
        2 * frames > self.slots.len()
    }

    /// Decodes the frames that stay in step. The reports of the others have no iterations. `ahead`
    /// is the memory of all their LLRs.
    pub fn decode(
        &mut self,
        (frame_of, mut ahead): (&FrameOf, &[u8]),
        payloads: &mut [u8],
        reports: &mut [Report],
        probes: &mut Probes,
    ) {
        let (count, bytes) = (reports.len(), self.checker.code().payload_bytes());
        reports.fill(Report::default());
        let (mut waiting, frame_bytes) = (0..count, ahead.len() / count);
        while self.fill(frame_of, &mut waiting) {
            // The frames that may be taken after this lap are fetched during it.
            let unwanted = count.saturating_sub(waiting.start + self.slots.len()) * frame_bytes;
            let wanted;
            (wanted, ahead) = ahead.split_at(ahead.len() - unwanted);
            self.engine
                .fetch(&wanted[wanted.len().saturating_sub(self.slots.len() * frame_bytes)..]);
            probes.ended(Phase::Input);
            for step in 0..self.lap.len() {
                self.engine.visit(self.lap[step], false);
                self.engine.take_doubts(&mut self.doubts);
                probes.ended(Phase::Iteration);
                let next = self.lap[(step + 1) % self.lap.len()];
                for slot in 0..self.slots.len() {
                    if let Some((frame, report)) = self.after_visit(slot, next) {
                        payloads[frame * bytes..][..bytes].copy_from_slice(self.checker.payload());
                        reports[frame] = report;
                    }
                }
                probes.ended(Phase::StopTest);
                if self.slots.iter().all(|slot| slot.frame.is_none()) {
                    break;
                }
            }
            probes.iterated(
                self.guide
                    .routes
                    .first()
                    .map_or(1.0, |it| it.effort as f64 / self.guide.iteration as f64),
            );
        }
    }

    /// Gives each idle slot a frame, and returns whether any slot has one.
    fn fill(&mut self, frame_of: &FrameOf, waiting: &mut std::ops::Range<usize>) -> bool {
        let first_visit = Action::Visit { block: self.lap[0], hard: false };
        let (mut fresh, mut has_older) = (0, false);
        for (index, slot) in self.slots.iter_mut().enumerate() {
            has_older |= slot.frame.is_some();
            while slot.frame.is_none()
                && let Some(frame) = waiting.next()
            {
                let (llrs, gain, iterations) = frame_of(frame);
                slot.controller.begin(&self.guide, iterations);
                if slot.controller.next(&self.guide, Seen::Loaded { uncertainty: 0 }) == first_visit
                {
                    self.engine.load(index, llrs, gain);
                    (slot.frame, fresh) = (Some((frame, gain)), fresh | 1 << index);
                }
            }
        }
        match has_older {
            false => self.engine.start(),
            true if fresh != 0 => self.engine.restart_slots(fresh),
            true => {}
        }
        has_older || fresh != 0
    }

    /// Returns the slot's frame if that is done. The checker then has its payload.
    fn after_visit(&mut self, index: usize, next: u16) -> Option<(usize, Report)> {
        let Slot { frame: held, controller } = &mut self.slots[index];
        let (frame, gain) = (*held)?;
        let mut action = controller
            .next(&self.guide, Seen::Visited { doubt: self.doubts[index], time_used: 0.0 });
        let mut corrected = None;
        if let Action::Check { thorough } = action {
            self.checker.read(&mut self.engine, index);
            corrected = self.checker.verify(&mut self.engine, index, thorough);
            action = match corrected {
                Some(_) => Action::GiveUp(Stop::Finished),
                None => controller.next(&self.guide, Seen::Mismatch),
            };
        }
        if action != (Action::Visit { block: next, hard: false }) {
            *held = None;
        }
        let Action::GiveUp(stop) = action else { return None };
        let status = self.checker.status(corrected);
        let report = Report {
            status,
            stop,
            corrected_bits: corrected.unwrap_or(0),
            ..controller.report(gain, self.engine.plan().lifting)
        };
        Some((frame, report))
    }
}
