//! A shortened binary BCH code on whole bytes, with the parity after them.

use super::field::{Field, Polynomial, RootFinder};
use crate::{
    bits,
    code::Framing,
    limits::{BCH_ERRORS, BCH_PARITY_BITS},
};
use std::sync::Arc;

/// A polynomial over GF(2) of lower degree than the generator, highest term first.
type Remainder = [u64; BCH_PARITY_BITS / 64];

#[derive(Clone)]
pub(super) struct Bch {
    tables: Arc<Tables>,
    root_finder: RootFinder,
    /// The bits that the last [`Self::locate_errors`] found.
    errors: [usize; BCH_ERRORS],
}

struct Tables {
    field: Field,
    framing: Framing,
    parity_bits: usize,
    /// The length of an entry of `slices`.
    words: usize,
    /// The remainder of each value of each byte of a word, so that division takes a word a step.
    slices: Vec<u64>,
    /// What each bit of a remainder adds to the odd syndromes.
    syndrome_terms: Vec<u32>,
}

impl Bch {
    pub fn new(framing: Framing) -> Self {
        let (field, parity_bits) = (Field::new(framing.field_bits()), framing.parity_bits());
        let words = match parity_bits.div_ceil(64) {
            few @ ..=6 => few,
            many => many.next_power_of_two(),
        };
        let slices = slices(&generator(&field, framing.bch_errors), words);
        let degrees = (0..parity_bits).rev();
        let exponents = degrees
            .flat_map(|degree| (1..2 * framing.bch_errors).step_by(2).map(move |j| j * degree));
        let syndrome_terms =
            exponents.map(|exponent| field.power(exponent % field.order)).collect();
        Self {
            root_finder: RootFinder::new(&field),
            errors: [0; _],
            tables: Arc::new(Tables { field, framing, parity_bits, words, slices, syndrome_terms }),
        }
    }

    /// Writes the parity of the data at the start of `message` after it.
    pub fn write_parity(&self, message: &mut [u8]) {
        let (data, parity) = message.split_at_mut(self.tables.framing.data_bytes());
        bits::store_words(&self.tables.remainder(data), 0, self.tables.parity_bits, parity);
    }

    /// The wrong bits of `message`, unless it is too far from every codeword.
    ///
    /// A word that is too far nearly always looks like one with the most errors that the code
    /// corrects, and finding out costs the most. Unless `thorough`, those are not looked into.
    pub fn locate_errors(&mut self, message: &[u8], thorough: bool) -> Option<&[usize]> {
        let Tables { field, framing, .. } = &*self.tables;
        let syndromes = self.tables.syndromes(message);
        let (mut locator, degree) = berlekamp_massey(field, &syndromes[..2 * framing.bch_errors])?;
        if !thorough && degree == framing.bch_errors && degree > 1 {
            return None;
        }
        // Reversed, its roots are the locations themselves and not their inverses.
        locator[..=degree].reverse();

        let length = framing.bits();
        for (error, &root) in
            self.errors.iter_mut().zip(self.root_finder.roots(field, &locator[..=degree])?)
        {
            *error = length.checked_sub(field.log(root) + 1).filter(|_| root != 0)?;
        }
        Some(&self.errors[..degree])
    }
}

impl Tables {
    fn remainder(&self, data: &[u8]) -> Remainder {
        match self.words {
            1 => self.remainder_in::<1>(data),
            2 => self.remainder_in::<2>(data),
            3 => self.remainder_in::<3>(data),
            4 => self.remainder_in::<4>(data),
            5 => self.remainder_in::<5>(data),
            6 => self.remainder_in::<6>(data),
            8 => self.remainder_in::<8>(data),
            _ => self.remainder_in::<16>(data),
        }
    }

    fn remainder_in<const WORDS: usize>(&self, data: &[u8]) -> Remainder {
        let slices = &self.slices.as_chunks::<WORDS>().0[..8 * 256];
        let (head, words) = data.as_rchunks::<8>();
        let head = head.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let mut register = [0; WORDS];
        for word in std::iter::once(head).chain(words.iter().map(|&word| u64::from_be_bytes(word)))
        {
            let leaving = (register[0] ^ word).to_le_bytes();
            register = std::array::from_fn(|i| register.get(i + 1).copied().unwrap_or(0));
            for (position, byte) in leaving.into_iter().enumerate() {
                let entry = &slices[256 * position + usize::from(byte)];
                register = std::array::from_fn(|i| register[i] ^ entry[i]);
            }
        }
        std::array::from_fn(|i| register.get(i).copied().unwrap_or(0))
    }

    /// The received word at `alpha^1`, `alpha^2`, ...
    fn syndromes(&self, message: &[u8]) -> [u32; 2 * BCH_ERRORS] {
        let (data, parity) = message.split_at(self.framing.data_bytes());
        let mut received: Remainder = [0; _];
        bits::load_words(&parity[..self.parity_bits.div_ceil(8)], &mut received);
        let (errors, mut odd) = (self.framing.bch_errors, [0; BCH_ERRORS]);
        for (index, (expected, received)) in
            self.remainder(data).into_iter().zip(received).enumerate()
        {
            let mut difference = expected ^ received;
            while difference != 0 {
                let bit = 64 * index + 63 - difference.trailing_zeros() as usize;
                difference &= difference - 1;
                // Filler bits after the parity have no terms.
                let terms =
                    self.syndrome_terms.get(bit * errors..(bit + 1) * errors).unwrap_or_default();
                odd.iter_mut().zip(terms).for_each(|(syndrome, term)| *syndrome ^= term);
            }
        }
        let mut syndromes = [0; 2 * BCH_ERRORS];
        for j in 0..errors {
            syndromes[2 * j] = odd[j];
            syndromes[2 * j + 1] = self.field.multiply(syndromes[j], syndromes[j]);
        }
        syndromes
    }
}

/// The product of `x - alpha^(j 2^k)` over odd `j < 2 errors` and `k < m`, highest term first.
fn generator(field: &Field, errors: usize) -> Vec<bool> {
    let mut product = vec![1];
    for j in (1..2 * errors).step_by(2) {
        for k in 0..field.bits {
            let previous = product.clone();
            product.push(0);
            field.add_scaled(&mut product[1..], field.power((j << k) % field.order), &previous);
        }
    }
    product.into_iter().map(|coefficient| coefficient == 1).collect()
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

/// The error locator and its degree, unless that is more than the code corrects.
fn berlekamp_massey(field: &Field, syndromes: &[u32]) -> Option<(Polynomial, usize)> {
    let errors = syndromes.len() / 2;
    let mut locator: Polynomial = [0; _];
    locator[0] = 1;
    let (mut earlier, mut earlier_discrepancy, mut gap, mut degree) = (locator, 1, 1, 0);
    // In a binary code every second discrepancy is zero.
    for step in (0..syndromes.len()).step_by(2) {
        let terms = (0..=degree).map(|i| field.multiply(locator[i], syndromes[step - i]));
        let discrepancy = terms.fold(0, |sum, term| sum ^ term);
        if discrepancy != 0 {
            let (before, grows) = (locator, 2 * degree <= step);
            if grows && step + 1 - degree > errors {
                return None;
            }
            let factor = field.divide(discrepancy, earlier_discrepancy);
            field.add_scaled(locator.get_mut(gap..=errors)?, factor, &earlier);
            if grows {
                (earlier, earlier_discrepancy, gap, degree) =
                    (before, discrepancy, 0, step + 1 - degree);
            }
        }
        gap += 2;
    }
    Some((locator, degree))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::collections::BTreeSet;

    #[test]
    fn the_generator_is_the_textbook_one() {
        // BCH(15, 7): x^8 + x^7 + x^6 + x^4 + 1.
        assert_eq!(generator(&Field::new(4), 2), [1, 1, 1, 0, 1, 0, 0, 0, 1].map(|bit| bit == 1));
    }

    #[test]
    fn every_pattern_within_its_power_is_located() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let sizes = [
            (1, 1),
            (1, 9),
            (3, 30),
            (52, 4),
            (250, 8),
            (500, 25),
            (500, 28),
            (4000, 12),
            (8000, 64),
        ];
        for (payload_bytes, bch_errors) in sizes {
            let framing = Framing { payload_bytes, bch_errors };
            let mut bch = Bch::new(framing);
            for trial in 0..4 * (bch_errors + 1) {
                let mut message: Vec<u8> =
                    (0..framing.bits().div_ceil(8)).map(|_| rng.random()).collect();
                bch.write_parity(&mut message);
                let ends = [0, framing.bits() - 1].into_iter().filter(|_| trial % 3 == 0);
                let mut candidates =
                    ends.chain(std::iter::repeat_with(|| rng.random_range(0..framing.bits())));
                let mut wrong = BTreeSet::new();
                while wrong.len() < trial / 4 {
                    wrong.extend(candidates.next());
                }
                wrong.iter().for_each(|&bit| bits::flip(&mut message, bit));
                let found =
                    bch.locate_errors(&message, true).map(|found| found.iter().copied().collect());
                assert_eq!(found, Some(wrong), "{framing:?}");
            }
        }
    }
}
