//! A shortened binary BCH code on whole bytes, with the parity after them.

mod division;
mod field;
mod frobenius;
mod locator;
mod roots;
mod syndromes;

use crate::{bits, code::Framing};
use division::Divider;
use field::Field;
use locator::{Locator, Step};
use qcpolar_kernels::{Carryless, FOLDED_WORDS, Stretch};
use roots::RootFinder;
use std::sync::Arc;
use syndromes::Groups;

#[derive(Clone)]
pub(super) struct Bch {
    tables: Arc<Tables>,
    remainder: Vec<u64>,
    /// A polynomial with the syndromes of the received word, lowest word first.
    received: Vec<Stretch>,
    locator: Locator,
    root_finder: RootFinder,
    errors: Vec<usize>,
}

struct Tables {
    field: Field,
    framing: Framing,
    parity_bits: usize,
    divider: Divider,
    groups: Groups,
    /// Without a multiplier, the groups are too slow for a whole word, and get its remainder.
    divides_first: bool,
}

impl Bch {
    pub fn new(framing: Framing) -> Self {
        Self::with(framing, Carryless::detect())
    }

    fn with(framing: Framing, multiplier: Option<Carryless>) -> Self {
        let field = Field::new(framing.field_bits(), multiplier);
        let (errors, parity_bits) = (framing.bch_errors, framing.parity_bits());
        let divides_first = multiplier.is_none();
        let bits = if divides_first { parity_bits } else { framing.bits() };
        let groups = Groups::new(&field, errors, bits.next_multiple_of(64) - bits, multiplier);
        let divider = Divider::new(&generator(&field, errors), multiplier);
        Self {
            remainder: vec![0; parity_bits.div_ceil(64)],
            received: vec![[0; FOLDED_WORDS]; bits.div_ceil(64 * FOLDED_WORDS)],
            locator: Locator::new(errors),
            root_finder: RootFinder::new(&field, errors),
            errors: vec![0; errors],
            tables: Arc::new(Tables {
                field,
                framing,
                parity_bits,
                divider,
                groups,
                divides_first,
            }),
        }
    }

    /// Writes the parity of the data at the start of `message` after it.
    pub fn write_parity(&mut self, message: &mut [u8]) {
        let Tables { framing, parity_bits, divider, .. } = &*self.tables;
        let (data, parity) = message.split_at_mut(framing.data_bytes());
        divider.remainder(data, &mut self.remainder);
        bits::store_words(&self.remainder, 0, *parity_bits, parity);
    }

    /// Corrects `message` so that it `is_right`, and returns the bits that took. If it cannot, the
    /// message stays as it is.
    ///
    /// A locator is tried as soon as one more syndrome confirms it, and `is_right` stands in for the
    /// syndromes that are left. A word that is too far from every codeword nearly always looks like
    /// one with the most errors that the code corrects, and finding out costs the most. Unless
    /// `thorough`, those are not looked into.
    pub fn correct(
        &mut self,
        message: &mut [u8],
        thorough: bool,
        is_right: impl Fn(&[u8]) -> bool,
    ) -> Option<u32> {
        self.receive(message);
        let Self { tables, received, locator, root_finder, errors, .. } = self;
        let Tables { field, framing, groups, .. } = &**tables;
        let (most_errors, length) =
            (framing.bch_errors, 8 * framing.data_bytes() + tables.parity_bits);
        let mut attempt = |locator: &mut Locator| {
            let errors = &mut errors[..locator.degree()];
            for (error, &root) in
                errors.iter_mut().zip(root_finder.roots(field, locator.monic(field))?)
            {
                *error = length.checked_sub(field.log(root) + 1).filter(|_| root != 0)?;
            }
            errors.iter().for_each(|&bit| bits::flip(message, bit));
            if is_right(message) {
                return Some(errors.len() as u32);
            }
            errors.iter().for_each(|&bit| bits::flip(message, bit));
            None
        };

        locator.restart();
        let mut is_untried = true;
        let syndromes = (0..).flat_map(|group| groups.syndromes(field, group, received));
        for syndrome in syndromes.take(most_errors) {
            match locator.step(field, syndrome) {
                Step::TooManyErrors => return None,
                Step::Changed => is_untried = true,
                Step::Confirmed if std::mem::take(&mut is_untried) => {
                    if let Some(corrected) = attempt(locator) {
                        return Some(corrected);
                    }
                }
                Step::Confirmed => {}
            }
        }
        let is_likely = locator.degree() < most_errors.max(2);
        if is_untried && (thorough || is_likely) { attempt(locator) } else { None }
    }

    /// Fills `received`.
    fn receive(&mut self, message: &[u8]) {
        let Tables { framing, parity_bits, divider, divides_first, .. } = &*self.tables;
        let start = if *divides_first { framing.data_bytes() } else { 0 };
        let length = 8 * (framing.data_bytes() - start) + parity_bits;
        let words = &mut self.received.as_flattened_mut()[..length.div_ceil(64)];
        let (whole, rest) = message[start..][..length.div_ceil(8)].as_chunks();
        for (word, &bytes) in words.iter_mut().rev().zip(whole) {
            *word = u64::from_be_bytes(bytes);
        }
        if !rest.is_empty() {
            bits::load_words(rest, &mut words[..1]);
        }
        // Filler bits follow the parity.
        words[0] &= u64::MAX << (64 * words.len() - length);
        if *divides_first {
            divider.remainder(&message[..start], &mut self.remainder);
            words.iter_mut().rev().zip(&self.remainder).for_each(|(word, rest)| *word ^= rest);
        }
    }
}

/// The product of `x - alpha^(j 2^k)` over odd `j < 2 errors` and `k < m`, highest term first.
fn generator(field: &Field, errors: usize) -> Vec<bool> {
    let factors = (1..2 * errors).step_by(2).map(|j| field.conjugates_polynomial(j));
    factors.fold(vec![true], |previous, factor| {
        let mut product = vec![false; previous.len() + field.bits];
        for shift in (0..=field.bits).filter(|shift| factor >> (field.bits - shift) & 1 == 1) {
            product[shift..].iter_mut().zip(&previous).for_each(|(term, by)| *term ^= by);
        }
        product
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::collections::BTreeSet;

    /// The tables, and each multiplier of this CPU.
    pub fn multipliers() -> impl Iterator<Item = Option<Carryless>> {
        std::iter::once(None).chain(Carryless::available().map(Some))
    }

    #[test]
    fn the_generator_is_the_textbook_one() {
        // BCH(15, 7): x^8 + x^7 + x^6 + x^4 + 1.
        assert_eq!(
            generator(&Field::new(4, None), 2),
            [1, 1, 1, 0, 1, 0, 0, 0, 1].map(|bit| bit == 1)
        );
    }

    /// Flips `count` bits of a random codeword. Those within the code's power must be found.
    fn assert_corrects(bch: &mut Bch, count: usize, rng: &mut Xoshiro256PlusPlus) {
        let framing = bch.tables.framing;
        let mut sent: Vec<u8> = (0..framing.bits().div_ceil(8)).map(|_| rng.random()).collect();
        bch.write_parity(&mut sent);
        (framing.bits()..8 * sent.len()).for_each(|filler| bits::flip(&mut sent, filler));
        let ends = [0, framing.bits() - 1].into_iter().take(rng.random_range(0..=2));
        let mut candidates =
            ends.chain(std::iter::repeat_with(|| rng.random_range(0..framing.bits())));
        let mut wrong = BTreeSet::new();
        while wrong.len() < count {
            wrong.extend(candidates.next());
        }
        let mut received = sent.clone();
        wrong.iter().for_each(|&bit| bits::flip(&mut received, bit));
        let mut message = received.clone();
        let corrected = bch.correct(&mut message, true, |message| message == sent);
        let is_within = count <= framing.bch_errors;
        assert_eq!(corrected, is_within.then_some(count as u32), "{framing:?}");
        assert!(message == if is_within { sent } else { received });
    }

    #[test]
    fn every_pattern_within_its_power_is_corrected() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        // In the small fields, many a locator is confirmed by chance before it is complete.
        let short = [(1, 1), (1, 9), (3, 30), (8, 4), (52, 4), (250, 8), (500, 25), (500, 28)];
        let long = [(4000, 12), (4031, 32), (8000, 64), (9000, 5)];
        for (payload_bytes, bch_errors) in short.into_iter().chain(long) {
            for multiplier in multipliers() {
                let mut bch = Bch::with(Framing { payload_bytes, bch_errors }, multiplier);
                for trial in 0..(2 + 200 / payload_bytes) * (bch_errors + 4) {
                    assert_corrects(&mut bch, trial % (bch_errors + 4), &mut rng);
                }
            }
        }
    }

    #[test]
    fn the_largest_codes_correct_up_to_their_power() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (payload_bytes, bch_errors) in [(65_000, 128), (66_000, crate::limits::BCH_ERRORS)] {
            for multiplier in multipliers() {
                let mut bch = Bch::with(Framing { payload_bytes, bch_errors }, multiplier);
                for count in [1, 37, bch_errors - 1, bch_errors, bch_errors + 1] {
                    assert_corrects(&mut bch, count, &mut rng);
                }
            }
        }
    }
}
