//! The roots of a polynomial over GF(2^m). Unlike that of a Chien search, the cost does not grow
//! with the frame.
//!
//! Berlekamp's trace algorithm splits it into factors whose degree is low enough for
//! [`AffineSolver`]. The trace of `beta x` is 0 at some roots and 1 at the others, so its greatest
//! common divisor with the polynomial splits that. Two different roots differ in the trace for some
//! `beta` of a basis.

use super::{
    affine::{AffineSolver, MOST_DEGREE},
    field::Field,
    frobenius::Frobenius,
};
use qcpolar_kernels::LANES;
use std::ops::Range;

/// Work space for polynomials up to some degree. Their highest terms are first.
#[derive(Clone)]
pub(super) struct RootFinder {
    /// The monic factors so far, end to end and without their leading ones. Each makes way for its
    /// roots.
    terms: Vec<u32>,
    /// Two polynomials whose starts move on as their degrees fall. Zeros follow them. They begin as
    /// a factor and its trace.
    euclid: [Vec<u32>; 2],
    frobenius: Frobenius,
    affine: AffineSolver,
}

impl RootFinder {
    pub fn new(field: &Field, most: usize) -> Self {
        Self {
            terms: vec![0; most],
            euclid: [(); 2].map(|()| vec![0; euclid_room(most)]),
            frobenius: Frobenius::new(most),
            affine: AffineSolver::new(field),
        }
    }

    /// The roots of a monic polynomial, if it has as many different ones as its degree. `lower` is
    /// without the leading one.
    pub fn roots(&mut self, field: &Field, lower: &[u32]) -> Option<&[u32]> {
        self.terms[..lower.len()].copy_from_slice(lower);
        self.solve(field, 0..lower.len(), 1)?;
        Some(&self.terms[..lower.len()])
    }

    /// Replaces a factor by its roots. The basis elements below `beta` cannot split it.
    fn solve(&mut self, field: &Field, factor: Range<usize>, beta: u32) -> Option<()> {
        let (terms, degree) = (&mut self.terms[factor.clone()], factor.len());
        // The root of a linear factor is its constant.
        if degree < 2 {
            return Some(());
        }
        if let Ok(pair) = <&mut [u32; 2]>::try_from(&mut *terms) {
            return self.affine.quadratic_roots(field, *pair).map(|roots| *pair = roots);
        }
        let whole = &mut self.euclid[0][..euclid_room(degree)];
        restore(whole, terms);
        let first = self.frobenius.start(field, &whole[1..], degree);
        if degree <= MOST_DEGREE {
            return self.affine.solve(field, (&mut self.frobenius, first), terms);
        }
        if first > field.bits || !self.take_trace(field, degree, first, beta) {
            return None;
        }
        let middle = self.split(field, factor.clone());
        self.solve(field, factor.start..middle, beta << 1)?;
        self.solve(field, middle..factor.end, beta << 1)
    }

    /// Adds up the powers `(beta x)^(2^k)` modulo a factor, of which those from `first` on need
    /// reducing. Tells whether it divides `x^(2^m) - x`, the product of all linear factors.
    fn take_trace(&mut self, field: &Field, degree: usize, first: usize, mut beta: u32) -> bool {
        let trace = &mut self.euclid[1][..euclid_room(degree)];
        trace.fill(0);
        for k in 0..field.bits {
            if k < first {
                trace[degree - 1 - (1 << k)] = beta;
            } else {
                field.combine(degree, (trace, 1), (self.frobenius.power(), beta));
                self.frobenius.square(field);
            }
            beta = field.multiply(beta, beta);
        }
        let last = self.frobenius.power()[..degree].iter().rev();
        last.enumerate().all(|(power, &term)| term == u32::from(power == 1))
    }

    /// Replaces a factor by its greatest common divisor with its trace, and then the rest of it.
    /// Returns where that starts.
    fn split(&mut self, field: &Field, factor: Range<usize>) -> usize {
        let (terms, degree) = (&mut self.terms[factor.clone()], factor.len());
        let [a, b] = self.euclid.each_mut().map(|room| &mut room[..euclid_room(degree)]);
        let (mut a, mut b) = (Polynomial::new(a, degree + 1), Polynomial::new(b, degree));
        // Both sides are scaled, which spares each round an inverse.
        while b.length > 0 {
            while a.length >= b.length {
                let (a_lead, b_lead) = (a.terms[0], b.terms[0]);
                field.combine(a.length - 1, (&mut a.terms[1..], b_lead), (&b.terms[1..], a_lead));
                a = Polynomial::new(&mut a.terms[1..], a.length - 1);
            }
            (a, b) = (b, a);
        }
        let (divisor, common, quotient) = (a.terms, a.length - 1, b.terms);
        field.make_monic(divisor, common + 1);
        restore(quotient, terms);
        for done in 0..degree - common {
            let (length, lead) = (common.min(degree - common - done), quotient[done]);
            field.combine(length, (&mut quotient[done + 1..], 1), (&divisor[1..], lead));
        }
        terms[..common].copy_from_slice(&divisor[1..=common]);
        terms[common..].copy_from_slice(&quotient[1..=degree - common]);
        factor.start + common
    }
}

/// Writes a factor with its leading one, and then zeros.
fn restore(room: &mut [u32], lower: &[u32]) {
    room.fill(0);
    room[0] = 1;
    room[1..=lower.len()].copy_from_slice(lower);
}

/// A polynomial may start after all its terms, and as many are then read from there.
fn euclid_room(degree: usize) -> usize {
    2 * (degree + 1) + LANES
}

/// Its highest term is first and not zero, and zeros follow it.
struct Polynomial<'a> {
    terms: &'a mut [u32],
    length: usize,
}

impl<'a> Polynomial<'a> {
    #[inline]
    fn new(terms: &'a mut [u32], length: usize) -> Self {
        let zeros = terms[..length].iter().take_while(|&&term| term == 0).count();
        Self { terms: &mut terms[zeros..], length: length - zeros }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::tests::multipliers, *};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn the_roots_are_those_that_trying_every_element_finds() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (bits, multiplier) in (3..=10).flat_map(|bits| multipliers().map(move |m| (bits, m))) {
            let (field, tables) = (Field::new(bits, multiplier), Field::new(bits, None));
            let mut finder = RootFinder::new(&field, 19);
            for trial in 0..1000 {
                let degree = trial % 20;
                let mut polynomial = vec![0; degree + 1];
                polynomial[0] = 1;
                for _ in 0..degree {
                    let root = rng.random_range(0..1 << bits);
                    for term in (1..polynomial.len()).rev() {
                        polynomial[term] ^= tables.multiply(polynomial[term - 1], root);
                    }
                }
                if degree > 0 && rng.random() {
                    polynomial[rng.random_range(1..=degree)] = rng.random_range(0..1 << bits);
                }
                let at = |x| polynomial.iter().fold(0, |sum, term| tables.multiply(sum, x) ^ term);
                let expected: Vec<u32> = (0..1 << bits).filter(|&x| at(x) == 0).collect();
                let mut found = finder.roots(&field, &polynomial[1..]).map(<[u32]>::to_vec);
                found.iter_mut().for_each(|roots| roots.sort_unstable());
                assert_eq!(found, (expected.len() == degree).then_some(expected), "{polynomial:?}");
            }
        }
    }
}
