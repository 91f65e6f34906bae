//! Memory that starts on a cache line, so that no vector lies across two.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use std::{
    marker::PhantomData,
    ops::{Deref, DerefMut},
};

pub(crate) const CACHE_LINE: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; CACHE_LINE]);

/// Whole lines of values, whose size divides that of a line.
#[derive(Clone)]
pub(crate) struct Aligned<T>(Vec<Line>, PhantomData<T>);

impl<T: Pod> Aligned<T> {
    /// At least `length` values. Each is written, so the pages are mapped now and near this thread.
    pub fn filled(value: T, length: usize) -> Self {
        let mut line = Line::zeroed();
        cast_slice_mut(std::slice::from_mut(&mut line)).fill(value);
        let lines = (length * size_of::<T>()).div_ceil(CACHE_LINE);
        // The compiler would turn a fill of zeros into pages that are mapped on first use.
        Self(vec![std::hint::black_box(line); lines], PhantomData)
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        cast_slice(&self.0)
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.0)
    }
}
