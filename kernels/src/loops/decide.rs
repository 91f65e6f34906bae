//! Deciding rows by their signs.

use super::{Context, Layout, Rotation, Step, Update};
use crate::{Llr, lanes::Lanes};

/// The doubt of a decision whose LLR is zero. It falls by one with each step of the LLR.
pub const MOST_DOUBT: u8 = 4;

/// The doubt of this many vectors fits a lane.
const TALLIED_VECTORS: usize = 16;

/// Runs a step that decides rows, and returns their doubt. Unless it `HAS_RIGHT`, which it then
/// reads or writes, it is a plain [`Update::Decide`].
///
/// # Safety
/// As for the other steps, and the bits reach the lanes, rounded up to whole vectors.
#[inline(always)]
pub(super) unsafe fn decide<L: Layout, const HAS_RIGHT: bool>(
    context: &Context,
    step: &Step,
) -> u32 {
    let left = context.rows::<<L::Vector as Lanes>::Llr>(step.left[0]);
    let right = context.rows::<<L::Vector as Lanes>::Llr>(step.out[1]);
    let (lanes, width, mut doubt) = (step.lanes as usize, L::Vector::WIDTH, 0);
    let is_codeword = HAS_RIGHT && step.update == Update::DecideCodeword;
    // SAFETY: each lane starts one of the vectors for which the caller vouches.
    each_vector!(first in lanes, TALLIED_VECTORS * width => unsafe {
        let mut tally = L::Vector::load(left).filled(Llr::ZERO);
        each_vector!(offset in (lanes - first).min(TALLIED_VECTORS * width), width => {
            let lane = first + offset;
            let mut llr = L::Vector::load(left.add(lane));
            if is_codeword {
                llr = llr.add(Lanes::load(right.add(lane)));
            } else if HAS_RIGHT {
                llr.hardened().store(right.add(lane));
            }
            if L::ROTATION == Rotation::InMemory && lanes - lane < width {
                llr = llr.first_lanes(lanes - lane, llr.filled(Llr::CERTAIN));
            }
            let bits = context.bits.add(step.out[0] as usize + lane / 8);
            llr.write_signs(core::slice::from_raw_parts_mut(bits, width / 8));
            tally = tally.add(llr.doubt(if is_codeword { 1 } else { MOST_DOUBT }));
        });
        if L::ROTATION == Rotation::OfSegments {
            // The lanes are bytes here.
            let doubts = core::slice::from_raw_parts_mut(context.lane_doubts, width);
            let tally = core::slice::from_raw_parts((&raw const tally).cast::<u8>(), width);
            for lane in 0..width {
                doubts[lane] += u16::from(tally[lane]);
            }
        } else {
            doubt += tally.total();
        }
    });
    doubt
}
