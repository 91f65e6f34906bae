//! Arithmetic in GF(2^m), by tables of logarithms.

/// GF(2^m), modulo the primitive polynomial that is smallest as a binary number.
pub(super) struct Field {
    pub bits: usize,
    /// The number of nonzero elements.
    pub order: usize,
    power: Table,
    log: Table,
}

/// Look-ups are scattered and wait for one another, so the less cache a table takes the better.
struct Table {
    low: Vec<u16>,
    /// Empty where 16 bits are enough.
    high: Vec<u16>,
}

impl Table {
    fn new(values: &[u32]) -> Self {
        let half = |shift: u32| values.iter().map(|value| (value >> shift) as u16).collect();
        Self { low: half(0), high: if values.len() > 1 << 16 { half(16) } else { Vec::new() } }
    }

    #[inline]
    fn get(&self, index: usize) -> u32 {
        u32::from(self.low[index]) | self.high.get(index).map_or(0, |&high| u32::from(high) << 16)
    }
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
        Self { bits, order, power: Table::new(&power), log: Table::new(&log) }
    }

    /// `alpha^exponent`, for an exponent below twice the order.
    #[inline]
    pub fn power(&self, exponent: usize) -> u32 {
        self.power.get(self.reduced(exponent))
    }

    /// `exponent % order`, for an exponent below twice the order.
    pub fn reduced(&self, exponent: usize) -> usize {
        exponent.min(exponent.wrapping_sub(self.order))
    }

    #[inline]
    pub fn log(&self, value: u32) -> usize {
        self.log.get(value as usize) as usize
    }

    /// The logarithm of any element: zero has none.
    #[inline]
    pub fn checked_log(&self, value: u32) -> Option<u32> {
        (value != 0).then(|| self.log.get(value as usize))
    }

    #[inline]
    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        if a == 0 || b == 0 { 0 } else { self.power(self.log(a) + self.log(b)) }
    }

    /// `b` is not zero.
    #[inline]
    pub fn divide(&self, a: u32, b: u32) -> u32 {
        if a == 0 { 0 } else { self.power(self.log(a) + self.order - self.log(b)) }
    }

    /// `sum += factor * terms`
    #[inline]
    pub fn add_scaled(&self, sum: &mut [u32], factor: u32, terms: &[u32]) {
        if factor != 0 {
            let exponent = self.log(factor);
            for (sum, &term) in sum.iter_mut().zip(terms).filter(|(_, term)| **term != 0) {
                *sum ^= self.power(exponent + self.log(term));
            }
        }
    }
}
