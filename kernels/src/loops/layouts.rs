//! The ways in which rows lie in vectors, and so in which they are rotated.

use super::{Context, Step, Update};
use crate::lanes::{Lanes, Rotate, Shuffle, window};
use core::marker::PhantomData;

/// Where the rows of a second half are rotated, and what an entry of the table of *turns* is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rotation {
    /// In a step of its own, which suits any code. A turn is a row's rotation, as a `u32`.
    InMemory,
    /// On their way to memory, as all that follow. A row is one vector, and a turn a byte.
    OfRows,
    /// A row is several vectors, and a turn a `u32`.
    OfLongRows,
    /// A vector is several rows, and a turn is its shuffle.
    OfPackedRows,
    /// A vector is one row of several frames. A turn is the lanes of a row plus its rotation.
    OfSegments,
}

impl Rotation {
    /// Of one row's turn. Packed rows are never counted singly.
    pub fn turn_bytes(self) -> u32 {
        if matches!(self, Self::InMemory | Self::OfLongRows) { 4 } else { 1 }
    }
}

pub(crate) trait Layout {
    type Vector: Lanes;
    const ROTATION: Rotation;
    /// Whether a row fills only the first lanes of its vector, but more than half. The others mean nothing.
    const IS_PADDED: bool = false;

    /// Writes `lanes` lanes to `out`, each row rotated by its turn of `step`. It asks `value` once
    /// for each vector, by its first lane.
    ///
    /// # Safety
    /// The turns are of this layout, and they and `out` reach those vectors.
    unsafe fn write_turned(
        context: &Context,
        step: &Step,
        lanes: usize,
        out: *mut <Self::Vector as Lanes>::Llr,
        value: impl Fn(usize) -> Self::Vector,
    );
}

pub(super) struct Loose<V>(PhantomData<V>);
pub(super) struct Whole<V, const IS_PADDED: bool = false>(PhantomData<V>);
pub(super) type Padded<V> = Whole<V, true>;
/// If `LANES` is not 0 it is the length of a row, which unrolls the loop over that.
pub(super) struct Long<V, const LANES: usize>(PhantomData<V>);
pub(super) struct Packed<V>(PhantomData<V>);

impl<V: Lanes> Layout for Loose<V> {
    type Vector = V;
    const ROTATION: Rotation = Rotation::InMemory;

    /// It leaves the rotation to [`turn_in_memory`].
    #[inline(always)]
    unsafe fn write_turned(
        _: &Context,
        _: &Step,
        lanes: usize,
        out: *mut V::Llr,
        value: impl Fn(usize) -> V,
    ) {
        // SAFETY: the caller guarantees the room.
        each_vector!(lane in lanes, V::WIDTH => unsafe { value(lane).store(out.add(lane)) });
    }
}

impl<V: Rotate, const IS_PADDED: bool> Layout for Whole<V, IS_PADDED> {
    type Vector = V;
    const ROTATION: Rotation =
        if V::HAS_SEGMENTS { Rotation::OfSegments } else { Rotation::OfRows };
    const IS_PADDED: bool = IS_PADDED;

    #[inline(always)]
    unsafe fn write_turned(
        context: &Context,
        step: &Step,
        lanes: usize,
        out: *mut i8,
        value: impl Fn(usize) -> V,
    ) {
        let mut turn = context.turns(step);
        // SAFETY: the caller guarantees the turns and the room. A turn is less than a row.
        each_vector!(lane in lanes, V::WIDTH => unsafe {
            turned::<V, IS_PADDED>(value(lane), *turn, context.lifting).store(out.add(lane));
            turn = turn.add(1);
        });
    }
}

/// Rotates a row that has one vector to itself.
///
/// # Safety
/// `by` is less than `lifting`, which are the row's lanes, or is a turn of segments.
#[inline(always)]
pub(super) unsafe fn turned<V: Rotate, const IS_PADDED: bool>(row: V, by: u8, lifting: usize) -> V {
    // SAFETY: both rotations are less than the width, and `row` proves the back end.
    unsafe {
        if !IS_PADDED {
            return row.rotate(by.into());
        }
        // The lanes that go round the end of the row skip the padding.
        let further = usize::from(by) + V::WIDTH - lifting;
        let stays = window!(V, further % V::WIDTH, |lane| (lane / V::WIDTH).wrapping_sub(1));
        row.rotate(by.into()).blend(row.rotate(further), stays)
    }
}

impl<V: Shuffle> Layout for Packed<V> {
    type Vector = V;
    const ROTATION: Rotation = Rotation::OfPackedRows;

    #[inline(always)]
    unsafe fn write_turned(
        context: &Context,
        step: &Step,
        lanes: usize,
        out: *mut i8,
        value: impl Fn(usize) -> V,
    ) {
        let turns = context.turns(step).cast::<i8>();
        // SAFETY: the caller guarantees the turns and the room.
        each_vector!(lane in lanes, V::WIDTH => unsafe {
            value(lane).shuffle(V::load(turns.add(lane))).store(out.add(lane));
        });
    }
}

impl<V: Rotate, const LANES: usize> Layout for Long<V, LANES> {
    type Vector = V;
    const ROTATION: Rotation = Rotation::OfLongRows;

    /// Each vector rotates by itself, and takes the lanes that went round its end from the next.
    /// Whole vectors move by address.
    #[inline(always)]
    unsafe fn write_turned(
        context: &Context,
        step: &Step,
        lanes: usize,
        out: *mut i8,
        value: impl Fn(usize) -> V,
    ) {
        let lifting = if LANES == 0 { context.lifting } else { LANES };
        let wrapped = |lane: usize| {
            if LANES.is_power_of_two() {
                lane % lifting
            } else if lane == lifting {
                0
            } else {
                lane
            }
        };
        let mut turn = context.turns(step).cast::<u32>();
        // SAFETY: the caller guarantees the turns and the room. A turn is less than a row, which
        // is two vectors or more.
        each_vector!(row in lanes, lifting => unsafe {
            let by = turn.read_unaligned() as usize;
            let (within, mut target) = (by % V::WIDTH, lifting - by / V::WIDTH * V::WIDTH);
            let first = value(row).rotate(within);
            let (stays, mut previous) = (window!(V, within, |lane| (lane / V::WIDTH).wrapping_sub(1)), first);
            each_vector!(lane in lifting - V::WIDTH, V::WIDTH => {
                let next = value(row + V::WIDTH + lane).rotate(within);
                target = wrapped(target);
                previous.blend(next, stays).store(out.add(row + target));
                (previous, target) = (next, target + V::WIDTH);
            });
            previous.blend(first, stays).store(out.add(row + wrapped(target)));
            turn = turn.add(1);
        });
    }
}

/// Runs a step of [`Update::Turn`] or [`Update::TurnBack`].
///
/// # Safety
/// The CPU has `V`, and the turns are in memory's layout. A row before the input can be read, and
/// a vector after the input and after the output can be used.
#[inline(always)]
pub(super) unsafe fn turn_in_memory<V: Lanes>(context: &Context, step: &Step) {
    debug_assert!(matches!(step.update, Update::Turn | Update::TurnBack));
    let (from, to) = (context.rows::<V::Llr>(step.left[0]), context.rows::<V::Llr>(step.out[0]));
    let (lifting, mut turn) = (context.lifting, context.turns(step).cast::<u32>());
    // SAFETY: a turn is less than a row, so each load starts within the row or the one before it,
    // and each store within the row. What that writes past the row, the next row overwrites.
    each_vector!(row in step.lanes as usize, lifting => unsafe {
        let (from, to, by) = (from.add(row), to.add(row), turn.read_unaligned() as usize);
        let mut source = by;
        each_vector!(lane in lifting, V::WIDTH => {
            V::load(from.add(source)).store(to.add(lane));
            source = (source + V::WIDTH).min((source + V::WIDTH).wrapping_sub(lifting));
        });
        // One vector takes the end of the row and then its start.
        let seam = (lifting - by - 1) / V::WIDTH * V::WIDTH;
        let (end, start) = (V::load(from.add(seam + by)), V::load(from.add(seam + by).sub(lifting)));
        end.first_lanes(lifting - by - seam, start).store(to.add(seam));
        turn = turn.add(1);
    });
}
