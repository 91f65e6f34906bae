//! What a back end provides: the operations of [`Llr`] on a vector of lanes.

use crate::Llr;

/// A vector of LLRs. Holding one proves that the CPU has its instructions, because only the
/// unsafe [`Lanes::load`] makes one.
pub(crate) trait Lanes: Copy {
    type Llr: Llr;
    /// Lanes in a vector.
    const WIDTH: usize;

    /// # Safety
    /// The CPU has this back end, and `WIDTH` values can be read at `source`.
    #[inline(always)]
    unsafe fn load(source: *const Self::Llr) -> Self {
        const { assert!(size_of::<Self>() == Self::WIDTH * size_of::<Self::Llr>()) };
        // SAFETY: a vector is exactly its `WIDTH` values, which the caller guarantees.
        unsafe { source.cast::<Self>().read_unaligned() }
    }

    /// # Safety
    /// `WIDTH` values can be written at `target`.
    #[inline(always)]
    unsafe fn store(self, target: *mut Self::Llr) {
        const { assert!(size_of::<Self>() == Self::WIDTH * size_of::<Self::Llr>()) };
        // SAFETY: a vector is exactly its `WIDTH` values, for which the caller has room.
        unsafe { target.cast::<Self>().write_unaligned(self) }
    }

    /// A vector with `value` in every lane.
    fn filled(self, value: Self::Llr) -> Self;
    fn add(self, other: Self) -> Self;
    fn box_plus(self, other: Self) -> Self;
    fn flip(self, by: Self) -> Self;
    fn doubt(self, margin: u8) -> Self;
    /// The sum of the lanes, none of which is negative.
    fn total(self) -> u32;
    /// Takes `other` in the lanes where `mask` has no bits. In the others it has all.
    fn blend(self, other: Self, mask: Self) -> Self;
    /// Sets a bit for each negative lane in `WIDTH / 8` bytes, each with its first lane highest.
    fn write_signs(self, bits: &mut [u8]);

    /// Certainty of the bits that the signs decide.
    #[inline(always)]
    fn hardened(self) -> Self {
        self.filled(Self::Llr::CERTAIN).flip(self)
    }

    /// Keeps the first `count` lanes, and takes `other` in the rest. It is for up to 64 bytes.
    #[inline(always)]
    fn first_lanes(self, count: usize, other: Self) -> Self {
        static EDGE: [[u8; 64]; 2] = [[0xFF; 64], [0; 64]];
        let bytes = count.min(Self::WIDTH) * size_of::<Self::Llr>();
        let mask = &EDGE.as_flattened()[64 - bytes..][..size_of::<Self>()];
        // SAFETY: `self` proves the back end, and the slice holds a vector.
        self.blend(other, unsafe { Self::load(mask.as_ptr().cast()) })
    }
}

/// A vector that is one whole row.
pub(crate) trait Rotate: Lanes<Llr = i8> {
    /// Whether it is a row of several frames, and `by` is that of [`Shuffle::rotate_segments`].
    const HAS_SEGMENTS: bool = false;

    /// Lane `q` of the result is lane `(q + by) % WIDTH`.
    ///
    /// # Safety
    /// `by` is less than the width.
    unsafe fn rotate(self, by: usize) -> Self;

    /// The same for a row of two vectors. Each rotates by itself, and the lanes that went round its
    /// end change places.
    #[inline(always)]
    fn rotate_pair([low, high]: [Self; 2], by: usize) -> [Self; 2] {
        // SAFETY: the remainder is less than the width, and the vectors prove the back end.
        unsafe {
            let (low, high) = (low.rotate(by % Self::WIDTH), high.rotate(by % Self::WIDTH));
            let stays = window!(Self, by % (2 * Self::WIDTH), |lane| (lane / Self::WIDTH % 2)
                .wrapping_sub(1));
            [low.blend(high, stays), high.blend(low, stays)]
        }
    }
}

/// A vector whose lanes can be put into another order.
pub(crate) trait Shuffle: Lanes<Llr = i8> {
    /// Lane `q` of the result is lane `order[q]`. On AVX2 that must be in the same half.
    fn shuffle(self, order: Self) -> Self;
    /// Does the same within each 16 lanes.
    fn shuffle_sixteens(self, order: &[i8; 16]) -> Self;

    /// Rotates each segment of 2, 4, 8 or 16 lanes. `turn` is that number plus the rotation.
    #[inline(always)]
    fn rotate_segments(self, turn: usize) -> Self {
        static ORDERS: Table<16, 32> = table!(|turn, lane| {
            let lanes = 1 << (turn | 1).ilog2();
            lane / lanes * lanes + (lane + turn) % lanes
        });
        self.shuffle_sixteens(&ORDERS.0[turn % 32])
    }
}

/// Vectors that each lie within a cache line.
#[repr(align(64))]
pub(crate) struct Table<const LANES: usize, const ENTRIES: usize>(pub [[i8; LANES]; ENTRIES]);

/// A [`Table`] of a formula in the entry and the lane.
macro_rules! table {
    (|$entry:ident, $lane:ident| $number:expr) => {{
        let (mut table, mut index) = (crate::lanes::Table([[0; _]; _]), 0usize);
        while index < table.0.len() * table.0[0].len() {
            let ($entry, $lane) = (index / table.0[0].len(), index % table.0[0].len());
            table.0[$entry][$lane] = $number as i8;
            index += 1;
        }
        table
    }};
}
pub(crate) use table;

/// A vector of `number(q + first)` for each lane `q`, read from a table of `number`. It is as
/// unsafe as a load.
macro_rules! window {
    ($vector:ty, $first:expr, |$index:ident| $number:expr) => {{
        let table: &[i8; 256] = &const {
            let (mut table, mut $index) = ([0; 256], 0usize);
            while $index < table.len() {
                table[$index] = $number as i8;
                $index += 1;
            }
            table
        };
        <$vector>::load(table[$first..][..<$vector>::WIDTH].as_ptr())
    }};
}
pub(crate) use window;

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
