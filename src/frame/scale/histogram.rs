//! A sample of a frame's magnitudes, counted on a logarithmic scale. There a gain is only a shift.

use crate::decode::InputSample;

/// Enough for a gain within about 1.5%.
const SAMPLES: usize = 4096;

/// A magnitude's bin is its exponent and the first three bits of its mantissa, rounded.
const DROPPED_BITS: u32 = 20;
pub(super) const BINS_PER_OCTAVE: usize = 8;
/// The bin of 1.0.
pub(super) const UNIT_BIN: usize = 127 * BINS_PER_OCTAVE;
const INFINITE_BIN: usize = 255 * BINS_PER_OCTAVE;
const BINS: usize = 256 * BINS_PER_OCTAVE;

/// The magnitude in the middle of a bin.
pub(super) fn magnitude_of(bin: usize) -> f32 {
    f32::from_bits((bin as u32) << DROPPED_BITS)
}

/// Up to `most` items, one from each stretch of the frame.
///
/// The place within a stretch follows the golden ratio. A fixed step would miss some bits of every
/// symbol, or hit every erasure of a periodic pattern.
#[inline(always)]
pub(super) fn sample<T: Copy>(items: &[T], most: usize) -> impl Iterator<Item = T> + Clone {
    let mut phase = 0u32;
    items.chunks_exact(items.len().div_ceil(most).max(1)).map(move |stretch| {
        phase = phase.wrapping_add(0x9E37_79B9);
        stretch[((u64::from(phase) * stretch.len() as u64) >> 32) as usize]
    })
}

pub(super) struct Histogram {
    counts: [u16; BINS],
    /// The bins from `first` up to `end` hold all that is finite and not zero.
    pub first: usize,
    pub end: usize,
    /// How many values are zero or NaN.
    pub erased: u32,
    /// How many are infinite.
    pub certain: u32,
}

impl Histogram {
    pub const EMPTY: Self = Self { counts: [0; BINS], first: 0, end: 0, erased: 0, certain: 0 };

    /// Fills an empty histogram in place, because it is too large to move cheaply.
    pub fn fill<S: InputSample>(&mut self, llrs: &[S]) {
        for value in sample(llrs, SAMPLES).map(S::value) {
            // The sign is dropped last. Only a NaN can carry into it, and then counts as a zero.
            let rounded = value.to_bits().wrapping_add(1 << (DROPPED_BITS - 1));
            self.counts[(rounded >> DROPPED_BITS) as usize % BINS] += 1;
        }
        self.certain = self.counts[INFINITE_BIN].into();
        self.erased = u32::from(self.counts[0]) + total(&self.counts[INFINITE_BIN + 1..]);
        self.counts[0] = 0;
        self.counts[INFINITE_BIN..].fill(0);

        const GROUP: usize = 32;
        let is_used = |group: &[u16; GROUP]| group.iter().fold(0, |any, count| any | count) != 0;
        let groups = self.counts.as_chunks().0;
        let start = groups.iter().position(is_used).map_or(0, |group| group * GROUP);
        self.first = start + self.counts[start..].iter().position(|&count| count > 0).unwrap_or(0);
        self.end = groups.iter().rposition(is_used).map_or(0, |group| (group + 1) * GROUP);
    }

    /// How many zeros may be weak values that were rounded, and not erasures. Magnitudes are
    /// spread evenly near zero, so those are no more than the values of the first step.
    pub fn rounded_to_zero(&self) -> u32 {
        self.erased.min(self.counts[self.first].into())
    }

    /// The counts of the bins from `start` up to `end`.
    pub fn between(&self, start: usize, end: usize) -> &[u16] {
        self.counts.get(start..end.min(self.end)).unwrap_or_default()
    }

    /// How many finite values lie in this bin or above it.
    pub fn count_from(&self, bin: usize) -> u32 {
        total(self.between(bin, self.end))
    }

    /// The bins of the finite magnitudes that have these ascending ranks, counted from 0.
    pub fn bins_of<const N: usize>(&self, ranks: [u32; N]) -> [usize; N] {
        let (mut bin, mut below) = (self.first, 0);
        ranks.map(|rank| {
            while bin + 1 < self.end && below + u32::from(self.counts[bin]) <= rank {
                (bin, below) = (bin + 1, below + u32::from(self.counts[bin]));
            }
            bin
        })
    }
}

fn total(counts: &[u16]) -> u32 {
    counts.iter().sum::<u16>().into()
}
