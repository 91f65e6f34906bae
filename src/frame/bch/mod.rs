//! A shortened binary BCH code on whole bytes, with the parity after them.

mod division;
mod field;
mod roots;

use crate::{bits, code::Framing};
use division::Divider;
use field::Field;
use qcpolar_kernels::Carryless;
use roots::RootFinder;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Bch {
    tables: Arc<Tables>,
    /// The received word at `alpha^1`, `alpha^2`, ...
    syndromes: Vec<u32>,
    /// The locator, lowest term first, and two earlier forms of it.
    locators: [Vec<u32>; 3],
    root_finder: RootFinder,
    /// The bits that the last [`Self::locate_errors`] found.
    errors: Vec<usize>,
}

struct Tables {
    field: Field,
    framing: Framing,
    parity_bits: usize,
    divider: Divider,
    /// What each bit of a remainder adds to the odd syndromes, in whole groups.
    syndrome_terms: Vec<[u32; GROUP]>,
}

/// This many syndromes are summed at a time, in vector registers.
const GROUP: usize = 8;

impl Bch {
    pub fn new(framing: Framing) -> Self {
        let multiplier = Carryless::detect();
        let (field, parity_bits) =
            (Field::new(framing.field_bits(), multiplier), framing.parity_bits());
        let errors = framing.bch_errors;
        let divider = Divider::new(&generator(&field, errors), multiplier);
        let terms = |first: usize, degree: usize| {
            std::array::from_fn(|j| field.power((2 * (first + j) + 1) * degree % field.order))
        };
        let syndrome_terms = (0..errors)
            .step_by(GROUP)
            .flat_map(|first| (0..parity_bits).rev().map(move |degree| terms(first, degree)))
            .collect();
        Self {
            syndromes: vec![0; 2 * errors],
            locators: [(); 3].map(|()| vec![0; errors + 1]),
            root_finder: RootFinder::new(&field, errors),
            errors: vec![0; errors],
            tables: Arc::new(Tables { field, framing, parity_bits, divider, syndrome_terms }),
        }
    }

    /// Writes the parity of the data at the start of `message` after it.
    pub fn write_parity(&self, message: &mut [u8]) {
        let Tables { framing, parity_bits, divider, .. } = &*self.tables;
        let (data, parity) = message.split_at_mut(framing.data_bytes());
        bits::store_words(&divider.remainder(data), 0, *parity_bits, parity);
    }

    /// The wrong bits of `message`, unless it is too far from every codeword.
    ///
    /// A word that is too far nearly always looks like one with the most errors that the code
    /// corrects, and finding out costs the most. Unless `thorough`, those are not looked into.
    pub fn locate_errors(&mut self, message: &[u8], thorough: bool) -> Option<&[usize]> {
        let Tables { field, framing, parity_bits, .. } = &*self.tables;
        self.tables.take_syndromes(message, &mut self.syndromes);
        let degree = berlekamp_massey(field, &self.syndromes, &mut self.locators)?;
        if !thorough && degree == framing.bch_errors && degree > 1 {
            return None;
        }
        // Reversed, it is monic, and its roots are the locations themselves and not their inverses.
        let reversed = self.locators[0][1..=degree].iter().rev().copied();
        let length = 8 * framing.data_bytes() + parity_bits;
        for (error, &root) in self.errors.iter_mut().zip(self.root_finder.roots(field, reversed)?) {
            *error = length.checked_sub(field.log(root) + 1).filter(|_| root != 0)?;
        }
        Some(&self.errors[..degree])
    }
}

impl Tables {
    fn take_syndromes(&self, message: &[u8], syndromes: &mut [u32]) {
        let (data, parity) = message.split_at(self.framing.data_bytes());
        let (mut remainder, words) = (self.divider.remainder(data), self.parity_bits.div_ceil(64));
        for (index, &byte) in parity[..self.parity_bits.div_ceil(8)].iter().enumerate() {
            remainder[index / 8] ^= u64::from(byte) << (56 - index % 8 * 8);
        }
        // Filler bits follow the parity.
        remainder[words - 1] &= u64::MAX << (64 * words - self.parity_bits);
        let groups = self.syndrome_terms.chunks_exact(self.parity_bits);
        for (syndromes, terms) in syndromes.chunks_mut(2 * GROUP).zip(groups) {
            let mut odd = [0; GROUP];
            for (terms, mut word) in terms.chunks(64).zip(remainder) {
                while word != 0 {
                    let terms = terms[63 - word.trailing_zeros() as usize];
                    odd = std::array::from_fn(|j| odd[j] ^ terms[j]);
                    word &= word - 1;
                }
            }
            syndromes.iter_mut().step_by(2).zip(odd).for_each(|(into, odd)| *into = odd);
        }
        for j in 0..syndromes.len() / 2 {
            syndromes[2 * j + 1] = self.field.multiply(syndromes[j], syndromes[j]);
        }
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

/// Leaves the error locator first in `locators`, and returns its degree, unless that is more than
/// the code corrects.
fn berlekamp_massey(
    field: &Field,
    syndromes: &[u32],
    locators: &mut [Vec<u32>; 3],
) -> Option<usize> {
    let (errors, [locator, earlier, before]) = (syndromes.len() / 2, locators);
    locator.fill(0);
    (locator[0], earlier[0]) = (1, 1);
    let (mut earlier_degree, mut earlier_inverse, mut gap, mut degree) = (0, 1, 1, 0);
    // In a binary code every second discrepancy is zero.
    for step in (0..syndromes.len()).step_by(2) {
        let terms = (1..=degree).map(|i| field.multiply(locator[i], syndromes[step - i]));
        let discrepancy = terms.fold(syndromes[step], |sum, term| sum ^ term);
        if discrepancy != 0 {
            let grows = 2 * degree <= step;
            if grows && step + 1 - degree > errors {
                return None;
            }
            before.copy_from_slice(locator);
            let factor = field.multiply(discrepancy, earlier_inverse);
            field.add_scaled(locator.get_mut(gap..)?, factor, &earlier[..=earlier_degree]);
            if grows {
                std::mem::swap(earlier, before);
                (earlier_degree, earlier_inverse) = (degree, field.inverse(discrepancy));
                (gap, degree) = (0, step + 1 - degree);
            }
        }
        gap += 2;
    }
    Some(degree)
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
        assert_eq!(
            generator(&Field::new(4, None), 2),
            [1, 1, 1, 0, 1, 0, 0, 0, 1].map(|bit| bit == 1)
        );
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
            (9000, 5),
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
