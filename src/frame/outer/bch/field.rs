//! Arithmetic in GF(2^m).

use qcpolar_kernels::{Carryless, FieldMultiplier, LANES, Terms};

/// GF(2^m), modulo the primitive polynomial that is smallest as a binary number.
pub(super) struct Field {
    pub bits: usize,
    /// The number of nonzero elements.
    pub order: usize,
    modulus: u32,
    power: Vec<u32>,
    log: Vec<u32>,
    /// What multiplies in place of the tables, which do not stay in the cache between frames.
    multiplier: Option<FieldMultiplier>,
}

impl Field {
    /// A multiplier only makes it faster.
    pub fn new(bits: usize, multiplier: Option<Carryless>) -> Self {
        let order = (1 << bits) - 1;
        let powers_of_x = |modulus: u32| {
            let times_x = move |&value: &u32| {
                Some((value << 1).min(value << 1 ^ modulus)).filter(|&next| next != 1)
            };
            (modulus, std::iter::successors(Some(1), times_x).collect::<Vec<u32>>())
        };
        let mut candidates = ((1 << bits) + 1..).step_by(2).map(powers_of_x);
        let (modulus, power) =
            candidates.find(|(_, powers)| powers.len() == order).unwrap_or_default();
        let mut log = vec![0; order + 1];
        for (exponent, &value) in power.iter().enumerate() {
            log[value as usize] = exponent as u32;
        }
        let multiplier = multiplier.and_then(|multiplier| multiplier.field(modulus));
        Self { bits, order, modulus, power, log, multiplier }
    }

    /// `alpha^exponent`, for an exponent below twice the order.
    pub fn power(&self, exponent: usize) -> u32 {
        self.power[exponent.min(exponent.wrapping_sub(self.order))]
    }

    /// `value` is not zero.
    pub fn log(&self, value: u32) -> usize {
        self.log[value as usize] as usize
    }

    /// By Euclid's algorithm, which is done sooner than a table could be fetched from memory.
    /// `value` is not zero.
    pub fn inverse(&self, value: u32) -> u32 {
        // The upper half of each word is its lower half times `value`.
        let (mut a, mut b) = (u64::from(value) << 32 | 1, u64::from(self.modulus) << 32);
        while a >> 32 > 1 {
            let (large, small) = (a.max(b), a.min(b));
            (a, b) = (large ^ small << (small.leading_zeros() - large.leading_zeros()), small);
        }
        a as u32
    }

    #[inline]
    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        match &self.multiplier {
            Some(multiplier) => multiplier.multiply(a, b),
            None => self.multiply_by_tables(a, b),
        }
    }

    fn multiply_by_tables(&self, a: u32, b: u32) -> u32 {
        if a == 0 || b == 0 { 0 } else { self.power(self.log(a) + self.log(b)) }
    }

    /// Adds each row times its weight to `sum`.
    #[inline]
    pub fn add_weighted(&self, sum: &mut Terms, weights: &[u32], rows: &[Terms]) {
        match &self.multiplier {
            Some(multiplier) => multiplier.add_weighted(sum, weights, rows),
            None => self.add_weighted_by_tables(sum, weights, rows),
        }
    }

    #[inline(never)]
    fn add_weighted_by_tables(&self, sum: &mut Terms, weights: &[u32], rows: &[Terms]) {
        for (&weight, row) in weights.iter().zip(rows).filter(|(weight, _)| **weight != 0) {
            let exponent = self.log(weight);
            for (sum, &term) in sum.iter_mut().zip(row).filter(|(_, term)| **term != 0) {
                *sum ^= self.power(exponent + self.log(term));
            }
        }
    }

    /// `x = a b + c` in each lane, as far as the shortest goes.
    #[inline]
    pub fn multiply_add(&self, x: &mut [Terms], a: &[Terms], b: &[Terms], c: u32) {
        match &self.multiplier {
            Some(multiplier) => multiplier.multiply_add(x, a, b, c),
            None => self.multiply_add_by_tables(x, a, b, c),
        }
    }

    #[inline(never)]
    fn multiply_add_by_tables(&self, x: &mut [Terms], a: &[Terms], b: &[Terms], c: u32) {
        let factors = a.as_flattened().iter().zip(b.as_flattened());
        for (x, (&a, &b)) in x.as_flattened_mut().iter_mut().zip(factors) {
            *x = self.multiply_by_tables(a, b) ^ c;
        }
    }

    /// `x = a x + b y` for `length` elements, and on to the end of their last [`Terms`].
    #[inline]
    pub fn combine(&self, length: usize, (x, a): (&mut [u32], u32), (y, b): (&[u32], u32)) {
        let (x, y) = (as_terms_mut(x, length), as_terms(y, length));
        match &self.multiplier {
            Some(multiplier) => multiplier.combine(x, a, y, b),
            None => self.combine_by_tables(x, a, y, b),
        }
    }

    #[inline(never)]
    fn combine_by_tables(&self, x: &mut [Terms], a: u32, y: &[Terms], b: u32) {
        for (x, &y) in x.iter_mut().zip(y) {
            let rows = [*x, y];
            self.add_weighted_by_tables(x, &[a ^ 1, b], &rows);
        }
    }

    /// Makes a polynomial monic. Its highest term is first and not zero, and zeros follow it.
    pub fn make_monic(&self, polynomial: &mut [u32], length: usize) {
        if polynomial[0] != 1 {
            let inverse = self.inverse(polynomial[0]);
            for terms in as_terms_mut(polynomial, length) {
                self.add_weighted(terms, &[inverse ^ 1], &[*terms]);
            }
        }
    }

    /// The product of `x - alpha^(exponent 2^k)` over `k < m`, whose terms are bits.
    pub fn conjugates_polynomial(&self, exponent: usize) -> u64 {
        let (mut product, mut root) = (vec![1], self.power(exponent % self.order));
        for _ in 0..self.bits {
            product.push(0);
            for term in (1..product.len()).rev() {
                product[term] ^= self.multiply(product[term - 1], root);
            }
            root = self.multiply(root, root);
        }
        product.into_iter().fold(0, |bits, term| bits << 1 | u64::from(term))
    }
}

/// The first `length` elements, and those that share their last [`Terms`].
#[inline]
pub(super) fn as_terms(elements: &[u32], length: usize) -> &[Terms] {
    elements[..length.next_multiple_of(LANES)].as_chunks().0
}

/// Like [`as_terms`].
#[inline]
pub(super) fn as_terms_mut(elements: &mut [u32], length: usize) -> &mut [Terms] {
    elements[..length.next_multiple_of(LANES)].as_chunks_mut().0
}

#[cfg(test)]
mod tests {
    use super::{super::tests::multipliers, *};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::array::from_fn;

    #[test]
    fn a_product_adds_the_exponents() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (bits, multiplier) in (3..=20).flat_map(|bits| multipliers().map(move |m| (bits, m))) {
            let field = Field::new(bits, multiplier);
            assert_eq!(field.multiplier.is_some(), multiplier.is_some());
            for _ in 0..500 {
                let [i, j, k, l]: [[usize; LANES]; 4] =
                    from_fn(|_| from_fn(|_| rng.random_range(0..field.order)));
                let [a, b, c, d] = [i, j, k, l].map(|all| all.map(|each| field.power(each)));
                let mut sums = [d; 2];
                field.multiply_add(&mut sums, &[a, a], &[b, [0; LANES]], c[0]);
                assert_eq!(sums, [from_fn(|n| field.power(i[n] + j[n]) ^ c[0]), [c[0]; LANES]]);
                let scaled: Terms =
                    from_fn(|n| field.power(i[n] + j[0]) ^ field.power(k[n] + l[0]));
                let (mut sum, mut x) = (d, a);
                field.add_weighted(&mut sum, &[b[0], 0, d[0], 1], &[a, b, c, d]);
                assert_eq!(sum, scaled, "m = {bits}");
                field.combine(LANES, (&mut x, b[0]), (&c, d[0]));
                assert_eq!(x, scaled);
                assert_eq!(field.multiply(a[0], field.inverse(a[0])), 1);
            }
        }
    }
}
