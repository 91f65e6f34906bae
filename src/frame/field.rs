//! GF(2^m), and the roots of polynomials over it.

use crate::limits::BCH_ERRORS;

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

    /// Divides in place, lowest coefficient first: the remainder, then the quotient.
    fn divide_polynomial(&self, dividend: &mut [u32], divisor: &Divisor) {
        let Divisor { degree, lead, ref logs } = *divisor;
        for top in (degree..dividend.len()).rev() {
            if dividend[top] != 0 {
                let exponent = self.reduced(self.log(dividend[top]) + self.order - lead);
                dividend[top] = self.power(exponent);
                for (term, log) in dividend[top - degree..top].iter_mut().zip(logs) {
                    *term ^= log.map_or(0, |log| self.power(exponent + log as usize));
                }
            }
        }
    }
}

/// A polynomial as logarithms, which halves the look-ups of dividing by it.
struct Divisor {
    degree: usize,
    lead: usize,
    logs: [Option<u32>; BCH_ERRORS],
}

impl Divisor {
    /// The last coefficient is not zero.
    fn new(field: &Field, polynomial: &[u32]) -> Self {
        let (degree, mut logs) = (polynomial.len() - 1, [None; _]);
        for (log, &term) in logs.iter_mut().zip(&polynomial[..degree]) {
            *log = (term != 0).then(|| field.log(term) as u32);
        }
        Self { degree, lead: field.log(polynomial[degree]), logs }
    }
}

/// Coefficients, lowest first.
pub(super) type Polynomial = [u32; BCH_ERRORS + 1];

fn trimmed(polynomial: &[u32]) -> &[u32] {
    &polynomial[..polynomial.iter().rposition(|&term| term != 0).map_or(0, |top| top + 1)]
}

/// Berlekamp's trace algorithm. Unlike a Chien search, its cost does not grow with the frame.
#[derive(Clone)]
pub(super) struct RootFinder {
    /// `x^(2^i)` modulo the polynomial, for `i` from 0 to `m`.
    squares: Vec<Polynomial>,
    roots: [u32; BCH_ERRORS],
    found: usize,
}

impl RootFinder {
    pub fn new(field: &Field) -> Self {
        Self { squares: vec![[0; _]; field.bits + 1], roots: [0; _], found: 0 }
    }

    /// The roots of `polynomial`, if it has as many different ones as its degree.
    pub fn roots(&mut self, field: &Field, polynomial: &[u32]) -> Option<&[u32]> {
        let degree = polynomial.len() - 1;
        self.found = 0;
        if degree > 1 {
            self.squares[0][..degree].fill(0);
            self.squares[0][1] = 1;
            let (mut square, divisor) = ([0; 2 * BCH_ERRORS], Divisor::new(field, polynomial));
            for i in 0..field.bits {
                for (pair, &term) in square.chunks_exact_mut(2).zip(&self.squares[i][..degree]) {
                    pair.copy_from_slice(&[field.multiply(term, term), 0]);
                }
                field.divide_polynomial(&mut square[..2 * degree - 1], &divisor);
                self.squares[i + 1][..degree].copy_from_slice(&square[..degree]);
            }
            // `x^(2^m) - x` is the product of all the field's linear factors.
            if self.squares[field.bits][..degree] != self.squares[0][..degree] {
                return None;
            }
        }
        self.split(field, polynomial, degree, 0);
        (self.found == degree).then(|| &self.roots[..degree])
    }

    /// Parts the roots `r` of `factor` by the trace of `alpha^basis r`.
    fn split(&mut self, field: &Field, factor: &[u32], full_degree: usize, basis: usize) {
        if let [constant, slope] = *factor {
            self.roots[self.found] = field.divide(constant, slope);
            self.found += 1;
            return;
        }
        if factor.len() < 2 || basis == field.bits {
            return;
        }
        let (mut a, mut b): (Polynomial, Polynomial) = ([0; _], [0; _]);
        let mut exponent = basis;
        for square in &self.squares[..field.bits] {
            field.add_scaled(&mut a[..full_degree], field.power(exponent), square);
            exponent = field.reduced(2 * exponent);
        }
        b[..factor.len()].copy_from_slice(factor);
        let (mut a_length, mut b_length) = (full_degree, factor.len());
        let (mut a, mut b) = (&mut a, &mut b);
        while b_length > 0 {
            field.divide_polynomial(&mut a[..a_length], &Divisor::new(field, &b[..b_length]));
            (a_length, b_length) = (b_length, trimmed(&a[..a_length.min(b_length - 1)]).len());
            std::mem::swap(&mut a, &mut b);
        }
        let (common, rest) = (&a[..a_length], &mut b[..factor.len()]);
        rest.copy_from_slice(factor);
        field.divide_polynomial(rest, &Divisor::new(field, common));
        self.split(field, common, full_degree, basis + 1);
        self.split(field, &rest[a_length - 1..], full_degree, basis + 1);
    }
}
