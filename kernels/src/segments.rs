//! Rows whose segments of [`SEGMENT_LANES`](crate::SEGMENT_LANES) each rotate by themselves.
//!
//! That is one byte shuffle. Every load is then aligned, and the row needs no repeated start.

use crate::lanes::{Lanes, Rotates};

/// A vector that can shuffle the lanes within each segment.
pub(crate) trait Shuffle: Lanes {
    /// `by` is less than a segment.
    fn rotate_segments(self, by: usize) -> Self;
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Segments<V>(V);

impl<V: Shuffle> Lanes for Segments<V> {
    type Llr = V::Llr;
    const WIDTH: usize = V::WIDTH;
    const ROTATES: Rotates = Rotates::InSegments;

    #[inline(always)]
    unsafe fn load(source: *const V::Llr) -> Self {
        // SAFETY: the caller's obligations are the same.
        Self(unsafe { V::load(source) })
    }

    #[inline(always)]
    fn finish_rotation(self, by: usize, _lanes: usize) -> Self {
        Self(self.0.rotate_segments(by))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.add(other.0))
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        Self(self.0.masked(mask.0))
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        Self(self.0.blend(other.0, mask.0))
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        Self(self.0.box_plus(other.0))
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        Self(self.0.doubt(margin))
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        self.0.write_signs(bits);
    }
}
