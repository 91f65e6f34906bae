//! Deciding rows by their signs.

use super::{Context, Layout, Rotation, Step, Update};
use crate::{Llr, lanes::Lanes};

/// The doubt of a decision whose LLR is zero. It falls by one with each step of the LLR.
pub const MOST_DOUBT: u8 = 4;

/// The doubt of this many vectors fits a lane.
const TALLIED_VECTORS: usize = 16;

/// Runs a step that decides rows, and returns their doubt.
///
/// # Safety
/// As for the other steps, and the bits reach the lanes, rounded up to whole vectors.
#[inline(always)]
pub(super) unsafe fn decide<L: Layout, const IS_SUM: bool>(context: &Context, step: &Step) -> u32 {
    let rows = |place| context.rows::<<L::Vector as Lanes>::Llr>(place);
    let (left, other, right) = (rows(step.left[0]), rows(step.left[1]), rows(step.out[1]));
    let (lanes, width, mut doubt) = (step.lanes as usize, L::Vector::WIDTH, 0);
    let margin = if IS_SUM && step.update == Update::DecideCodeword { 1 } else { MOST_DOUBT };
    let (bits, is_hard) =
        (context.bits.wrapping_add(step.out[0] as usize), step.update == Update::DecideHard);
    // SAFETY: each lane starts one of the vectors for which the caller vouches.
    each_vector!(first in lanes, TALLIED_VECTORS * width => unsafe {
        let mut tally = L::Vector::load(left).filled(Llr::ZERO);
        each_vector!(offset in (lanes - first).min(TALLIED_VECTORS * width), width => {
            let lane = first + offset;
            let mut llr = L::Vector::load(left.add(lane));
            if IS_SUM {
                llr = llr.add(Lanes::load(other.add(lane)));
            } else if is_hard {
                llr.hardened().store(right.add(lane));
            }
            if L::ROTATION == Rotation::InMemory && lanes - lane < width {
                llr = llr.first_lanes(lanes - lane, llr.filled(Llr::CERTAIN));
            }
            llr.write_signs(core::slice::from_raw_parts_mut(bits.add(lane / 8), width / 8));
            tally = tally.add(llr.doubt(margin));
        });
        if L::ROTATION == Rotation::OfSegments {
            // The lanes are bytes here.
            let doubts = core::slice::from_raw_parts_mut(context.lane_doubts, width);
            let tally = core::slice::from_raw_parts((&raw const tally).cast::<u8>(), width);
            for lane in 0..width {
                doubts[lane] += u16::from(tally[lane]);
            }
        } else {
            doubt += total(tally, L::IS_PADDED.then_some(context.lifting));
        }
    });
    doubt
}

/// The sum of a tally's lanes, or of just the first few.
#[inline(always)]
pub(super) fn total<V: Lanes>(tally: V, lanes: Option<usize>) -> u32 {
    match lanes {
        Some(lanes) => tally.first_lanes(lanes, tally.filled(Llr::ZERO)).total(),
        None => tally.total(),
    }
}
