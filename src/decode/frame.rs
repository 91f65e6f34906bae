//! Moves a frame's LLRs between the order of transmission and the engine's rows.

use super::{
    InputSample, Plan, Precision, Sample, Scratch,
    input::{convert, is_plain_copy},
    slots,
    soft::{SoftRequest, SoftRows},
};
use crate::interleave::Interleaver;
use bytemuck::{cast_slice, cast_slice_mut};
use qcpolar_kernels::{Llr, Row};
use std::{ops::Range, sync::Arc};

/// Where frames enter and leave an engine. The first rows of the engine hold the channel's LLRs.
pub(super) struct Port {
    /// Which of the codeword's bits have LLRs.
    transmitted: Range<usize>,
    /// With room for a codeword on its way through it.
    interleaver: Option<(Arc<Interleaver>, Scratch)>,
    /// The rows of one frame, on their way into a slot of a batch.
    staging: Scratch,
}

impl Port {
    pub fn new(
        plan: &Plan,
        transmitted: Range<usize>,
        interleaver: Option<Arc<Interleaver>>,
    ) -> Self {
        let room = |values: usize| Scratch::owned(values * plan.value_bytes());
        let codeword_bits = plan.codeword_rows() * plan.lifting;
        let staged = if plan.shape.slots > 1 { codeword_bits } else { 0 };
        Self {
            interleaver: interleaver.map(|interleaver| (interleaver, room(codeword_bits))),
            transmitted,
            staging: room(staged),
        }
    }

    /// Puts a frame into a slot. `gain` turns its values into units of LLR.
    pub fn load<S: InputSample>(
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

    fn load_as<S: InputSample, T: Llr>(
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
        // The interleaver writes row by row, so it can reach a slot whose lanes are neighbours.
        let is_direct =
            shape.slots == 1 || self.interleaver.is_some() && shape.spacing(lifting) == 1;
        let (target, stride) = if is_direct {
            (&mut rows[slot * lifting..], stride)
        } else {
            (&mut *staging, lifting)
        };
        match &mut self.interleaver {
            Some((interleaver, converted)) => {
                let converted = &mut converted.values()[..llrs.len()];
                frame.deinterleave(plan, interleaver, converted, target, stride)
            }
            None => frame.copy(plan, target, stride),
        }
        if !is_direct {
            shape.backend.vectorized(
                #[inline(always)]
                || slots::scatter(plan, staging, slot, rows),
            );
        }
    }

    /// Writes an LLR for each transmitted bit of the frame in slot 0.
    pub fn soft_output<S: Sample>(
        &mut self,
        plan: &Plan,
        rows: &mut Scratch,
        request: SoftRequest,
        llrs: &mut [S],
    ) {
        match plan.shape.precision {
            Precision::I8 => self.send::<S, i8>(plan, rows.values(), request, llrs),
            Precision::F32 => self.send::<S, f32>(plan, rows.values(), request, llrs),
        }
    }

    fn send<S: Sample, T: Llr>(
        &mut self,
        plan: &Plan,
        values: &[T],
        request: SoftRequest,
        llrs: &mut [S],
    ) {
        let (soft, lifting, backend) =
            (SoftRows::new(plan, values, request), plan.lifting, plan.shape.backend);
        let read = |start: usize, llrs: &mut [S]| {
            backend.vectorized(
                #[inline(always)]
                move || soft.read(start, llrs),
            )
        };
        match &mut self.interleaver {
            Some((interleaver, room)) if S::IS_INTEGER => {
                let rows = &mut room.values()[..plan.codeword_rows() * lifting];
                read(0, rows);
                interleaver.to_frame(backend, cast_slice(rows), lifting, cast_slice_mut(llrs));
            }
            Some((interleaver, _)) => {
                interleaver.collect(llrs, |row, lane, llrs| read(row * lifting + lane, llrs))
            }
            None => read(self.transmitted.start, llrs),
        }
    }
}

/// A received frame, seen as a whole codeword.
struct Frame<'a, S> {
    llrs: &'a [S],
    transmitted: &'a Range<usize>,
    gain: f32,
}

impl<S: InputSample> Frame<'_, S> {
    /// Fills `rows`, which are `stride` apart, from a frame that was sent row by row.
    fn copy<T: Llr>(&self, plan: &Plan, rows: &mut [T], stride: usize) {
        // Rows without padding are one long row.
        let (length, stride) =
            if stride == plan.lifting { (rows.len(), rows.len()) } else { (plan.lifting, stride) };
        plan.shape.backend.vectorized(
            #[inline(always)]
            || {
                for (index, row) in rows.chunks_exact_mut(stride).enumerate() {
                    self.read(index * length, &mut row[..length]);
                }
            },
        );
    }

    /// Fills `rows`, which are `stride` apart, from an interleaved frame.
    fn deinterleave<T: Llr>(
        &self,
        plan: &Plan,
        interleaver: &Interleaver,
        converted: &mut [T],
        rows: &mut [T],
        stride: usize,
    ) {
        let (lifting, backend) = (plan.lifting, plan.shape.backend);
        let mut fill = |unsent: Range<usize>, value: T| {
            for row in unsent.start / lifting..unsent.end.div_ceil(lifting) {
                let lane = |bit: usize| bit.saturating_sub(row * lifting).min(lifting);
                rows[row * stride..][lane(unsent.start)..lane(unsent.end)].fill(value);
            }
        };
        fill(0..self.transmitted.start, T::ZERO);
        fill(self.transmitted.end..plan.codeword_rows() * lifting, T::CERTAIN);

        if is_plain_copy::<S, T>(self.gain) {
            let llrs = (cast_slice(self.llrs), self.gain < 0.0);
            return interleaver.to_rows(backend, llrs, cast_slice_mut(rows), stride);
        }
        backend.vectorized(
            #[inline(always)]
            || convert(self.llrs, self.gain, converted),
        );
        if T::IS_INTEGER {
            interleaver.to_rows(
                backend,
                (cast_slice(converted), false),
                cast_slice_mut(rows),
                stride,
            );
        } else {
            interleaver
                .for_each_bit(|index, row, lane| rows[row * stride + lane] = converted[index]);
        }
    }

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
