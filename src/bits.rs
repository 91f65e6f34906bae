//! Packed bits. The first bit is the highest of its byte, or of its 64-bit word.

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

/// Sets each byte of `bits` to 0 or 1.
pub(crate) fn unpack(bytes: &[u8], bits: &mut [u8]) {
    for (eight, byte) in bits.chunks_mut(8).zip(bytes) {
        eight.iter_mut().enumerate().for_each(|(index, bit)| *bit = byte >> (7 - index) & 1);
    }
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
