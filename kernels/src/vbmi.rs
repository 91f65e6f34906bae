//! A whole row of up to 256 `i8` lanes in AVX-512 registers, rotated there with VBMI.
//!
//! Every load is then aligned, and matches an earlier store, which the CPU can forward to it. The
//! row needs no repeated start either, which saves a store and a cache line.

use crate::{
    avx512::Avx512,
    lanes::{LANE_NUMBERS, Lanes, Rotates},
};
use core::arch::x86_64::*;

cpufeatures::new!(cpu, "avx512f", "avx512bw", "avx512vbmi");

/// Whether this CPU can hold rows of this many lanes so.
pub(crate) fn holds(lanes: usize) -> bool {
    lanes <= 256 && cpu::get()
}

/// Compiles `work`, where it is inlined, for AVX-512BW and VBMI.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(crate) fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// A `FULL` row has 64, 128 or 256 lanes. A permute takes its index modulo its 64 or 128 bytes,
/// which wraps such a row for free.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct WholeRow<const VECTORS: usize, const FULL: bool>([Avx512; VECTORS]);

impl<const VECTORS: usize, const FULL: bool> WholeRow<VECTORS, FULL> {
    #[inline(always)]
    fn each(mut self, vector: impl Fn(usize) -> Avx512) -> Self {
        for index in 0..VECTORS {
            self.0[index] = vector(index);
        }
        self
    }

    /// Vector `index` of a full row that is rotated `by` some lanes.
    #[inline(always)]
    fn of_full(self, index: usize, by: usize) -> __m512i {
        let skip = if VECTORS > 2 { by % 64 } else { by };
        let (this, next) = (self.0[index].0, self.0[(index + 1) % VECTORS].0);
        // SAFETY: `self` proves the instructions.
        unsafe {
            let order = _mm512_add_epi8(bytemuck::cast(LANE_NUMBERS), _mm512_set1_epi8(skip as i8));
            match VECTORS {
                1 => _mm512_permutexvar_epi8(order, this),
                _ => _mm512_permutex2var_epi8(this, order, next),
            }
        }
    }

    /// The same for a row of any number of `lanes`. Those after its end are never picked for it.
    #[inline(always)]
    fn of_any(self, index: usize, by: usize, lanes: usize) -> __m512i {
        let vector = |index: usize| self.0[index % VECTORS].0;
        // SAFETY: `self` proves the instructions.
        unsafe {
            let first = _mm512_set1_epi8((64 * index) as i8);
            let numbers = _mm512_add_epi8(bytemuck::cast(LANE_NUMBERS), first);
            // Whichever of the two is outside the row is the larger as an unsigned byte.
            let ahead = _mm512_adds_epu8(numbers, _mm512_set1_epi8(by as i8));
            let wrapped = _mm512_add_epi8(numbers, _mm512_set1_epi8(by.wrapping_sub(lanes) as i8));
            let order = _mm512_min_epu8(ahead, wrapped);
            let (low, is_high) =
                (_mm512_permutex2var_epi8(vector(0), order, vector(1)), _mm512_movepi8_mask(order));
            match VECTORS {
                1 => _mm512_permutexvar_epi8(order, vector(0)),
                2 => low,
                3 => _mm512_mask_permutexvar_epi8(low, is_high, order, vector(2)),
                _ => {
                    let high = _mm512_permutex2var_epi8(vector(2), order, vector(3));
                    _mm512_mask_blend_epi8(is_high, low, high)
                }
            }
        }
    }
}

impl<const VECTORS: usize, const FULL: bool> Lanes for WholeRow<VECTORS, FULL> {
    type Llr = i8;
    const WIDTH: usize = 64 * VECTORS;
    const ROTATES: Rotates = Rotates::AsWholeRow;

    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        // SAFETY: the caller guarantees the instructions and `WIDTH` readable bytes.
        unsafe { source.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn load_from(row: *const i8, lane: usize) -> Self {
        // A permute reaches over two vectors, so a longer full row starts at the right one.
        let first = if FULL && VECTORS > 2 { lane / 64 } else { 0 };
        // SAFETY: the caller guarantees the instructions and the row, and each vector is within it.
        unsafe {
            Self::load(row).each(
                #[inline(always)]
                |index| Avx512::load(row.add((first + index) % VECTORS * 64)),
            )
        }
    }

    #[inline(always)]
    fn finish_rotation(self, by: usize, lanes: usize) -> Self {
        self.each(
            #[inline(always)]
            |index| {
                Avx512(if FULL { self.of_full(index, by) } else { self.of_any(index, by, lanes) })
            },
        )
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].add(other.0[index]),
        )
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].masked(mask.0[index]),
        )
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].blend(other.0[index], mask.0[index]),
        )
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].box_plus(other.0[index]),
        )
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].doubt(margin),
        )
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        for index in 0..VECTORS {
            self.0[index].write_signs(&mut bits[8 * index..][..8]);
        }
    }
}
