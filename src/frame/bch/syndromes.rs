//! The values of a received word at the odd powers of alpha.
//!
//! They come a few at a time, because a word with few errors needs only the first. Each *group*
//! costs one pass over the word: a division by the product of its minimal polynomials.

use super::field::Field;
use qcpolar_kernels::{Carryless, FOLDED_WORDS, Stretch};

pub(super) struct Groups {
    /// The syndromes in each.
    size: usize,
    list: Vec<Group>,
    multiplier: Option<Carryless>,
}

struct Group {
    /// Its degree is at most 64.
    divisor: u128,
    /// The remainder of `x^(64 k)` for each `k`.
    powers: [u64; FOLDED_WORDS + 2],
    /// What each bit of a remainder adds to the syndromes, which lie side by side in a word.
    terms: [u64; 128],
}

impl Groups {
    /// For words that have been multiplied by `x^padding`. A multiplier only makes it faster.
    pub fn new(
        field: &Field,
        syndromes: usize,
        padding: usize,
        multiplier: Option<Carryless>,
    ) -> Self {
        let size = 64 / field.bits;
        let group = |first: usize| {
            let exponents = (first..first + size).map(|index| 2 * index + 1);
            let factors = exponents.clone().map(|exponent| field.conjugates_polynomial(exponent));
            let divisor = factors.fold(1, |product, factor| {
                let bits = (0..64).filter(|bit| factor >> bit & 1 == 1);
                bits.fold(0, |sum, bit| sum ^ product << bit)
            });
            let mut power = 1;
            let next_power = |_| {
                let next = remainder([power, 0].into_iter(), divisor);
                std::mem::replace(&mut power, next)
            };
            let terms = |bit: usize| {
                let degree = bit + field.order - padding % field.order;
                let values = exponents.clone().map(|j| field.power(j * degree % field.order));
                values.rfold(0, |word, value| word << field.bits | u64::from(value))
            };
            Group {
                divisor,
                powers: std::array::from_fn(next_power),
                terms: std::array::from_fn(terms),
            }
        };
        Self { size, list: (0..syndromes).step_by(size).map(group).collect(), multiplier }
    }

    /// The syndromes of one group. The words are in order from the lowest.
    pub fn syndromes(
        &self,
        field: &Field,
        group: usize,
        word: &[Stretch],
    ) -> impl Iterator<Item = u32> {
        let Group { divisor, powers, terms } = &self.list[group];
        let [.., first, second] = *powers;
        let rest = match self.multiplier {
            Some(multiplier) => multiplier.dot(&multiplier.fold(word, [first, second]), powers),
            None => remainder(word.as_flattened().iter().rev().copied(), *divisor).into(),
        };
        let mut values = 0;
        for (terms, mut bits) in terms.chunks_exact(64).zip([rest as u64, (rest >> 64) as u64]) {
            while bits != 0 {
                values ^= terms[bits.trailing_zeros() as usize];
                bits &= bits - 1;
            }
        }
        (0..self.size)
            .map(move |index| (values >> (index * field.bits)) as u32 & field.order as u32)
    }
}

/// Long division, a bit at a time and from the highest word on.
fn remainder(words: impl Iterator<Item = u64>, divisor: u128) -> u64 {
    let bits = words.skip_while(|&word| word == 0);
    let bits = bits.flat_map(|word| (0..64).rev().map(move |bit| u128::from(word >> bit & 1)));
    bits.fold(0, |rest: u128, bit| (rest << 1 | bit).min((rest << 1 | bit) ^ divisor)) as u64
}
