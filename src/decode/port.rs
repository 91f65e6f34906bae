//! Moves a frame's LLRs between the order of transmission and the engine's rows.

use super::{
    Llrs, Plan, Precision, Sample, Scratch,
    soft::{SoftRequest, SoftRows},
};
use crate::interleave::Interleaver;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use qcpolar_kernels::Llr;
use std::{ops::Range, sync::Arc};

/// Where frames enter and leave an engine.
pub(super) struct Port {
    /// Which of the codeword's bits have LLRs.
    pub transmitted: Range<usize>,
    pub interleaver: Option<Arc<Interleaver>>,
}

impl Port {
    /// Fills the channel's rows. `gain` turns the values into units of LLR.
    pub fn load(&self, plan: &Plan, memory: &mut Scratch, slot: usize, llrs: Llrs, gain: f32) {
        match plan.shape.precision {
            Precision::I8 => self.load_as::<i8>(plan, memory, slot, llrs, gain),
            Precision::F32 => self.load_as::<f32>(plan, memory, slot, llrs, gain),
        }
    }

    fn load_as<T: Llr>(
        &self,
        plan: &Plan,
        memory: &mut Scratch,
        slot: usize,
        llrs: Llrs,
        gain: f32,
    ) {
        let (Plan { lifting, row_starts, shape, .. }, gain) = (plan, gain * T::UNIT);
        let (rest, staging) = memory.values::<u8>().split_at_mut(plan.tree.staging().start);
        let bits = plan.codeword_bits();
        let rows: &mut [T] =
            &mut cast_slice_mut(&mut rest[..plan.tree.extrinsic().len()])[slot * lifting..];
        let staging: &mut [T] = cast_slice_mut(&mut staging[..bits * size_of::<T>()]);
        let Range { start, end } = self.transmitted;
        // Bytes that are already in the engine's steps need no pass of their own.
        let bytes = match llrs {
            Llrs::I8(bytes) if T::IS_INTEGER && gain.abs() == 1.0 => Some(bytes),
            _ => None,
        };
        let Some(interleaver) = &self.interleaver else {
            if let Some(bytes) = bytes.filter(|bytes| bytes.len() == bits && gain > 0.0) {
                return place_rows(plan, bytes, cast_slice_mut(rows), |llr: i8| llr.max(-127));
            }
            staging[..start].fill(T::ZERO);
            llrs.convert(shape.backend, gain, &mut staging[start..end]);
            staging[end..].fill(T::CERTAIN);
            return place_rows(plan, staging, rows, |llr| llr);
        };
        for (unsent, value) in [(0..start, T::ZERO), (end..bits, T::CERTAIN)] {
            for row in unsent.start / lifting..unsent.end.div_ceil(*lifting) {
                let lane = |bit: usize| bit.saturating_sub(row * lifting).min(*lifting);
                rows[row_starts[row] as usize..][lane(unsent.start)..lane(unsent.end)].fill(value);
            }
        }
        if let Some(llrs) = bytes {
            return interleaver.to_rows(
                shape.backend,
                (llrs, gain < 0.0),
                cast_slice_mut(rows),
                row_starts,
            );
        }
        let converted = &mut staging[..end - start];
        llrs.convert(shape.backend, gain, converted);
        if T::IS_INTEGER {
            let llrs = (cast_slice(converted), false);
            interleaver.to_rows(shape.backend, llrs, cast_slice_mut(rows), row_starts);
        } else {
            interleaver.for_each_bit(|index, row, lane| {
                rows[row_starts[row] as usize + lane] = converted[index];
            });
        }
    }

    /// Writes an LLR for each transmitted bit.
    pub fn soft_output<S: Sample>(
        &self,
        plan: &Plan,
        memory: &mut Scratch,
        request: SoftRequest,
        llrs: &mut [S],
    ) {
        match plan.shape.precision {
            Precision::I8 => self.send::<S, i8>(plan, memory, request, llrs),
            Precision::F32 => self.send::<S, f32>(plan, memory, request, llrs),
        }
    }

    fn send<S: Sample, T: Llr>(
        &self,
        plan: &Plan,
        memory: &mut Scratch,
        request: SoftRequest,
        llrs: &mut [S],
    ) {
        let (messages, staging) = memory.values::<u8>().split_at_mut(plan.tree.staging().start);
        let (soft, lifting, backend) =
            (SoftRows::<T>::new(plan, messages, request), plan.lifting, plan.shape.backend);
        let read = |start: usize, llrs: &mut [S]| {
            backend.vectorized(
                #[inline(always)]
                move || soft.read(start, llrs),
            )
        };
        match &self.interleaver {
            Some(interleaver) if S::IS_INTEGER => {
                let rows = &mut staging[..plan.codeword_bits()];
                read(0, cast_slice_mut(rows));
                interleaver.to_frame(backend, cast_slice(rows), lifting, cast_slice_mut(llrs));
            }
            Some(interleaver) => {
                interleaver.collect(llrs, |row, lane, llrs| read(row * lifting + lane, llrs))
            }
            None => read(self.transmitted.start, llrs),
        }
    }
}

/// Copies each row of `codeword` to its start in `rows`.
fn place_rows<T: Pod>(plan: &Plan, codeword: &[T], rows: &mut [T], each: impl Fn(T) -> T) {
    /// A piece of a known length is moved as one vector.
    #[inline(always)]
    fn in_pieces<T: Pod, const LANES: usize>(
        plan: &Plan,
        codeword: &[T],
        rows: &mut [T],
        each: impl Fn(T) -> T,
    ) {
        for (row, &start) in codeword.chunks_exact(plan.lifting).zip(&plan.row_starts) {
            let target = rows[start as usize..][..plan.lifting].as_chunks_mut::<LANES>().0;
            for (into, &(mut piece)) in target.iter_mut().zip(row.as_chunks::<LANES>().0) {
                for llr in &mut piece {
                    *llr = each(*llr);
                }
                *into = piece;
            }
        }
    }
    plan.shape.backend.vectorized(
        #[inline(always)]
        || match plan.lifting {
            16 => {
                for (&(mut row), &start) in
                    codeword.as_chunks::<16>().0.iter().zip(&plan.row_starts)
                {
                    for llr in &mut row {
                        *llr = each(*llr);
                    }
                    rows[start as usize..][..16].copy_from_slice(&row);
                }
            }
            lifting if lifting.is_multiple_of(64) => in_pieces::<T, 64>(plan, codeword, rows, each),
            _ => in_pieces::<T, 1>(plan, codeword, rows, each),
        },
    );
}
