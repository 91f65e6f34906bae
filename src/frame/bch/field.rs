//! Arithmetic in GF(2^m).

use qcpolar_kernels::{Carryless, Modulus};

/// The tables of a field with more bits do not stay in the cache from one frame to the next.
const CACHED_BITS: usize = 12;

/// GF(2^m), modulo the primitive polynomial that is smallest as a binary number.
pub(super) struct Field {
    pub bits: usize,
    /// The number of nonzero elements.
    pub order: usize,
    power: Vec<u32>,
    log: Vec<u32>,
    inverse: Vec<u32>,
    /// What multiplies in place of the tables.
    multiplier: Option<(Carryless, Modulus)>,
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
        let multiplier = multiplier.filter(|_| bits > CACHED_BITS);
        let multiplier = multiplier.map(|multiplier| (multiplier, Modulus::new(modulus)));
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
            Some((multiplier, modulus)) => multiplier.multiply(a, b, modulus),
            None if a == 0 || b == 0 => 0,
            None => self.power(self.log(a) + self.log(b)),
        }
    }

    /// `sum += factor * terms`
    #[inline]
    pub fn add_scaled(&self, sum: &mut [u32], factor: u32, terms: &[u32]) {
        match &self.multiplier {
            _ if factor == 0 => {}
            Some((multiplier, modulus)) => multiplier.add_scaled(sum, factor, terms, modulus),
            None => {
                let exponent = self.log(factor);
                for (sum, &term) in sum.iter_mut().zip(terms).filter(|(_, term)| **term != 0) {
                    *sum ^= self.power(exponent + self.log(term));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn a_product_adds_the_exponents() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (bits, multiplier) in
            (3..=19).flat_map(|bits| [(bits, None), (bits, Carryless::detect())])
        {
            let field = Field::new(bits, multiplier);
            for _ in 0..2000 {
                let [i, j] = [(); 2].map(|()| rng.random_range(0..field.order));
                let (a, b, mut sum) = (field.power(i), field.power(j), [1, 1]);
                assert_eq!(field.multiply(a, b), field.power(i + j), "m = {bits}");
                assert_eq!(field.multiply(a, field.inverse(a)), 1);
                field.add_scaled(&mut sum, a, &[b, 0]);
                assert_eq!(sum, [field.power(i + j) ^ 1, 1]);
            }
        }
    }
}
