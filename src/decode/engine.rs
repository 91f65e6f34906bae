//! Runs a plan on scratch memory.

use super::{Plan, Precision, Sample, Scratch, decisions::Decisions, frame::Port, slots};
use crate::interleave::Interleaver;
use qcpolar_kernels::{Carry, Llr, Memory, Row};
use std::{iter::once, ops::Range, sync::Arc};

/// Runs an iteration in place of the calling thread alone. The memory comes as bytes, of values
/// of the plan's precision.
pub(crate) trait Sweeper: Send + Sync {
    fn iterate(&mut self, memory: Memory<'_, u8>);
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

/// Belief propagation on the frames in the plan's slots.
pub(crate) struct Engine {
    plan: Arc<Plan>,
    rows: Scratch,
    port: Port,
    message: Decisions,
    codeword: Decisions,
    /// Whether `codeword` and the extrinsic rows belong to the latest iteration.
    finished: bool,
    /// Which slots have had an iteration already.
    carry: Carry,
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
            finished: false,
            carry: Carry::All,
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
    pub fn load<S: Sample>(&mut self, slot: usize, llrs: &[S], gain: f32) {
        self.port.load(&self.plan, &mut self.rows, slot, llrs, gain);
    }

    /// Readies the newly loaded slots, one for each bit of `fresh`, for their first iteration.
    pub fn restart(&mut self, fresh: u64) {
        with_precision!(self.restart_as(fresh));
    }

    fn restart_as<T: Llr>(&mut self, fresh: u64) {
        let Plan { row: Row { lanes, padding, stride, .. }, shape, ref carried_rows, .. } =
            *self.plan;
        let rows = self.rows.values::<T>();
        let cleared = match self.plan.mask_row {
            None => carried_rows.clone(),
            Some(_) if fresh.count_ones() as usize == shape.slots => {
                self.carry = Carry::Nothing;
                0..0
            }
            Some(row) => {
                self.carry = Carry::Masked(row);
                bytemuck::cast_slice_mut(&mut rows[row * stride..][..stride]).fill(u8::MAX);
                row..row + 1
            }
        };
        shape.backend.vectorized(
            #[inline(always)]
            || {
                if padding > 0 {
                    for row in rows.chunks_exact_mut(stride).take(carried_rows.start) {
                        repeat_start(row, lanes);
                    }
                }
                slots::clear(
                    &self.plan,
                    &mut rows[cleared.start * stride..cleared.end * stride],
                    fresh,
                );
            },
        );
    }

    pub fn iterate(&mut self) {
        self.finished = false;
        match &mut self.sweeper {
            Some(sweeper) => sweeper.iterate(self.message.begin(&mut self.rows, self.carry)),
            None => with_precision!(self.iterate_as()),
        }
        self.carry = Carry::All;
    }

    fn iterate_as<T: Llr>(&mut self) {
        let memory = self.message.begin(&mut self.rows, self.carry);
        self.plan.shape.backend.run::<T>(&self.plan.iteration, memory);
    }

    fn finish(&mut self) {
        if !std::mem::replace(&mut self.finished, true) {
            with_precision!(self.finish_as());
        }
    }

    fn finish_as<T: Llr>(&mut self) {
        let memory = self.codeword.begin(&mut self.rows, Carry::All);
        self.plan.shape.backend.run::<T>(&self.plan.finish, memory);
    }

    /// About twice the number of wrong decisions that the latest iteration expects of itself.
    pub fn doubt(&mut self, slot: usize) -> u32 {
        self.message.doubt(&self.plan, slot)
    }

    /// Whether the latest two iterations decided alike in this slot.
    pub fn repeats(&mut self, slot: usize) -> bool {
        self.message.repeats(&self.plan, slot)
    }

    /// The K decisions of the latest iteration, which an `Unlabeler` turns into the message.
    pub fn decisions(&self, slot: usize, output: &mut [u8]) {
        self.message.gather(&self.plan, slot, once(0..self.plan.information_rows.len()), output);
    }

    /// The signs of the N posterior LLRs. Returns whether none of those is zero.
    pub fn codeword(&mut self, slot: usize, output: &mut [u8]) -> bool {
        self.finish();
        self.codeword.gather(&self.plan, slot, once(0..self.plan.codeword_rows()), output);
        self.codeword.doubt(&self.plan, slot) == 0
    }

    /// The information rows of [`Self::codeword`]: the message of a systematic code.
    pub fn systematic_bits(&mut self, slot: usize, output: &mut [u8]) {
        self.finish();
        self.codeword.gather(
            &self.plan,
            slot,
            self.plan.information_rows.iter().map(|&row| row..row + 1),
            output,
        );
    }

    /// Calls `each` with the index, the channel LLR and the extrinsic LLR of each transmitted bit
    /// of the frame in slot 0.
    pub fn soft_output(&mut self, each: &mut dyn FnMut(usize, f32, f32)) {
        self.finish();
        self.port.soft_output(&self.plan, &mut self.rows, each);
    }
}

/// Fills the rest of `row` by repeating its first `lanes` values, as the kernels expect.
#[inline(always)]
fn repeat_start<T: Copy>(row: &mut [T], lanes: usize) {
    let (start, rest) = row.split_at_mut(lanes);
    match (start.first_chunk::<64>(), <&mut [T; 64]>::try_from(&mut *rest)) {
        (Some(vector), Ok(into)) => *into = *vector,
        _ => rest.chunks_mut(lanes).for_each(|copy| copy.copy_from_slice(&start[..copy.len()])),
    }
}
