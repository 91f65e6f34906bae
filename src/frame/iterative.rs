//! Frames through the BP engine: filling its slots, and choosing which of them it serves next.

use super::{
    DecoderOptions, Phase, Probe, Report,
    checker::Checker,
    frame_options::CallOptions,
    guide::Guide,
    scale::Scaler,
    slot::{Slot, Tools, Verdict},
};
use crate::decode::{Engine, InputSample, Sweeper, each_slot};
use qcpolar_kernels::prefetch;
use std::sync::Arc;

/// So much of the next frames is asked for during each iteration, and arrives meanwhile. With more,
/// the CPU runs out of places for pending loads, and waits.
const PREFETCH_BYTES: usize = 16 << 10;

pub(super) struct Iterative {
    guide: Arc<Guide>,
    engine: Engine,
    checker: Checker,
    slots: Vec<Slot>,
}

impl Iterative {
    pub fn new(
        options: &DecoderOptions,
        guide: Arc<Guide>,
        engine: Engine,
        checker: Checker,
    ) -> Self {
        let slots = engine.plan().shape.slots;
        Self {
            slots: (0..slots).map(|index| Slot::new(index, options, &guide)).collect(),
            guide,
            engine,
            checker,
        }
    }

    /// Decodes one frame for each report. A slot takes the next frame as soon as its own is done,
    /// so a slow frame does not hold up the rest of a batch.
    pub fn decode<S: InputSample>(
        &mut self,
        (options, scaler): (CallOptions, &Scaler),
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        probe: &mut impl Probe,
    ) {
        let code = self.checker.code();
        let (frame_llrs, payload_bytes) = (code.transmitted_bits(), code.payload_bytes());
        let llrs_of = |frame: usize| &llrs[frame * frame_llrs..][..frame_llrs];
        let fetch_step = (PREFETCH_BYTES / self.guide.blocks.len()).max(2048) / size_of::<S>();
        let all = u64::MAX >> (64 - self.slots.len());
        let (mut taken, mut fetched, mut busy, mut fresh) = (0, 0, 0, 0);
        loop {
            for index in each_slot(all & !busy).take(reports.len() - taken) {
                let (slot, options) = (&mut self.slots[index], options.of_frame::<S>(taken));
                slot.take(taken, &options, &self.guide);
                slot.gain = scaler.gain(llrs_of(taken), options.llr_scale);
                self.engine.load(index, llrs_of(taken), slot.gain);
                (taken, busy, fresh) = (taken + 1, busy | 1 << index, fresh | 1 << index);
            }
            if busy == 0 {
                return;
            }
            if fresh != 0 {
                self.start(std::mem::take(&mut fresh));
                probe.ended(Phase::Input);
            }
            let horizon = llrs.len().min((taken + self.slots.len()) * frame_llrs);
            let first = fetched.max(taken * frame_llrs);
            fetched = horizon.min(first + fetch_step);
            prefetch(&llrs[first..fetched]);

            let chosen = self.visit(busy, probe);
            let was_busy = busy;
            for index in each_slot(chosen) {
                let Self { guide, engine, checker, slots, .. } = self;
                let slot = &mut slots[index];
                match slot.after_visit(Tools { guide, engine, checker }, probe) {
                    Verdict::GoOn => {}
                    Verdict::Retry(perturbation) => {
                        engine.load_perturbed(index, llrs_of(slot.frame), slot.gain, perturbation);
                        fresh |= 1 << index;
                    }
                    Verdict::Done(report) => {
                        payloads[slot.frame * payload_bytes..][..payload_bytes]
                            .copy_from_slice(checker.payload());
                        reports[slot.frame] = report;
                        if slot.retries > 0 {
                            // Soft output adds the channel's LLRs, and those should be the true ones.
                            engine.restore_channel(index, llrs_of(slot.frame), slot.gain);
                        }
                        engine.release(index);
                        busy &= !(1 << index);
                    }
                }
            }
            if busy != was_busy || fresh != 0 || self.times_each_visit() {
                probe.ended(Phase::StopTest);
            }
        }
    }

    fn start(&mut self, fresh: u64) {
        self.engine.restart(fresh);
        let uncertainties = self.guide.has_a_choice().then(|| self.engine.uncertainties());
        for index in each_slot(fresh) {
            self.slots[index].start(&self.guide, uncertainties.map_or(0, |all| all[index]));
        }
    }

    /// Runs the next visit of some of the `busy` slots, and returns those.
    fn visit(&mut self, busy: u64, probe: &mut impl Probe) -> u64 {
        let is_routed = self.engine.plan().is_routed();
        let chosen =
            if is_routed && !busy.is_power_of_two() { self.largest_party(busy) } else { busy };
        let walker = &self.slots[chosen.trailing_zeros() as usize].walker;
        let share = self.guide.effort(walker.at, walker.next) as f64 / self.guide.iteration as f64;
        self.engine.visit(chosen, walker.next.into());
        each_slot(chosen).for_each(|index| self.slots[index].doubt = self.engine.doubt(index));
        probe.iterated(share);
        if self.times_each_visit() {
            probe.ended(Phase::Iteration);
        }
        chosen
    }

    /// A visit of a route is so short that reading the clock would distort it. The time from one
    /// check of the CRC to the next then counts as iterating.
    fn times_each_visit(&self) -> bool {
        !self.engine.plan().is_routed() || !self.checker.code().has_crc()
    }

    /// The most slots that can make their next move together. Those that had to wait count for more.
    fn largest_party(&mut self, busy: u64) -> u64 {
        /// A slot that has waited for this many visits counts twice.
        const PATIENCE: u32 = 4;
        let (mut rest, mut best) = (busy, (0, 0));
        let is_under_way = |&index: &usize| self.engine.is_under_way(index);
        // New frames wait for the others to come by, if those will, so that all stay in step.
        let new_frames_wait =
            !self.guide.has_a_choice() && each_slot(busy).any(|it| is_under_way(&it));
        while rest != 0 {
            let is_inside = |&index: &usize| self.engine.block_of(index).is_some();
            let leader =
                each_slot(rest).find(is_inside).or_else(|| each_slot(rest).find(is_under_way));
            let first = (!new_frames_wait).then(|| rest.trailing_zeros() as usize);
            let Some(leader) = leader.or(first) else { break };
            let to = self.slots[leader].walker.next;
            let (mut party, mut weight) = (0, 0);
            for index in each_slot(rest) {
                let slot = &self.slots[index];
                if slot.walker.next == to && self.engine.can_join(index, leader, to.into()) {
                    (party, weight) = (party | 1 << index, weight + PATIENCE + slot.waited);
                }
            }
            (rest, best) = (rest & !party, best.max((weight, party)));
        }
        for index in each_slot(busy) {
            let slot = &mut self.slots[index];
            slot.waited = if best.1 >> index & 1 == 1 { 0 } else { slot.waited + 1 };
        }
        best.1
    }

    /// The codeword of the last frame if that `is_ok`, and the engine that decoded it.
    pub fn last_frame(&mut self, is_ok: bool) -> (Option<&[u64]>, &mut Engine) {
        (is_ok.then(|| self.checker.codeword()), &mut self.engine)
    }

    pub fn set_sweeper(&mut self, sweeper: Box<dyn Sweeper>) {
        self.engine.set_sweeper(sweeper);
    }
}
