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

/// Values whose size divides that of a line.
#[derive(Clone)]
pub(crate) struct Aligned<T> {
    lines: Vec<Line>,
    length: usize,
    kind: PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    /// Each value is written, so the pages are mapped now and near this thread.
    pub fn filled(value: T, length: usize) -> Self {
        let mut line = Line::zeroed();
        cast_slice_mut(std::slice::from_mut(&mut line)).fill(value);
        let lines = (length * size_of::<T>()).div_ceil(CACHE_LINE);
        // The compiler would turn a fill of zeros into pages that are mapped on first use.
        Self { lines: vec![std::hint::black_box(line); lines], length, kind: PhantomData }
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &cast_slice(&self.lines)[..self.length]
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut cast_slice_mut(&mut self.lines)[..self.length]
    }
}
