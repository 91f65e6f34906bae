//! A linear map on packed bits, compiled to rotations and XORs of whole words.

use std::array::from_fn;

/// `words[target] ^= words[source].rotate_left(rotation) & mask`
#[derive(Clone, Copy)]
struct WordXor {
    mask: u64,
    target: u32,
    /// The source above six bits of rotation, which keeps the entry at 16 bytes.
    source_and_rotation: u32,
}

/// Adds one row of whole words, rotated by `shift` bits, to another. Rows count from 0.
#[derive(Clone, Copy)]
struct RowXor {
    target: u32,
    source: u32,
    shift: u32,
}

/// Only one of its lists is in use.
pub(super) struct XorList {
    lifting: usize,
    rows: Vec<RowXor>,
    words: Vec<WordXor>,
}

impl XorList {
    /// For rows of `lifting` bits.
    pub fn new(lifting: usize) -> Self {
        Self { lifting, rows: Vec::new(), words: Vec::new() }
    }

    /// Appends: XOR the row that starts at bit `source`, from its lane `shift` on and round, into
    /// the row that starts at bit `target`.
    pub fn xor_rotated(&mut self, target: usize, source: usize, shift: usize) {
        let lifting = self.lifting;
        if matches!(lifting, 64 | 128 | 256 | 512) {
            let [target, source, shift] =
                [target / lifting, source / lifting, shift].map(|n| n as u32);
            self.rows.push(RowXor { target, source, shift });
        } else {
            self.xor_bits(target, source + shift, lifting - shift);
            self.xor_bits(target + lifting - shift, source, shift);
        }
    }

    /// Appends: XOR the `count` bits from `source` on into those from `target` on.
    fn xor_bits(&mut self, mut target: usize, mut source: usize, count: usize) {
        let end = target + count;
        while target < end {
            let length = (end - target).min(64 - target % 64).min(64 - source % 64);
            let mask = (u64::MAX << (64 - length)) >> (target % 64);
            let rotation = source.wrapping_sub(target) % 64;
            let source_and_rotation = (source / 64 * 64 + rotation) as u32;
            self.push(WordXor { mask, target: (target / 64) as u32, source_and_rotation });
            (target, source) = (target + length, source + length);
        }
    }

    /// Joins an operation to the one before where it can, so that short rows too move a word at a time.
    fn push(&mut self, next: WordXor) {
        let (source, rotation) = (next.source_and_rotation / 64, next.source_and_rotation % 64);
        if let Some(last) = self.words.last_mut()
            && (last.target, last.source_and_rotation) == (next.target, next.source_and_rotation)
            && (source != last.target || last.mask & next.mask.rotate_right(rotation) == 0)
        {
            last.mask ^= next.mask;
        } else {
            self.words.push(next);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.words.is_empty()
    }

    pub fn apply(&self, words: &mut [u64]) {
        match self.lifting {
            64 => self.apply_to_rows::<1>(words),
            128 => self.apply_to_rows::<2>(words),
            256 => self.apply_to_rows::<4>(words),
            512 => self.apply_to_rows::<8>(words),
            _ => {
                for &WordXor { mask, target, source_and_rotation } in &self.words {
                    let source = words[source_and_rotation as usize / 64];
                    words[target as usize] ^= source.rotate_left(source_and_rotation) & mask;
                }
            }
        }
    }

    fn apply_to_rows<const WORDS: usize>(&self, words: &mut [u64]) {
        let rows = words.as_chunks_mut::<WORDS>().0;
        for &RowXor { target, source, shift } in &self.rows {
            let (source, first) = (&rows[source as usize], shift as usize / 64);
            let rotated: [u64; WORDS] =
                from_fn(|index| source[(first + index) % WORDS].rotate_left(shift));
            // The bits that went round the end of each word belong to the word before it.
            let own = u64::MAX << (shift % 64);
            for (index, word) in rows[target as usize].iter_mut().enumerate() {
                *word ^= rotated[index] & own | rotated[(index + 1) % WORDS] & !own;
            }
        }
    }
}
