//! One frame's lanes within rows that a batch shares.

mod interleaved;
mod segments;

use super::Plan;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use qcpolar_kernels::{Llr, SEGMENT_LANES};
use std::ops::Range;

/// Writes the rows of `frame` into one slot of `rows`.
#[inline(always)]
pub(super) fn scatter<T: Pod>(plan: &Plan, frame: &[T], slot: usize, rows: &mut [T]) {
    let stride = plan.row.stride;
    if plan.row.in_segments {
        segments::scatter(cast_slice(frame), slot, cast_slice_mut(rows), stride);
    } else {
        interleaved::scatter(frame, plan.lifting, (slot, plan.shape.slots), rows, stride);
    }
}

/// Zeroes the `chosen` slots of some rows of `memory`.
pub(super) fn clear<T: Pod>(plan: &Plan, memory: &mut [T], rows: Range<usize>, chosen: u64) {
    let (stride, slots) = (plan.row.stride, plan.shape.slots);
    let (rows, all) =
        (&mut memory[rows.start * stride..rows.end * stride], u64::MAX >> (64 - slots));
    match chosen & all {
        0 => {}
        chosen if chosen == all => rows.fill(T::zeroed()),
        chosen if plan.row.in_segments => segments::clear(cast_slice_mut(rows), chosen, stride),
        chosen => plan.shape.backend.vectorized(
            #[inline(always)]
            || interleaved::clear(rows, chosen, slots),
        ),
    }
}

/// Makes a row of `memory` the kernels' mask of the `chosen` slots.
pub(super) fn set_mask<T: Llr>(plan: &Plan, memory: &mut [T], row: usize, chosen: u64) {
    memory[row * plan.row.stride..][..plan.row.stride].fill(T::saturate(-1.0));
    clear(plan, memory, row..row + 1, !chosen);
}

/// Where in a row the first lane of a slot lies.
pub(super) fn first_lane(plan: &Plan, slot: usize) -> usize {
    if plan.row.in_segments { slot * plan.lifting } else { slot }
}

/// The slot that a lane of a row belongs to.
#[inline(always)]
pub(super) fn slot_of(plan: &Plan, lane: usize) -> usize {
    if plan.row.in_segments { lane / SEGMENT_LANES } else { lane & (plan.shape.slots - 1) }
}

/// Sums each slot's lanes of a tally of bytes. One that is saturated makes the sum `u32::MAX`.
#[inline(always)]
pub(super) fn sum_tally(plan: &Plan, tally: &[u8], sums: &mut [u32]) {
    if plan.row.in_segments {
        segments::sum_tally(tally, sums);
    } else {
        interleaved::sum_tally(tally, sums);
    }
}

#[inline(always)]
fn total(sum: u32, most: u8) -> u32 {
    if most == i8::MAX as u8 { u32::MAX } else { sum }
}

/// Packs one slot's bits of rows of decisions into `output`. Each run is of consecutive rows.
#[inline(always)]
pub(super) fn gather<'a>(
    plan: &Plan,
    runs: impl Iterator<Item = &'a [u8]>,
    slot: usize,
    output: &mut [u8],
) {
    if plan.row.in_segments {
        segments::gather(runs, plan.row.bit_bytes(), slot, output);
    } else {
        interleaved::gather(runs, plan.lifting, (slot, plan.shape.slots), output);
    }
}
