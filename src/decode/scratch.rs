//! The memory of an engine's rows.

use crate::{
    aligned::{Aligned, CACHE_LINE},
    error::Error,
};

pub(crate) enum Scratch {
    Owned(Aligned<u8>),
    /// A C caller's, who keeps it alive for as long as the decoder.
    Lent(&'static mut [u8]),
}

impl Scratch {
    pub fn owned(bytes: usize) -> Self {
        Self::Owned(Aligned::filled(0, bytes))
    }

    /// How much memory of any alignment holds `bytes` aligned ones.
    pub fn lent_bytes(bytes: usize) -> usize {
        bytes + CACHE_LINE - 1
    }

    pub fn lent(memory: &'static mut [u8], bytes: usize) -> Result<Self, Error> {
        let (expected, found) = (Self::lent_bytes(bytes), memory.len());
        if found < expected {
            return Err(Error::BufferLength { buffer: "scratch", expected, found });
        }
        let misalignment = memory.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let aligned = &mut memory[misalignment..][..bytes];
        aligned.fill(0);
        Ok(Self::Lent(aligned))
    }

    /// Takes the first `bytes`, a multiple of a cache line, off memory that is lent. Any other is
    /// dropped for new memory.
    pub fn take(from: &mut Option<Self>, bytes: usize) -> Self {
        let Some(Self::Lent(memory)) = from.take() else { return Self::owned(bytes) };
        let (first, rest) = memory.split_at_mut(bytes);
        *from = Some(Self::Lent(rest));
        Self::Lent(first)
    }

    pub fn values<T: bytemuck::Pod>(&mut self) -> &mut [T] {
        match self {
            Self::Owned(memory) => bytemuck::cast_slice_mut(memory),
            Self::Lent(memory) => bytemuck::cast_slice_mut(memory),
        }
    }
}
