//! Runs a plan on scratch memory.

use super::{
    Plan, Precision, Sample, Scratch, decisions::Decisions, input::convert, plan::Extrinsic, slots,
};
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
    /// Which of the codeword's bits have LLRs.
    transmitted: Range<usize>,
    /// One converted frame, on its way into a slot of a batch.
    staging: Scratch,
    message: Decisions,
    codeword: Decisions,
    /// Whether `codeword` and the extrinsic rows belong to the latest iteration.
    finished: bool,
    /// Which slots have had an iteration already.
    carry: Carry,
    sweeper: Option<Box<dyn Sweeper>>,
}

impl Engine {
    pub fn new(plan: Arc<Plan>, transmitted: Range<usize>, rows: Scratch) -> Self {
        let staged = if plan.shape.slots > 1 { plan.codeword_rows() * plan.lifting } else { 0 };
        Self {
            rows,
            transmitted,
            staging: Scratch::owned(staged * plan.value_bytes()),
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
        match self.plan.shape.precision {
            Precision::I8 => self.load_as::<S, i8>(slot, llrs, gain),
            Precision::F32 => self.load_as::<S, f32>(slot, llrs, gain),
        }
    }

    fn load_as<S: Sample, T: Llr>(&mut self, slot: usize, llrs: &[S], gain: f32) {
        let Plan { lifting, row: Row { stride, .. }, shape, .. } = *self.plan;
        let rows = &mut self.rows.values::<T>()[..self.plan.codeword_rows() * stride];
        let (transmitted, staging) = (&self.transmitted, self.staging.values::<T>());
        let frame = Frame { llrs, transmitted, gain: gain * T::UNIT };
        shape.backend.vectorized(
            #[inline(always)]
            || {
                if shape.slots > 1 {
                    frame.read(0, staging);
                    return slots::scatter(&self.plan, staging, slot, rows);
                }
                // Rows without padding are one long row.
                let (length, stride) =
                    if stride == lifting { (rows.len(), rows.len()) } else { (lifting, stride) };
                for (index, row) in rows.chunks_exact_mut(stride).enumerate() {
                    frame.read(index * length, &mut row[..length]);
                }
            },
        );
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
        with_precision!(self.soft_output_as(each));
    }

    fn soft_output_as<T: Llr>(&mut self, each: &mut dyn FnMut(usize, f32, f32)) {
        let Plan { lifting, row: Row { stride, .. }, shape, .. } = *self.plan;
        let values = self.rows.values::<T>();
        for (index, bit) in self.transmitted.clone().enumerate() {
            let (row, lane) = (bit / lifting, bit % lifting * shape.spacing(lifting));
            let extrinsic = match self.plan.extrinsic[row] {
                Extrinsic::Zero => 0.0,
                Extrinsic::Infinite => 2.0 * T::CERTAIN.into(),
                Extrinsic::Stored(at) => values[at * stride + lane].into(),
            };
            each(index, values[row * stride + lane].into() / T::UNIT, extrinsic / T::UNIT);
        }
    }
}

/// A received frame, seen as a whole codeword.
struct Frame<'a, S> {
    llrs: &'a [S],
    transmitted: &'a Range<usize>,
    gain: f32,
}

impl<S: Sample> Frame<'_, S> {
    /// Fills `target` with the LLRs of the codeword from bit `start` on.
    #[inline(always)]
    fn read<T: Llr>(&self, start: usize, target: &mut [T]) {
        let within = |bit: usize| bit.saturating_sub(start).min(target.len());
        let (from, to) = (within(self.transmitted.start), within(self.transmitted.end));
        if to - from < target.len() {
            target[..from].fill(T::ZERO);
            target[to..].fill(T::CERTAIN);
        }
        if from < to {
            let llrs = &self.llrs[start + from - self.transmitted.start..][..to - from];
            convert(llrs, self.gain, &mut target[from..to]);
        }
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
