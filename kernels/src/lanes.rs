//! What a back end provides: the operations of [`Llr`] on a vector of lanes.

use crate::Llr;

/// How a vector comes by the lanes of a rotated row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rotates {
    /// It is loaded from any lane on, so a row repeats its start after its end.
    ByAddress,
    /// It is the whole row, and permutes its registers.
    AsWholeRow,
    /// It permutes each of its segments.
    InSegments,
}

/// A vector of LLRs. Holding one proves that the CPU has its instructions, because only the
/// unsafe [`Lanes::load`] makes one.
pub(crate) trait Lanes: Copy {
    type Llr: Llr;
    /// Lanes in a vector: a multiple of 8.
    const WIDTH: usize;
    const ROTATES: Rotates = Rotates::ByAddress;

    /// # Safety
    /// The CPU has this back end, and `WIDTH` values can be read at `source`.
    unsafe fn load(source: *const Self::Llr) -> Self;

    /// Loads from any `lane` of a row on, and round its end. A whole row may leave part of that
    /// rotation to [`Lanes::finish_rotation`], so that rows can be combined first.
    ///
    /// # Safety
    /// The CPU has this back end, `lane` is in the row, and the row has the repeated start it needs.
    #[inline(always)]
    unsafe fn load_from(row: *const Self::Llr, lane: usize) -> Self {
        // SAFETY: with its repeated start, the row has `WIDTH` values from any lane on.
        unsafe { Self::load(row.add(lane)) }
    }

    /// Completes a rotation of rows that have this many `lanes`.
    #[inline(always)]
    fn finish_rotation(self, _by: usize, _lanes: usize) -> Self {
        self
    }

    /// # Safety
    /// `WIDTH` values can be written at `target`.
    #[inline(always)]
    unsafe fn store(self, target: *mut Self::Llr) {
        const { assert!(size_of::<Self>() == Self::WIDTH * size_of::<Self::Llr>()) };
        // SAFETY: a vector is exactly its `WIDTH` values, for which the caller has room.
        unsafe { target.cast::<Self>().write_unaligned(self) }
    }

    fn add(self, other: Self) -> Self;
    /// Zeroes the lanes where `mask` has no bits. In the others it has all.
    fn masked(self, mask: Self) -> Self;
    /// Takes `other` in the lanes that [`Lanes::masked`] would zero.
    fn blend(self, other: Self, mask: Self) -> Self;
    fn box_plus(self, other: Self) -> Self;
    fn doubt(self, margin: u8) -> Self;

    /// Sets a bit for each negative lane in `WIDTH / 8` bytes, each with its first lane highest.
    fn write_signs(self, bits: &mut [u8]);
}

/// The table of the x86 box-plus, which needs neither a minimum nor a clamped index.
///
/// With `z = max(x + 8 - y, 0)`, the corrected magnitude `min(x, y) - CORRECTION[|x - y|]` is
/// `x + 8 - max(z, SOFT_RAMP[z % 16])`: no entry exceeds 16, so from there on `z` wins.
#[cfg(target_arch = "x86_64")]
pub(crate) const SOFT_RAMP: [u8; 16] = {
    let mut table = [0; 16];
    let mut z: usize = 0;
    while z < 16 {
        table[z] = if z > 8 { z as u8 } else { 8 } + crate::llr::CORRECTION[z.abs_diff(8)];
        z += 1;
    }
    table
};

/// The byte shuffle that turns a sign mask into [`Lanes::write_signs`] order.
#[cfg(target_arch = "x86_64")]
pub(crate) const REVERSE_EIGHTS: [u8; 16] = [7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8];

/// What a shuffle's indices are counted from.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(crate) const LANE_NUMBERS: [u8; 64] = {
    let mut numbers = [0; 64];
    let mut lane = 0;
    while lane < 64 {
        numbers[lane] = lane as u8;
        lane += 1;
    }
    numbers
};
