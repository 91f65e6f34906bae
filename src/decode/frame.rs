//! Moves a frame's LLRs between the order of transmission and the engine's rows.

use super::{Plan, Precision, Sample, Scratch, input::convert, plan::Extrinsic, slots};
use qcpolar_kernels::{Llr, Row};
use std::ops::Range;

/// Where frames enter and leave an engine. The first rows of the engine hold the channel's LLRs.
pub(super) struct Port {
    /// Which of the codeword's bits have LLRs.
    transmitted: Range<usize>,
    /// One converted frame, on its way into a slot of a batch.
    staging: Scratch,
}

impl Port {
    pub fn new(plan: &Plan, transmitted: Range<usize>) -> Self {
        let staged = if plan.shape.slots > 1 { plan.codeword_rows() * plan.lifting } else { 0 };
        Self { transmitted, staging: Scratch::owned(staged * plan.value_bytes()) }
    }

    /// Puts a frame into a slot. `gain` turns its values into units of LLR.
    pub fn load<S: Sample>(
        &mut self,
        plan: &Plan,
        rows: &mut Scratch,
        slot: usize,
        llrs: &[S],
        gain: f32,
    ) {
        match plan.shape.precision {
            Precision::I8 => self.load_as::<S, i8>(plan, rows.values(), slot, llrs, gain),
            Precision::F32 => self.load_as::<S, f32>(plan, rows.values(), slot, llrs, gain),
        }
    }

    fn load_as<S: Sample, T: Llr>(
        &mut self,
        plan: &Plan,
        rows: &mut [T],
        slot: usize,
        llrs: &[S],
        gain: f32,
    ) {
        let Plan { lifting, row: Row { stride, .. }, shape, .. } = *plan;
        let rows = &mut rows[..plan.codeword_rows() * stride];
        let (transmitted, staging) = (&self.transmitted, self.staging.values::<T>());
        let frame = Frame { llrs, transmitted, gain: gain * T::UNIT };
        shape.backend.vectorized(
            #[inline(always)]
            || {
                if shape.slots > 1 {
                    frame.read(0, staging);
                    return slots::scatter(plan, staging, slot, rows);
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

    /// Calls `each` with the index, the channel LLR and the extrinsic LLR of each transmitted bit
    /// of the frame in slot 0.
    pub fn soft_output(
        &mut self,
        plan: &Plan,
        rows: &mut Scratch,
        each: &mut dyn FnMut(usize, f32, f32),
    ) {
        match plan.shape.precision {
            Precision::I8 => self.soft_output_as::<i8>(plan, rows.values(), each),
            Precision::F32 => self.soft_output_as::<f32>(plan, rows.values(), each),
        }
    }

    fn soft_output_as<T: Llr>(
        &self,
        plan: &Plan,
        values: &[T],
        each: &mut dyn FnMut(usize, f32, f32),
    ) {
        let Plan { lifting, row: Row { stride, .. }, shape, .. } = *plan;
        for (index, bit) in self.transmitted.clone().enumerate() {
            let (row, lane) = (bit / lifting, bit % lifting * shape.spacing(lifting));
            let extrinsic = match plan.extrinsic[row] {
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
