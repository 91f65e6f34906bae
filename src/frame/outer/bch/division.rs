//! The remainder of a long message after division by a polynomial over GF(2).

use crate::{bits, limits::BCH_PARITY_BITS};
use bytemuck::cast_slice;
use qcpolar_kernels::Carryless;

const MOST_WORDS: usize = BCH_PARITY_BITS / 64;

/// How many words of the message are folded at a time.
const STRETCH_WORDS: usize = 128;

/// Works modulo the generator times the power of `x` that makes its degree whole words.
pub(super) struct Divider {
    words: usize,
    /// The remainder of each value of each byte of a word, so that division takes a word a step.
    slices: Vec<u64>,
    /// For each word of a remainder, that word of `x^(64 k)` for each `k` down to 0.
    folding: Option<(Carryless, Vec<Vec<u64>>)>,
}

impl Divider {
    /// `generator` has its highest term first. A multiplier only makes it faster.
    pub fn new(generator: &[bool], multiplier: Option<Carryless>) -> Self {
        let words = (generator.len() - 1).div_ceil(64);
        let mut divider = Self { words, slices: slices(generator, words), folding: None };
        divider.folding = multiplier.map(|multiplier| (multiplier, divider.powers()));
        divider
    }

    fn powers(&self) -> Vec<Vec<u64>> {
        let (mut columns, mut power) = (vec![Vec::new(); self.words], vec![0u64; self.words]);
        let mut overflow = power.clone();
        power[self.words - 1] = 1;
        for _ in 0..self.words + 1 + STRETCH_WORDS {
            columns.iter_mut().zip(&power).for_each(|(column, &word)| column.insert(0, word));
            self.remainder(&power.remove(0).to_be_bytes(), &mut overflow);
            power.push(0);
            power.iter_mut().zip(&overflow).for_each(|(word, term)| *word ^= term);
        }
        columns
    }

    /// The remainder of `data` times `x` to the generator's degree. Its highest term is first, and
    /// zeros fill its last word.
    pub fn remainder(&self, data: &[u8], remainder: &mut [u64]) {
        let (head, words) = data.as_rchunks::<8>();
        let head = head.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        match &self.folding {
            Some((multiplier, powers)) if words.len() > 8 + self.words => {
                let [head, rest @ ..] = &mut fold(*multiplier, powers, head, words);
                let rest = &mut rest[..self.words];
                rest.iter_mut().for_each(|word| *word = word.to_be());
                self.divide(*head, cast_slice(rest), remainder)
            }
            _ => self.divide(head, words, remainder),
        }
    }

    fn divide(&self, head: u64, words: &[[u8; 8]], remainder: &mut [u64]) {
        // A short remainder of a known length stays in registers.
        match self.words {
            1 => remainder.copy_from_slice(&self.divide_in([0; 1], head, words)),
            2 => remainder.copy_from_slice(&self.divide_in([0; 2], head, words)),
            3 => remainder.copy_from_slice(&self.divide_in([0; 3], head, words)),
            4 => remainder.copy_from_slice(&self.divide_in([0; 4], head, words)),
            8 => remainder.copy_from_slice(&self.divide_in([0; 8], head, words)),
            _ => {
                remainder.fill(0);
                self.divide_in(remainder, head, words);
            }
        }
    }

    #[inline(always)]
    fn divide_in<R: AsMut<[u64]>>(&self, mut zeros: R, head: u64, words: &[[u8; 8]]) -> R {
        let register = zeros.as_mut();
        let length = register.len();
        let slices = &self.slices[..8 * 256 * length];
        for word in std::iter::once(head).chain(words.iter().map(|&word| u64::from_be_bytes(word)))
        {
            let leaving = (register[0] ^ word).to_le_bytes();
            register.copy_within(1.., 0);
            register[length - 1] = 0;
            for (position, byte) in leaving.into_iter().enumerate() {
                let entry = &slices[(256 * position + usize::from(byte)) * length..][..length];
                register.iter_mut().zip(entry).for_each(|(word, term)| *word ^= term);
            }
        }
        zeros
    }
}

/// Shortens a message to one word more than a remainder, without changing its remainder. Unlike
/// the steps of a division, the products do not wait for one another.
fn fold(
    multiplier: Carryless,
    powers: &[Vec<u64>],
    head: u64,
    words: &[[u8; 8]],
) -> [u64; MOST_WORDS + 1] {
    let (mut folded, mut buffer) = ([0; MOST_WORDS + 1], [[0; 8]; MOST_WORDS + 1 + STRETCH_WORDS]);
    let kept = powers.len() + 1;
    folded[kept - 1] = head;
    for stretch in words.chunks(STRETCH_WORDS) {
        let buffer = &mut buffer[..kept + stretch.len()];
        bits::store_words(&folded, 0, 64 * kept, buffer.as_flattened_mut());
        buffer[kept..].copy_from_slice(stretch);
        folded[0] = 0;
        for (index, column) in powers.iter().enumerate() {
            let sum = multiplier.dot(buffer, &column[column.len() - buffer.len()..]);
            folded[index] ^= (sum >> 64) as u64;
            folded[index + 1] = sum as u64;
        }
    }
    folded
}

fn slices(generator: &[bool], words: usize) -> Vec<u64> {
    let mut slices = vec![0; 8 * 256 * words];
    let (mut bytes, mut packed) = (vec![0; 8 * words], vec![0; words]);
    let mut remainder = generator[1..].to_vec();
    for bit in 0..64 {
        bits::pack(remainder.iter().copied(), &mut bytes);
        bits::load_words(&bytes, &mut packed);
        let entries = slices.chunks_exact_mut(words).skip(bit / 8 * 256).take(256).enumerate();
        for (_, entry) in entries.filter(|(value, _)| value >> (bit % 8) & 1 == 1) {
            entry.iter_mut().zip(&packed).for_each(|(word, term)| *word ^= term);
        }
        let overflow = remainder.remove(0);
        remainder.push(false);
        remainder
            .iter_mut()
            .zip(&generator[1..])
            .for_each(|(term, factor)| *term ^= overflow & factor);
    }
    slices
}

#[cfg(test)]
mod tests {
    use super::{super::tests::multipliers, *};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn the_remainder_is_that_of_long_division() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for degree in [3, 63, 64, 65, 130, 240, 320, 321, 385, 513, 1024, 1900, 2560, 4096] {
            let generator: Vec<bool> = (0..=degree).map(|term| term == 0 || rng.random()).collect();
            let dividers: Vec<_> =
                multipliers().map(|with| Divider::new(&generator, with)).collect();
            for length in [1, 8, 79, 80, 207, 1023, 1024, 1033, 2500] {
                let data: Vec<u8> = (0..length).map(|_| rng.random()).collect();
                let mut terms: Vec<bool> =
                    (0..8 * length).map(|bit| bits::get(&data, bit)).collect();
                terms.resize(8 * length + degree, false);
                for top in 0..8 * length {
                    if terms[top] {
                        terms[top..].iter_mut().zip(&generator).for_each(|(term, by)| *term ^= by);
                    }
                }
                let mut expected = vec![0; 8 * degree.div_ceil(64)];
                bits::pack(terms[8 * length..].iter().copied(), &mut expected);
                for divider in &dividers {
                    let mut found = vec![0; degree.div_ceil(64)];
                    divider.remainder(&data, &mut found);
                    let found: Vec<u8> = found.into_iter().flat_map(u64::to_be_bytes).collect();
                    assert_eq!(found, expected, "degree {degree}, {length} bytes");
                }
            }
        }
    }
}
