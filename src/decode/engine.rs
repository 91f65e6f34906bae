//! Runs a plan on scratch memory.

use super::{
    InputSample, Perturbation, Plan, Precision, Sample, Scratch, SoftRequest, channel_rows,
    decisions::Decisions, frame::Port, slots,
};
use crate::{code::Leg, interleave::Interleaver, limits};
use qcpolar_kernels::{Call, Carry, Llr, Memory};
use std::{iter::once, ops::Range, sync::Arc};

/// Runs calls of the plan's program in place of the calling thread alone. The memory comes as
/// bytes, of values of the plan's precision.
pub(crate) trait Sweeper: Send + Sync {
    fn run(&mut self, calls: &[Call], memory: Memory<'_, u8>);
}

/// Calls a generic method with the type of the plan's messages.
macro_rules! with_precision {
    ($engine:ident . $method:ident ( $($argument:expr),* )) => {
        match $engine.plan.shape.precision {
            Precision::I8 => $engine.$method::<i8>($($argument),*),
            Precision::F32 => $engine.$method::<f32>($($argument),*),
        }
    };
}

/// Belief propagation on the frames in the plan's slots. A set of slots is a `u64` with a bit for each.
pub(crate) struct Engine {
    plan: Arc<Plan>,
    rows: Scratch,
    port: Port,
    message: Decisions,
    codeword: Decisions,
    /// The slots whose frames have had a visit, and are still being decoded.
    busy: u64,
    /// The slots that have asked for the finish since the latest visit, and whose `codeword` and
    /// extrinsic rows still hold its results.
    finished: u64,
    /// For each bank, the slots whose frames have written it.
    written: Vec<u64>,
    /// For each slot, the block of a routed plan that it is in.
    blocks: Vec<Option<usize>>,
    /// For each slot, the box-plus operations on whole rows that its frame has taken.
    box_plus: Vec<u64>,
    uncertainties: Vec<u32>,
    /// The legs of the move in hand.
    calls: Vec<Call>,
    sweeper: Option<Box<dyn Sweeper>>,
}

impl Engine {
    pub fn new(
        plan: Arc<Plan>,
        transmitted: Range<usize>,
        interleaver: Option<Arc<Interleaver>>,
        rows: Scratch,
    ) -> Self {
        Self {
            rows,
            port: Port::new(&plan, transmitted, interleaver),
            message: Decisions::new(&plan, plan.information_rows.len()),
            codeword: Decisions::new(&plan, plan.codeword_rows()),
            busy: 0,
            finished: 0,
            written: vec![0; plan.banks.len()],
            blocks: vec![None; plan.shape.slots],
            box_plus: vec![0; plan.shape.slots],
            uncertainties: vec![0; plan.shape.slots],
            calls: Vec::with_capacity(2 * limits::STAGES + 1),
            sweeper: None,
            plan,
        }
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    pub fn set_sweeper(&mut self, sweeper: Box<dyn Sweeper>) {
        self.sweeper = Some(sweeper);
    }

    /// Puts a frame into a slot. `gain` turns its values into units of LLR.
    pub fn load<S: InputSample>(&mut self, slot: usize, llrs: &[S], gain: f32) {
        self.port.load(&self.plan, &mut self.rows, slot, llrs, gain);
        self.box_plus[slot] = 0;
    }

    /// Puts a slot's frame in again, with a little noise.
    pub fn load_perturbed<S: InputSample>(
        &mut self,
        slot: usize,
        llrs: &[S],
        gain: f32,
        perturbation: Perturbation,
    ) {
        self.port.load(&self.plan, &mut self.rows, slot, llrs, gain * perturbation.gain);
        with_precision!(self.perturb_as(slot, perturbation));
    }

    /// Takes that noise away, and keeps the messages.
    pub fn restore_channel<S: InputSample>(&mut self, slot: usize, llrs: &[S], gain: f32) {
        self.port.load(&self.plan, &mut self.rows, slot, llrs, gain);
        with_precision!(self.pad_as());
    }

    fn perturb_as<T: Llr>(&mut self, slot: usize, perturbation: Perturbation) {
        channel_rows::perturb::<T>(&self.plan, self.rows.values(), slot, perturbation);
    }

    /// For each slot, the sum of [`uncertainty_of`](super::uncertainty_of) over its codeword's LLRs.
    pub fn uncertainties(&mut self) -> &[u32] {
        with_precision!(self.sum_uncertainty_as());
        &self.uncertainties
    }

    fn sum_uncertainty_as<T: Llr>(&mut self) {
        channel_rows::sum_uncertainty::<T>(&self.plan, self.rows.values(), &mut self.uncertainties);
    }

    /// Readies the slots that were just loaded for their first visit.
    pub fn restart(&mut self, fresh: u64) {
        self.busy &= !fresh;
        self.written.iter_mut().for_each(|slots| *slots &= !fresh);
        each_slot(fresh).for_each(|slot| self.blocks[slot] = None);
        with_precision!(self.pad_as());
    }

    fn pad_as<T: Llr>(&mut self) {
        channel_rows::pad::<T>(&self.plan, self.rows.values());
    }

    /// Says that a slot's frame is done. Its results stay until the next visit.
    pub fn release(&mut self, slot: usize) {
        self.busy &= !(1 << slot);
    }

    /// Whether a slot's frame has had a visit since its restart.
    pub fn is_under_way(&self, slot: usize) -> bool {
        self.busy >> slot & 1 == 1
    }

    /// The block that the next move of a slot starts from, or `None` for the channel.
    pub fn block_of(&self, slot: usize) -> Option<usize> {
        self.blocks[slot]
    }

    /// Whether `slot` can move to block `to` along with `leader`. One that starts from the channel
    /// can wait at the root for a move that passes through it.
    pub fn can_join(&self, slot: usize, leader: usize, to: usize) -> bool {
        match (self.blocks[slot], self.blocks[leader]) {
            (None, Some(from)) => self.plan.tree.passes_root(from, to),
            (own, theirs) => own == theirs,
        }
    }

    /// Moves some slots, which [can join](Self::can_join) one of them, to block `to` and visits it.
    pub fn visit(&mut self, chosen: u64, to: usize) {
        let from = each_slot(chosen).find_map(|slot| self.blocks[slot]);
        let inside = each_slot(chosen).filter(|&slot| self.blocks[slot].is_some());
        let inside = inside.fold(0, |slots, slot| slots | 1 << slot);
        (self.busy, self.finished) = (self.busy | chosen, 0);
        if self.plan.is_routed() {
            each_slot(chosen).for_each(|slot| self.blocks[slot] = Some(to));
        } else {
            self.message.keep_previous();
        }
        let tree = self.plan.tree;
        if inside != 0 && inside != chosen {
            with_precision!(self.run_legs(tree.legs_to_root(from.unwrap_or(0)), inside));
            with_precision!(self.run_legs(tree.legs_to(None, to), chosen));
        } else {
            with_precision!(self.run_legs(tree.legs_to(from, to), chosen));
        }
    }

    /// The box-plus operations that a slot's frame has taken, each on one pair of messages.
    pub fn box_plus(&self, slot: usize) -> u64 {
        self.box_plus[slot] * self.plan.lifting as u64
    }

    fn run_legs<T: Llr>(&mut self, legs: impl Iterator<Item = Leg>, chosen: u64) {
        let (plan, rows) = (&*self.plan, self.rows.values::<T>());
        let (mut is_carry_mask_free, mut box_plus) = (true, 0);
        self.calls.clear();
        legs.for_each(|leg| {
            let (leg, mut carry) = (&plan.legs[leg.index()], Carry::All);
            for &bank in &leg.reads {
                let unwritten = chosen & !self.written[bank];
                if unwritten == 0 {
                    continue;
                } else if leg.heeds_carry && unwritten == chosen {
                    carry = Carry::Nothing;
                } else if leg.heeds_carry && std::mem::take(&mut is_carry_mask_free) {
                    carry = Carry::Masked(plan.carry_mask_row());
                    slots::set_mask(plan, rows, plan.carry_mask_row(), !unwritten);
                } else {
                    slots::clear(plan, rows, plan.banks[bank].clone(), unwritten);
                    self.written[bank] |= unwritten;
                }
            }
            if let Some(bank) = leg.writes {
                self.written[bank] |= chosen;
            }
            box_plus += u64::from(leg.box_plus);
            self.calls.push(Call { steps: leg.steps.clone(), carry });
        });
        each_slot(chosen).for_each(|slot| self.box_plus[slot] += box_plus);
        let write_mask = self.protect_others::<T>(chosen);
        match &mut self.sweeper {
            Some(sweeper) => {
                sweeper.run(&self.calls, self.message.begin(&mut self.rows, write_mask))
            }
            None => {
                let memory = self.message.begin(&mut self.rows, write_mask);
                self.plan.shape.backend.run::<T>(&self.plan.program, &self.calls, memory);
            }
        }
    }

    /// The write mask for work on the `chosen` slots, if others are waiting.
    fn protect_others<T: Llr>(&mut self, chosen: u64) -> Option<usize> {
        (self.busy & !chosen != 0).then(|| {
            slots::set_mask::<T>(
                &self.plan,
                self.rows.values(),
                self.plan.write_mask_row(),
                chosen,
            );
            self.plan.write_mask_row()
        })
    }

    /// Decides the codeword. On a routed plan, the slot's next move then starts from the channel.
    fn finish(&mut self, slot: usize) {
        if self.finished >> slot & 1 == 1 {
            return;
        }
        // Without routes, the finish disturbs no iteration and serves all slots at once.
        if self.plan.is_routed() || self.finished == 0 {
            with_precision!(self.finish_as(slot));
        }
        self.finished = if self.plan.is_routed() { 1 << slot } else { self.finished | 1 << slot };
        self.box_plus[slot] += u64::from(self.plan.finish_box_plus);
    }

    fn finish_as<T: Llr>(&mut self, slot: usize) {
        if let Some(from) = self.blocks[slot].take() {
            self.run_legs::<T>(self.plan.tree.legs_to_root(from), 1 << slot);
        }
        for &bank in self.plan.finish_reads.iter().filter(|_| self.plan.is_routed()) {
            let (rows, unwritten) =
                (self.plan.banks[bank].clone(), 1 << slot & !self.written[bank]);
            slots::clear::<T>(&self.plan, self.rows.values(), rows, unwritten);
        }
        let served = if self.plan.is_routed() { 1 << slot } else { u64::MAX };
        let write_mask = self.protect_others::<T>(served);
        let (program, memory) =
            (&self.plan.finish, self.codeword.begin(&mut self.rows, write_mask));
        self.plan.shape.backend.run::<T>(program, &[program.whole()], memory);
    }

    /// About twice the number of wrong decisions that the latest visit expects of itself. Asking
    /// for any slot's codeword clears it.
    pub fn doubt(&mut self, slot: usize) -> u32 {
        self.message.doubt(&self.plan, slot)
    }

    /// Whether the latest two iterations of a plan without routes decided alike in this slot.
    pub fn repeats(&mut self, slot: usize) -> bool {
        self.message.repeats(&self.plan, slot)
    }

    /// The latest K decisions, which an `Unlabeler` turns into the message.
    pub fn decisions(&self, slot: usize, output: &mut [u8]) {
        self.message.gather(&self.plan, slot, once(0..self.plan.information_rows.len()), output);
    }

    /// The signs of the N posterior LLRs. Returns whether none of those is zero.
    pub fn codeword(&mut self, slot: usize, output: &mut [u8]) -> bool {
        self.finish(slot);
        self.codeword.gather(&self.plan, slot, once(0..self.plan.codeword_rows()), output);
        self.codeword.doubt(&self.plan, slot) == 0
    }

    /// The information rows of [`Self::codeword`]: the message of a systematic code.
    pub fn systematic_bits(&mut self, slot: usize, output: &mut [u8]) {
        self.finish(slot);
        self.codeword.gather(
            &self.plan,
            slot,
            self.plan.information_rows.iter().map(|&row| row..row + 1),
            output,
        );
    }

    /// Writes an LLR for each transmitted bit of the frame in slot 0.
    pub fn soft_output<S: Sample>(&mut self, request: SoftRequest, llrs: &mut [S]) {
        self.finish(0);
        self.port.soft_output(&self.plan, &mut self.rows, request, llrs);
    }
}

/// The slots of a set, in order.
pub(crate) fn each_slot(mut slots: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (slots != 0).then(|| slots.trailing_zeros() as usize);
        slots &= slots.wrapping_sub(1);
        slot
    })
}
