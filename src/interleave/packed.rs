//! Interleaving packed bits, 64 lanes of a group at a time.

use super::Interleaver;
use crate::bits;
use qcpolar_kernels::{PIECE, Transposition};

/// A place in a piece has this many bits, and a transposition as many rounds.
const ROUNDS: usize = PIECE.ilog2() as usize;

/// For each round, the lanes of a word that have its bit set in their number.
const LATER_LANES: [u64; ROUNDS] =
    [0x5555_5555_5555_5555, 0x3333_3333_3333_3333, 0x0F0F_0F0F_0F0F_0F0F, 0x00FF_00FF_00FF_00FF];

/// For each round, the lanes of a word that have its bit set in their key.
pub(super) type KeyMasks = [u64; ROUNDS];

pub(super) fn key_masks(whole: &Transposition) -> Vec<KeyMasks> {
    let mut masks = vec![[0; ROUNDS]; whole.lanes().div_ceil(64)];
    for lane in 0..whole.lanes() {
        for (round, mask) in masks[lane / 64].iter_mut().enumerate() {
            *mask |= (whole.key(lane) as u64 >> round & 1) << (63 - lane % 64);
        }
    }
    masks
}

impl Interleaver {
    /// Writes the transmitted bits of `codeword`, which has a word to spare after its end.
    pub fn interleave_bits(&self, codeword: &[u64], output: &mut [u8]) {
        let lifting = self.whole.lanes();
        let word_from = |bit: usize| bits::word_from(codeword, bit);
        output.fill(0);
        for (rows, starts) in self.whole.groups() {
            for (word, (starts, keys)) in starts.chunks(64).zip(&self.key_masks).enumerate() {
                let words = rows.map(|row| word_from(row as usize * lifting + 64 * word));
                let pieces = to_pieces(words, keys);
                for (square, starts) in starts.chunks(PIECE).enumerate() {
                    for (&start, word) in starts.iter().zip(&pieces) {
                        write_piece(output, start as usize, (word >> (48 - 16 * square)) as u16);
                    }
                }
            }
        }
        self.for_each_loose_bit(|index, row, lane| {
            output[index / 8] |= ((word_from(row * lifting + lane) >> 63) as u8) << (7 - index % 8);
        });
    }
}

/// Turns a word of each row into words that hold the pieces of every 16th lane.
#[inline(always)]
fn to_pieces(mut words: [u64; PIECE], keys: &KeyMasks) -> [u64; PIECE] {
    let mut exchange = |round: usize, shift: usize, lanes: u64| {
        for pair in words.chunks_exact_mut(2 << round) {
            let (upper, lower) = pair.split_at_mut(1 << round);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let difference = (*upper ^ *lower >> shift) & lanes;
                *upper ^= difference;
                *lower ^= difference << shift;
            }
        }
    };
    // The rounds are spelled out, so that each is compiled for its own distance.
    exchange(0, 0, keys[0]);
    exchange(1, 0, keys[1]);
    exchange(2, 0, keys[2]);
    exchange(3, 0, keys[3]);
    exchange(3, 8, LATER_LANES[3]);
    exchange(2, 4, LATER_LANES[2]);
    exchange(1, 2, LATER_LANES[1]);
    exchange(0, 1, LATER_LANES[0]);
    words
}

/// Its place in `output` is clear.
#[inline(always)]
fn write_piece(output: &mut [u8], start: usize, piece: u16) {
    if start.is_multiple_of(8) {
        output[start / 8..][..2].copy_from_slice(&piece.to_be_bytes());
    } else {
        let bytes = (u32::from(piece) << (16 - start % 8)).to_be_bytes();
        output[start / 8..][..3].iter_mut().zip(bytes).for_each(|(into, byte)| *into |= byte);
    }
}
