//! The values of a received word at the odd powers of alpha.
//!
//! They come a few at a time, because a word with few errors needs only the first. Each *group*
//! costs one pass over the word: a division by the product of its minimal polynomials.

use super::field::Field;
use qcpolar_kernels::Carryless;

/// How many words have a power of their own. A longer word is taken in stretches, so that the
/// powers stay in the cache.
const STRETCH_WORDS: usize = 256;

pub(super) struct Group {
    /// How many syndromes it has.
    size: usize,
    /// Its degree is at most 64.
    divisor: u128,
    /// The remainder of `x^(64 k)` for each `k` down to 1.
    powers: Vec<u64>,
    /// What each value of each four bits of a remainder adds to the syndromes, which lie side by
    /// side in a word.
    nibbles: Vec<[u64; 16]>,
    multiplier: Option<Carryless>,
}

/// A polynomial over GF(2), with its highest term first.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub whole: &'a [[u8; 8]],
    /// The terms that are left, and then zeros.
    pub last: u64,
}

impl<'a> Word<'a> {
    /// The first `bits` of `bytes`.
    pub fn new(bytes: &'a [u8], bits: usize) -> Self {
        let (whole, rest) = bytes[..bits.div_ceil(8)].split_at(bits / 64 * 8);
        let last = rest.iter().rfold(0, |word, &byte| word >> 8 | u64::from(byte) << 56);
        Self { whole: whole.as_chunks().0, last: last & !(u64::MAX >> (bits % 64)) }
    }
}

impl Group {
    /// The groups for words of so many `bits`. A multiplier only makes them faster.
    pub fn all(
        field: &Field,
        syndromes: usize,
        bits: usize,
        multiplier: Option<Carryless>,
    ) -> Vec<Self> {
        let size = 64 / field.bits;
        let group = |first: usize| {
            let size = size.min(syndromes - first);
            let exponents = (first..first + size).map(|index| 2 * index + 1);
            let factors = exponents.clone().map(|exponent| field.conjugates_polynomial(exponent));
            let divisor = factors.fold(1, |product, factor| {
                let bits = (0..64).filter(|bit| factor >> bit & 1 == 1);
                bits.fold(0, |sum, bit| sum ^ product << bit)
            });
            let (mut powers, mut power) = (vec![0; STRETCH_WORDS.min(bits / 64) + 1], 1);
            for entry in powers.iter_mut().rev() {
                power = remainder([power, 0].into_iter(), divisor);
                *entry = power;
            }
            let mut nibbles = vec![[0; 16]; 2 * (8 + (size * field.bits).div_ceil(8))];
            for bit in 0..4 * nibbles.len() {
                // The zeros at the end of a word have raised its terms.
                let degree = bit + field.order - (64 - bits % 64) % field.order;
                let values = exponents.clone().map(|j| field.power(j * degree % field.order));
                let values = values.rfold(0, |word, value| word << field.bits | u64::from(value));
                let (without, with) = nibbles[bit / 4].split_at_mut(1 << (bit % 4));
                with.iter_mut().zip(without).for_each(|(with, without)| *with = *without ^ values);
            }
            Self { size, divisor, powers, nibbles, multiplier }
        };
        (0..syndromes).step_by(size).map(group).collect()
    }

    pub fn syndromes(&self, field: &Field, word: Word) -> impl ExactSizeIterator<Item = u32> {
        let rest = match self.multiplier {
            Some(multiplier) => self.fold(multiplier, word.whole) ^ u128::from(word.last),
            None => {
                let whole = word.whole.iter().map(|&word| u64::from_be_bytes(word));
                remainder(whole.chain([word.last]), self.divisor).into()
            }
        };
        let mut values = 0;
        for ([low, high], byte) in self.nibbles.as_chunks().0.iter().zip(rest.to_le_bytes()) {
            values ^= low[usize::from(byte % 16)] ^ high[usize::from(byte / 16)];
        }
        (0..self.size)
            .map(move |index| (values >> (index * field.bits)) as u32 & field.order as u32)
    }

    /// Shortens `words` times `x^64` to two words, without changing the remainder.
    fn fold(&self, multiplier: Carryless, words: &[[u8; 8]]) -> u128 {
        let stretches = words.rchunks(STRETCH_WORDS).rev().map(|stretch| {
            multiplier.dot(stretch, &self.powers[self.powers.len() - stretch.len()..])
        });
        let shifted = |sum: u128| multiplier.dot(sum.to_be_bytes().as_chunks().0, &self.powers);
        stretches.reduce(|sum, stretch| shifted(sum) ^ stretch).unwrap_or(0)
    }
}

/// Long division, a bit at a time and from the highest word on.
fn remainder(words: impl Iterator<Item = u64>, divisor: u128) -> u64 {
    let bits = words.skip_while(|&word| word == 0);
    let bits = bits.flat_map(|word| (0..64).rev().map(move |bit| u128::from(word >> bit & 1)));
    bits.fold(0, |rest: u128, bit| (rest << 1 | bit).min((rest << 1 | bit) ^ divisor)) as u64
}
