//! A shortened binary BCH code on whole bytes, with the parity after them.

mod affine;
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
use qcpolar_kernels::Carryless;
use roots::RootFinder;
use std::sync::Arc;
use syndromes::{Group, Word};

#[derive(Clone)]
pub(super) struct Bch {
    tables: Arc<Tables>,
    remainder: Vec<u64>,
    locator: Locator,
    root_finder: RootFinder,
    errors: Vec<usize>,
}

struct Tables {
    field: Field,
    framing: Framing,
    parity_bits: usize,
    divider: Divider,
    groups: Vec<Group>,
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
        let groups = Group::all(&field, errors, bits, multiplier);
        let divider = Divider::new(&generator(&field, errors), multiplier);
        Self {
            remainder: vec![0; parity_bits.div_ceil(64)],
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

    /// Finds the wrong bits of `message`. They count only if `are_right` accepts them.
    ///
    /// A locator is tried as soon as one more syndrome confirms it, and `are_right` stands in for
    /// the syndromes that are left. A word that is too far from every codeword nearly always looks
    /// like one with the most errors that the code corrects, and finding out costs the most. Unless
    /// `thorough`, those are not looked into.
    // A clean frame should not pay for this function's stack frame.
    #[inline(never)]
    pub fn locate(
        &mut self,
        message: &[u8],
        thorough: bool,
        are_right: impl Fn(&[usize]) -> bool,
    ) -> Option<&[usize]> {
        let Self { tables, remainder, locator, root_finder, errors } = self;
        let Tables { field, framing, groups, parity_bits, .. } = &**tables;
        let length = 8 * framing.data_bytes() + parity_bits;
        let word = match tables.divides_first {
            true => tables.divide(message, remainder),
            false => Word::new(message, length),
        };
        let mut succeeds = |locator: &mut Locator| {
            let Some(roots) = root_finder.roots(field, locator.monic(field)) else { return false };
            for (error, &root) in errors.iter_mut().zip(roots) {
                *error = (length - 1).wrapping_sub(field.log(root));
            }
            let errors = &errors[..roots.len()];
            !roots.contains(&0) && errors.iter().all(|&bit| bit < length) && are_right(errors)
        };

        locator.restart();
        let mut is_untried = true;
        for group in groups {
            let syndromes = group.syndromes(field, word);
            let steps = syndromes.len();
            locator.extend(field, syndromes);
            for _ in 0..steps {
                match locator.step(field) {
                    Step::TooManyErrors => return None,
                    Step::Changed => is_untried = true,
                    Step::Confirmed if std::mem::take(&mut is_untried) && succeeds(locator) => {
                        return Some(&errors[..locator.degree()]);
                    }
                    Step::Confirmed => {}
                }
            }
        }
        let is_likely = locator.degree() < framing.bch_errors.max(2);
        let is_found = is_untried && (thorough || is_likely) && succeeds(locator);
        is_found.then(|| &errors[..locator.degree()])
    }
}

impl Tables {
    /// The remainder of `message`, which is short and has the same syndromes.
    fn divide<'a>(&self, message: &[u8], remainder: &'a mut [u64]) -> Word<'a> {
        let (data, parity) = message.split_at(self.framing.data_bytes());
        self.divider.remainder(data, remainder);
        remainder.iter_mut().for_each(|word| *word = word.to_be());
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(remainder);
        bytes.iter_mut().zip(parity).for_each(|(byte, parity)| *byte ^= parity);
        Word::new(bytes, self.parity_bits)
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
        let mut received = sent;
        wrong.iter().for_each(|&bit| bits::flip(&mut received, bit));
        let as_set = |errors: &[usize]| errors.iter().copied().collect::<BTreeSet<_>>();
        let found = bch.locate(&received, true, |errors| as_set(errors) == wrong);
        let expected = (count <= framing.bch_errors).then(|| (count, wrong.clone()));
        assert_eq!(found.map(|errors| (errors.len(), as_set(errors))), expected, "{framing:?}");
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
