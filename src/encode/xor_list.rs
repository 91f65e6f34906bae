//! A linear map on packed bits, compiled to rotations and XORs of whole words.

use crate::code::Unit;

/// `words[target] ^= words[source].rotate_left(rotation) & mask`
#[derive(Clone, Copy)]
struct WordXor {
    mask: u64,
    target: u32,
    /// The source above six bits of rotation, which keeps the entry at 16 bytes.
    source_and_rotation: u32,
}

#[derive(Default)]
pub(super) struct XorList(Vec<WordXor>);

impl XorList {
    /// Appends: XOR the `count` bits from `source` on into those from `target` on.
    pub fn xor_bits(&mut self, mut target: usize, mut source: usize, count: usize) {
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

    /// Appends a unit whose rows of `lifting` bits start at bits `top` and `bottom`.
    pub fn xor_rotated(&mut self, top: usize, bottom: usize, unit: Unit, lifting: usize) {
        self.xor_bits(top, bottom + unit.shift, lifting - unit.shift);
        self.xor_bits(top + lifting - unit.shift, bottom, unit.shift);
    }

    /// Joins an operation to the one before where it can, so that short rows too move a word at a time.
    fn push(&mut self, next: WordXor) {
        let (source, rotation) = (next.source_and_rotation / 64, next.source_and_rotation % 64);
        if let Some(last) = self.0.last_mut()
            && (last.target, last.source_and_rotation) == (next.target, next.source_and_rotation)
            && (source != last.target || last.mask & next.mask.rotate_right(rotation) == 0)
        {
            last.mask ^= next.mask;
        } else {
            self.0.push(next);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(&self, words: &mut [u64]) {
        for &WordXor { mask, target, source_and_rotation } in &self.0 {
            let source = words[source_and_rotation as usize / 64];
            words[target as usize] ^= source.rotate_left(source_and_rotation) & mask;
        }
    }
}
