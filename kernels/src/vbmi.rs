//! A whole row of up to 128 or just 256 `i8` lanes in AVX-512 registers, rotated there with VBMI.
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
    matches!(lanes, 1..=128 | 256) && cpu::get()
}

/// Compiles `work`, where it is inlined, for AVX-512BW and VBMI.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(crate) fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct WholeRow<const VECTORS: usize>([Avx512; VECTORS]);

impl<const VECTORS: usize> WholeRow<VECTORS> {
    #[inline(always)]
    fn each(mut self, vector: impl Fn(usize) -> Avx512) -> Self {
        for index in 0..VECTORS {
            self.0[index] = vector(index);
        }
        self
    }
}

impl<const VECTORS: usize> Lanes for WholeRow<VECTORS> {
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
        // A permute reaches over two vectors, so a longer row starts at the right one.
        let first = if VECTORS > 2 { lane / 64 } else { 0 };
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
        let skip = if VECTORS > 2 { by % 64 } else { by };
        let vector = |index: usize| self.0[index % VECTORS].0;
        // SAFETY: `self` proves the instructions.
        unsafe {
            let order = _mm512_add_epi8(bytemuck::cast(LANE_NUMBERS), _mm512_set1_epi8(skip as i8));
            self.each(
                #[inline(always)]
                |index| {
                    // A permute takes its index modulo its 64 or 128 bytes, which wraps a full row.
                    let (order, first) = if lanes == Self::WIDTH {
                        (order, index)
                    } else {
                        let ahead = _mm512_add_epi8(order, _mm512_set1_epi8(64 * index as i8));
                        let wrapped = _mm512_sub_epi8(ahead, _mm512_set1_epi8(lanes as i8));
                        (_mm512_min_epu8(ahead, wrapped), 0)
                    };
                    Avx512(match VECTORS {
                        1 => _mm512_permutexvar_epi8(order, vector(0)),
                        _ => _mm512_permutex2var_epi8(vector(first), order, vector(first + 1)),
                    })
                },
            )
        }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.each(
            #[inline(always)]
            |index| self.0[index].add(other.0[index]),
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
