//! Packed bits. The first bit is the highest of its byte, or of its 64-bit word.

use qcpolar_kernels::Backend;

pub(crate) fn get(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] << (index % 8) >= 128
}

pub(crate) fn flip(bytes: &mut [u8], index: usize) {
    bytes[index / 8] ^= 128 >> (index % 8);
}

/// Packs `bits` into `bytes`, and clears what is left of them.
pub(crate) fn pack(bits: impl IntoIterator<Item = bool>, bytes: &mut [u8]) {
    bytes.fill(0);
    for (index, bit) in bits.into_iter().enumerate() {
        bytes[index / 8] |= u8::from(bit) << (7 - index % 8);
    }
}

/// Like [`pack`], from a byte of 0 or 1 for each bit. Gives the index of any other byte.
pub(crate) fn pack_bytes(bits: &[u8], bytes: &mut [u8]) -> Result<(), usize> {
    if bits.iter().fold(0, |all, bit| all | bit) > 1 {
        return Err(bits.iter().take_while(|&&bit| bit <= 1).count());
    }
    let (eights, rest) = bits.as_chunks();
    let (whole, after) = bytes.split_at_mut(eights.len());
    for (byte, &eight) in whole.iter_mut().zip(eights) {
        // The product gathers the eight bits in its top byte. Its terms do not overlap, so none carries.
        *byte = (u64::from_le_bytes(eight).wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8;
    }
    pack(rest.iter().map(|&bit| bit == 1), after);
    Ok(())
}

/// Sets each byte of `bits` to 0 or 1.
pub(crate) fn unpack(bytes: &[u8], bits: &mut [u8]) {
    let (vectors, rest) = bits.as_chunks_mut::<64>();
    Backend::widest().vectorized(
        #[inline(always)]
        || {
            for (vector, &word) in vectors.iter_mut().zip(bytes.as_chunks().0) {
                *vector = spread(u64::from_be_bytes(word));
            }
        },
    );
    for (index, bit) in rest.iter_mut().enumerate() {
        *bit = u8::from(get(bytes, 64 * vectors.len() + index));
    }
}

/// A byte of 0 or 1 for each bit of `word`, in a way that vectorizes.
#[inline(always)]
pub(crate) fn spread(word: u64) -> [u8; 64] {
    let mut fours = [[0; 8]; 2];
    for (fours, half) in fours.iter_mut().zip([(word >> 32) as u32, word as u32]) {
        for (index, four) in fours.iter_mut().enumerate() {
            // Each byte gets the four bits with its own shift, which puts its own bit in place 3.
            let copies = (half >> (28 - 4 * index) & 15) * 0x0804_0201;
            *four = (copies >> 3 & 0x0101_0101).to_le();
        }
    }
    bytemuck::cast(fours)
}

/// The 64 bits from `bit` on. There is a word after the one that it is in.
#[inline(always)]
pub(crate) fn word_from(words: &[u64], bit: usize) -> u64 {
    let pair = &words[bit / 64..][..2];
    ((u128::from(pair[0]) << 64 | u128::from(pair[1])) << (bit % 64) >> 64) as u64
}

/// Fills `words` from `bytes`, with zeros after them.
pub(crate) fn load_words(bytes: &[u8], words: &mut [u64]) {
    let (whole, rest) = bytes.as_chunks();
    let (filled, after) = words.split_at_mut(whole.len());
    for (word, &chunk) in filled.iter_mut().zip(whole) {
        *word = u64::from_be_bytes(chunk);
    }
    after.fill(0);
    for (index, &byte) in rest.iter().enumerate() {
        after[0] |= u64::from(byte) << (56 - 8 * index);
    }
}

/// Writes `count` bits of `words`, from bit `start` on, to `bytes`.
pub(crate) fn store_words(words: &[u64], start: usize, count: usize, bytes: &mut [u8]) {
    let copied = if start.is_multiple_of(64) { count / 64 } else { 0 };
    let (whole, rest) = bytes.split_at_mut(8 * copied);
    for (bytes, word) in whole.as_chunks_mut().0.iter_mut().zip(&words[start / 64..]) {
        *bytes = word.to_be_bytes();
    }
    let mut writer = Writer::new(rest);
    let (mut skip, mut left) = (start % 64, count - 64 * copied);
    for word in &words[start / 64 + copied..(start + count).div_ceil(64)] {
        let taken = left.min(64 - skip);
        writer.push(word << skip, taken);
        (skip, left) = (0, left - taken);
    }
    writer.finish();
}

/// Appends runs of bits to a byte buffer.
pub(crate) struct Writer<'a> {
    bytes: &'a mut [u8],
    written: usize,
    pending: u64,
    pending_bits: usize,
}

impl<'a> Writer<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, written: 0, pending: 0, pending_bits: 0 }
    }

    /// Appends the highest `count` bits of `word`, from 1 to 64.
    #[inline(always)]
    pub fn push(&mut self, word: u64, count: usize) {
        let word = word & (u64::MAX << (64 - count));
        self.pending |= word >> self.pending_bits;
        if self.pending_bits + count >= 64 {
            self.bytes[self.written..][..8].copy_from_slice(&self.pending.to_be_bytes());
            self.written += 8;
            self.pending = word << 1 << (63 - self.pending_bits);
        }
        self.pending_bits = (self.pending_bits + count) % 64;
    }

    /// Writes the last bits, and zeros up to a whole byte.
    pub fn finish(self) {
        let length = self.pending_bits.div_ceil(8);
        self.bytes[self.written..][..length].copy_from_slice(&self.pending.to_be_bytes()[..length]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn whole_words_are_packed_and_unpacked_like_single_bits() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for count in 1..200usize {
            let mut bits: Vec<u8> = (0..count).map(|_| rng.random_range(0..2)).collect();
            let (mut bytes, mut unpacked) = (vec![0xAA; count.div_ceil(8)], vec![2; count]);
            assert_eq!(pack_bytes(&bits, &mut bytes), Ok(()));
            assert!(
                (0..8 * bytes.len()).all(|bit| get(&bytes, bit) == (bits.get(bit) == Some(&1)))
            );
            unpack(&bytes, &mut unpacked);
            assert_eq!(unpacked, bits);
            let wrong = rng.random_range(0..count);
            bits[wrong] = rng.random_range(2..=255);
            assert_eq!(pack_bytes(&bits, &mut bytes), Err(wrong));
        }
    }
}
