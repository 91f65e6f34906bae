//! Fetching the next frame into the cache, while this one is decoded.

const CACHE_LINE: usize = 64;

/// The addresses that are yet to be asked for. They are only hints, so any are sound.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fetch {
    next: usize,
    end: usize,
    stride: usize,
}

impl Fetch {
    /// Spreads `bytes` over so many steps. A long burst would stall the CPU.
    pub fn new(bytes: &[u8], steps: usize) -> Self {
        const MOST_LINES: usize = 16;
        let (next, lines) =
            (bytes.as_ptr().addr(), bytes.len().div_ceil(CACHE_LINE * steps.max(1)));
        Self { next, end: next + bytes.len(), stride: lines.min(MOST_LINES) * CACHE_LINE }
    }

    #[inline(always)]
    pub fn next_lines(&mut self) {
        if self.next < self.end {
            let stop = self.next + self.stride;
            while self.next < stop {
                hint(core::ptr::without_provenance(self.next));
                self.next += CACHE_LINE;
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn hint(address: *const i8) {
    use core::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 CPU has SSE, and a prefetch changes nothing that a program can see.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn hint(_address: *const i8) {}
