//! Arithmetic in GF(2^m), by tables of logarithms.

/// GF(2^m), modulo the primitive polynomial that is smallest as a binary number.
pub(super) struct Field {
    pub bits: usize,
    /// The number of nonzero elements.
    pub order: usize,
    power: Vec<u32>,
    log: Vec<u32>,
}

impl Field {
    pub fn new(bits: usize) -> Self {
        let order = (1 << bits) - 1;
        let powers_of_x = |modulus: u32| {
            let times_x = move |&value: &u32| {
                Some((value << 1).min(value << 1 ^ modulus)).filter(|&next| next != 1)
            };
            std::iter::successors(Some(1), times_x).collect::<Vec<u32>>()
        };
        let mut candidates = ((1 << bits) + 1..).step_by(2).map(powers_of_x);
        let power = candidates.find(|powers| powers.len() == order).unwrap_or_default();
        let mut log = vec![0; order + 1];
        for (exponent, &value) in (0..).zip(&power) {
            log[value as usize] = exponent;
        }
        Self { bits, order, power, log }
    }

    /// `alpha^exponent`, for an exponent below twice the order.
    pub fn power(&self, exponent: usize) -> u32 {
        self.power[self.reduced(exponent)]
    }

    /// `exponent % order`, for an exponent below twice the order.
    pub fn reduced(&self, exponent: usize) -> usize {
        exponent.min(exponent.wrapping_sub(self.order))
    }

    pub fn log(&self, value: u32) -> usize {
        self.log[value as usize] as usize
    }

    /// The logarithm of any element: zero has none.
    pub fn checked_log(&self, value: u32) -> Option<u32> {
        (value != 0).then(|| self.log[value as usize])
    }

    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        if a == 0 || b == 0 { 0 } else { self.power(self.log(a) + self.log(b)) }
    }

    /// `b` is not zero.
    pub fn divide(&self, a: u32, b: u32) -> u32 {
        if a == 0 { 0 } else { self.power(self.log(a) + self.order - self.log(b)) }
    }

    /// `sum += factor * terms`
    pub fn add_scaled(&self, sum: &mut [u32], factor: u32, terms: &[u32]) {
        if factor != 0 {
            let exponent = self.log(factor);
            for (sum, &term) in sum.iter_mut().zip(terms).filter(|(_, term)| **term != 0) {
                *sum ^= self.power(exponent + self.log(term));
            }
        }
    }
}
