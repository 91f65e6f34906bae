//! Arithmetic in GF(2^m).

use qcpolar_kernels::{Carryless, FieldMultiplier, LANES, Terms};
use std::array::from_fn;

/// GF(2^m), modulo the primitive polynomial that is smallest as a binary number.
pub(super) struct Field {
    pub bits: usize,
    /// The number of nonzero elements.
    pub order: usize,
    power: Vec<u32>,
    log: Vec<u32>,
    inverse: Vec<u32>,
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
        let (mut log, mut inverse) = (vec![0; order + 1], vec![0; order + 1]);
        for (exponent, &value) in power.iter().enumerate() {
            log[value as usize] = exponent as u32;
            inverse[value as usize] = power[(order - exponent) % order];
        }
        let multiplier = multiplier.and_then(|multiplier| multiplier.field(modulus));
        Self { bits, order, power, log, inverse, multiplier }
    }

    /// `alpha^exponent`, for an exponent below twice the order.
    pub fn power(&self, exponent: usize) -> u32 {
        self.power[exponent.min(exponent.wrapping_sub(self.order))]
    }

    /// `value` is not zero.
    pub fn log(&self, value: u32) -> usize {
        self.log[value as usize] as usize
    }

    /// `value` is not zero.
    pub fn inverse(&self, value: u32) -> u32 {
        self.inverse[value as usize]
    }

    #[inline]
    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        match &self.multiplier {
            Some(multiplier) => multiplier.multiply(a, b),
            None if a == 0 || b == 0 => 0,
            None => self.power(self.log(a) + self.log(b)),
        }
    }

    /// Adds each row times its weight to `sum`.
    #[inline]
    pub fn add_weighted(&self, sum: &mut Terms, weights: &[u32], rows: &[Terms]) {
        match &self.multiplier {
            Some(multiplier) => multiplier.add_weighted(sum, weights, rows),
            None => self.add_weighted_by_tables(sum, weights, rows),
        }
    }

    fn add_weighted_by_tables(&self, sum: &mut Terms, weights: &[u32], rows: &[Terms]) {
        for (&weight, row) in weights.iter().zip(rows).filter(|(weight, _)| **weight != 0) {
            let exponent = self.log(weight);
            for (sum, &term) in sum.iter_mut().zip(row).filter(|(_, term)| **term != 0) {
                *sum ^= self.power(exponent + self.log(term));
            }
        }
    }

    /// For each lane, the sum of the products of its elements in `a` and in `b`.
    #[inline]
    pub fn lane_sums(&self, a: &[Terms], b: &[Terms]) -> Terms {
        match &self.multiplier {
            Some(multiplier) => multiplier.lane_sums(a, b),
            None => a.iter().zip(b).fold([0; LANES], |sum, (a, b)| {
                from_fn(|lane| sum[lane] ^ self.multiply(a[lane], b[lane]))
            }),
        }
    }

    /// `x = a x + b y` for `length` elements, and on to the end of their last [`Terms`].
    #[inline]
    pub fn combine(&self, length: usize, (x, a): (&mut [u32], u32), (y, b): (&[u32], u32)) {
        let (x, y) = (x[..length.next_multiple_of(LANES)].as_chunks_mut().0, as_terms(y, length));
        match &self.multiplier {
            Some(multiplier) => multiplier.combine(x, a, y, b),
            None => x.iter_mut().zip(y).for_each(|(x, &y)| {
                let rows = [std::mem::take(x), y];
                self.add_weighted_by_tables(x, &[a, b], &rows)
            }),
        }
    }

    /// Makes a polynomial monic. Its highest term is first and not zero, and zeros follow it.
    pub fn make_monic(&self, polynomial: &mut [u32], length: usize) {
        let inverse = self.inverse(polynomial[0]);
        for terms in polynomial[..length.next_multiple_of(LANES)].as_chunks_mut().0 {
            self.add_weighted(terms, &[inverse ^ 1], &[*terms]);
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

#[cfg(test)]
mod tests {
    use super::{super::tests::multipliers, *};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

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
                let expected = |j: [usize; LANES], l: [usize; LANES]| -> Terms {
                    from_fn(|n| field.power(i[n] + j[n]) ^ field.power(k[n] + l[n]))
                };
                assert_eq!(field.lane_sums(&[a, c, a], &[b, d, [0; LANES]]), expected(j, l));
                let (scaled, mut x) = (expected([j[0]; LANES], [l[0]; LANES]), a);
                let mut sum = d;
                field.add_weighted(&mut sum, &[b[0], 0, d[0], 1], &[a, b, c, d]);
                assert_eq!(sum, scaled, "m = {bits}");
                field.combine(LANES, (&mut x, b[0]), (&c, d[0]));
                assert_eq!(x, scaled);
                assert_eq!(field.multiply(a[0], field.inverse(a[0])), 1);
            }
        }
    }
}
