//! The visit of a node of eight rows, which stay in registers all the way down and up.
//!
//! Nodes this small have few units to work on at once, so they would mostly wait for memory.

use super::{Context, MOST_DOUBT, Step, decide::total, layouts::turned};
use crate::lanes::Rotate;

/// A leaf has `2^LEAF_LEVEL` rows.
pub(crate) const LEAF_LEVEL: usize = 3;
const ROWS: usize = 1 << LEAF_LEVEL;
const UNITS: usize = LEAF_LEVEL * ROWS / 2;

/// A smaller node uses the first rows.
type Rows<R> = [R; ROWS];

/// Runs the step of a leaf, and returns its doubt. If `HARD`, its `R` is certain.
///
/// A leaf has frozen rows and others. No second half in it is all frozen unless the first is too,
/// and no unit is pruned but in a node that is all frozen or all information. It has a turn for each
/// unit, level by level from the top, and then those that rotate back.
///
/// # Safety
/// The CPU has `R`, and the step's places, turns and bits reach what eight such rows need.
#[inline(always)]
pub(super) unsafe fn visit<R: Rotate, const IS_PADDED: bool, const HARD: bool>(
    context: &Context,
    step: &Step,
) -> u32 {
    let (rows, out) = (context.rows::<i8>(step.left[0]), context.rows::<i8>(step.out[1]));
    // SAFETY: the caller's obligations are the same, and each node lies within the leaf.
    unsafe {
        let mut left = [R::load(rows); ROWS];
        for (row, llr) in left.iter_mut().enumerate() {
            *llr = R::load(rows.add(row * R::WIDTH));
        }
        let mut leaf = Leaf::<R, IS_PADDED, HARD> {
            lifting: context.lifting,
            frozen: step.frozen,
            is_fresh: context.is_fresh,
            carried: context.rows(step.kept),
            turns: context.turns(step),
            bits: context.bits.add(step.out[0] as usize),
            tally: left[0].filled(0),
        };
        let right = leaf.node::<4>(
            0,
            left,
            #[inline(always)]
            |leaf, first, left| {
                leaf.node::<2>(
                    first,
                    left,
                    #[inline(always)]
                    |leaf, first, left| {
                        leaf.node::<1>(
                            first,
                            left,
                            #[inline(always)]
                            |leaf, row, left| leaf.decide::<1>(row, left),
                        )
                    },
                )
            },
        );
        for (row, llr) in right.iter().enumerate() {
            llr.store(out.add(row * R::WIDTH));
        }
        total(leaf.tally, IS_PADDED.then_some(context.lifting))
    }
}

struct Leaf<R, const IS_PADDED: bool, const HARD: bool> {
    lifting: usize,
    frozen: u8,
    is_fresh: bool,
    /// The `R` of the second halves inside, as the last soft visit left it.
    carried: *mut i8,
    turns: *const u8,
    /// Whole bytes for each row.
    bits: *mut u8,
    tally: R,
}

#[expect(clippy::needless_range_loop, reason = "an index is a row of several arrays")]
impl<R: Rotate, const IS_PADDED: bool, const HARD: bool> Leaf<R, IS_PADDED, HARD> {
    /// Visits the node of `2 * HALF` rows from `first` on, and returns its `R`.
    ///
    /// # Safety
    /// As for [`visit`].
    #[inline(always)]
    unsafe fn node<const HALF: usize>(
        &mut self,
        first: usize,
        a: Rows<R>,
        visit_half: impl Fn(&mut Self, usize, Rows<R>) -> Rows<R>,
    ) -> Rows<R> {
        let Self { lifting, frozen, is_fresh, carried, turns, .. } = *self;
        let all = (1 << HALF) - 1;
        let (frozen_a, frozen_b) = (frozen >> first & all, frozen >> (first + HALF) & all);
        // SAFETY: the rows, the turns and the carried rows of a node lie within the leaf's.
        unsafe {
            if frozen_a | frozen_b == 0 && HALF < 4 {
                return if HALF == 2 {
                    self.decide::<4>(first, a)
                } else {
                    self.decide::<2>(first, a)
                };
            }
            let turns = turns.add((LEAF_LEVEL - 1 - HALF.ilog2() as usize) * ROWS / 2 + first / 2);
            let carried_lane =
                |row: usize| (if HALF == 4 { 0 } else { 4 + first / 2 } + row) * R::WIDTH;
            let (mut b, mut left, mut right) = (a, a, a);
            for row in 0..HALF {
                b[row] = turned::<R, IS_PADDED>(a[HALF + row], *turns.add(row), lifting);
            }
            let (mut x, mut parity) = (a, a);
            // A node of two rows can only be a frozen row and then one of information.
            let is_over_frozen = HALF == 1 || frozen_a == all;
            if !is_over_frozen {
                if frozen_b == 0 || is_fresh {
                    for row in 0..HALF {
                        left[row] = a[row].box_plus(b[row]);
                    }
                } else {
                    for row in 0..HALF {
                        left[row] =
                            a[row].box_plus(b[row].add(R::load(carried.add(carried_lane(row)))));
                    }
                }
                x = visit_half(self, first, left);
                for row in 0..HALF {
                    parity[row] = if HARD { a[row].flip(x[row]) } else { a[row].box_plus(x[row]) };
                }
            }
            for row in 0..HALF {
                left[row] = parity[row].add(b[row]);
            }
            let y = visit_half(self, first + HALF, left);
            for row in 0..HALF {
                let (top, bottom) = match HARD {
                    true => (y[row], y[row]),
                    false => (b[row].add(y[row]), parity[row].add(y[row])),
                };
                (right[row], right[HALF + row]) =
                    (top, turned::<R, IS_PADDED>(bottom, *turns.add(UNITS + row), lifting));
            }
            if !is_over_frozen {
                for row in 0..HALF {
                    right[row] =
                        if HARD { x[row].flip(right[row]) } else { x[row].box_plus(right[row]) };
                }
                if !HARD && frozen_b != 0 {
                    for row in 0..HALF {
                        y[row].store(carried.add(carried_lane(row)));
                    }
                }
            }
            right
        }
    }

    /// Decides `COUNT` rows of information from `first` on, and returns their `R`.
    ///
    /// # Safety
    /// As for [`visit`].
    #[inline(always)]
    unsafe fn decide<const COUNT: usize>(&mut self, first: usize, mut llrs: Rows<R>) -> Rows<R> {
        let bytes = R::WIDTH.div_ceil(8);
        for row in 0..COUNT {
            // SAFETY: the row is one of the leaf's, which each have these bytes.
            llrs[row].write_signs(unsafe {
                core::slice::from_raw_parts_mut(self.bits.add((first + row) * bytes), bytes)
            });
            self.tally = self.tally.add(llrs[row].doubt(MOST_DOUBT));
            llrs[row] = if HARD { llrs[row].hardened() } else { llrs[row].filled(0) };
        }
        llrs
    }
}
