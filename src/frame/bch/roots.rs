//! The roots of a polynomial over GF(2^m), by Berlekamp's trace algorithm. Unlike a Chien search,
//! its cost does not grow with the frame.
//!
//! Coefficients are in order from the lowest.

use super::field::Field;

/// Work space for polynomials up to some degree.
#[derive(Clone)]
pub(super) struct RootFinder {
    /// Pairs of `y^2 + y` and `y`, in echelon form.
    quadratics: Vec<(u32, u32)>,
    /// `x^(2i)` modulo the polynomial, for the upper half of the `i` below its degree.
    even_powers: Vec<u32>,
    /// `x^(2^i)` modulo the polynomial, for `i` from 0 to `m`.
    squares: Vec<u32>,
    /// The monic factors so far, end to end and without their leading ones.
    factors: Vec<u32>,
    /// The degree of the factor that starts at each index.
    degrees: Vec<usize>,
    trace: Vec<u32>,
    euclid: [Vec<u32>; 2],
}

impl RootFinder {
    pub fn new(field: &Field, most: usize) -> Self {
        let mut quadratics = Vec::new();
        for y in (1..field.bits).map(|bit| 1 << bit) {
            let (rest, part) = eliminate(&quadratics, field.multiply(y, y) ^ y);
            quadratics.push((rest, y ^ part));
        }
        Self {
            quadratics,
            even_powers: vec![0; most * most / 2],
            squares: vec![0; (field.bits + 1) * most],
            factors: vec![0; most],
            degrees: vec![0; most],
            trace: vec![0; most],
            euclid: [vec![0; most + 1], vec![0; most + 1]],
        }
    }

    /// The roots of a monic polynomial, if it has as many different ones as its degree. `lower`
    /// is without the leading one.
    pub fn roots(&mut self, field: &Field, lower: impl Iterator<Item = u32>) -> Option<&[u32]> {
        let degree = self.factors.iter_mut().zip(lower).map(|(into, term)| *into = term).count();
        self.degrees[0] = degree;
        if degree > 2 && !self.splits(field, degree) {
            return None;
        }
        // Two different roots differ in the trace of their product with some element of a basis.
        for basis in 0..field.bits {
            let (mut start, mut has_trace) = (0, false);
            while start < degree {
                let length = self.degrees[start];
                if length > 2 {
                    if !std::mem::replace(&mut has_trace, true) {
                        self.take_trace(field, degree, basis);
                    }
                    self.split(field, degree, start);
                }
                start += length;
            }
            if !has_trace {
                break;
            }
        }
        // The root of a linear factor is its constant, so each factor makes way for its roots.
        let mut start = 0;
        while start < degree {
            let length = self.degrees[start];
            if let [c, b] = &mut self.factors[start..start + length] {
                (*c, *b) = solve_quadratic(field, &self.quadratics, *b, *c)?;
            }
            start += length;
        }
        Some(&self.factors[..degree])
    }

    /// Fills `squares`, and tells whether the polynomial divides `x^(2^m) - x`, which is the
    /// product of all the field's linear factors.
    fn splits(&mut self, field: &Field, degree: usize) -> bool {
        let (polynomial, half) = (&self.factors[..degree], degree.div_ceil(2));
        let power = &mut self.trace[..degree];
        power.copy_from_slice(polynomial);
        for exponent in degree..2 * degree - 1 {
            if exponent % 2 == 0 {
                self.even_powers[(exponent / 2 - half) * degree..][..degree].copy_from_slice(power);
            }
            let overflow = power.iter_mut().fold(0, |lower, term| std::mem::replace(term, lower));
            field.add_scaled(power, overflow, polynomial);
        }

        self.squares[..(field.bits + 1) * degree].fill(0);
        self.squares[1] = 1;
        for step in 0..field.bits {
            let (previous, next) = self.squares[step * degree..][..2 * degree].split_at_mut(degree);
            let (lower, upper) = previous.split_at(half);
            for (into, &term) in next.iter_mut().step_by(2).zip(lower) {
                *into = field.multiply(term, term);
            }
            for (&term, power) in upper.iter().zip(self.even_powers.chunks_exact(degree)) {
                field.add_scaled(next, field.multiply(term, term), power);
            }
        }
        self.squares[field.bits * degree..][..degree] == self.squares[..degree]
    }

    /// Sets `trace` to that of `alpha^basis x`, modulo the polynomial.
    fn take_trace(&mut self, field: &Field, degree: usize, basis: usize) {
        let (trace, mut factor) = (&mut self.trace[..degree], 1 << basis);
        trace.fill(0);
        for square in self.squares.chunks_exact(degree).take(field.bits) {
            field.add_scaled(trace, factor, square);
            factor = field.multiply(factor, factor);
        }
    }

    /// Parts the factor at `start` into its greatest common divisor with `trace`, and the rest.
    fn split(&mut self, field: &Field, degree: usize, start: usize) {
        let factor = &mut self.factors[start..start + self.degrees[start]];
        let length = factor.len();
        let restore = |into: &mut [u32], factor: &[u32]| {
            into[..length].copy_from_slice(factor);
            into[length] = 1;
        };
        let [a, b] = &mut self.euclid;
        let (mut a, mut b) = (&mut a[..], &mut b[..]);
        a[..degree].copy_from_slice(&self.trace[..degree]);
        restore(b, factor);
        let (mut a_length, mut b_length) = (degree, length + 1);
        while b_length > 0 {
            divide(field, &mut a[..a_length], &b[..b_length]);
            let top = a[..a_length.min(b_length - 1)].iter().rposition(|&term| term != 0);
            (a_length, b_length) = (b_length, top.map_or(0, |top| top + 1));
            std::mem::swap(&mut a, &mut b);
        }
        let common = a_length - 1;
        if 0 < common && common < length {
            restore(b, factor);
            factor[..common].fill(0);
            field.add_scaled(&mut factor[..common], field.inverse(a[common]), a);
            a[..common].copy_from_slice(&factor[..common]);
            a[common] = 1;
            divide(field, &mut b[..=length], &a[..=common]);
            factor[common..].copy_from_slice(&b[common..length]);
            (self.degrees[start], self.degrees[start + common]) = (common, length - common);
        }
    }
}

/// Divides in place: the remainder, then the quotient. The divisor does not end in zero.
fn divide(field: &Field, dividend: &mut [u32], divisor: &[u32]) {
    let Some((&lead, lower)) = divisor.split_last() else { return };
    let inverse = field.inverse(lead);
    for top in (lower.len()..dividend.len()).rev() {
        let quotient = field.multiply(dividend[top], inverse);
        dividend[top] = quotient;
        field.add_scaled(&mut dividend[top - lower.len()..top], quotient, lower);
    }
}

/// Takes from `value` what the images of `echelon` span. Returns the rest, and the sum of the
/// preimages of what was taken.
fn eliminate(echelon: &[(u32, u32)], value: u32) -> (u32, u32) {
    echelon.iter().fold((value, 0), |(rest, sum), &(image, preimage)| {
        let taken = u32::from(rest ^ image < rest).wrapping_neg();
        (rest ^ image & taken, sum ^ preimage & taken)
    })
}

/// The two different roots of `x^2 + b x + c`. With `x = b y` it is `y^2 + y = c / b^2`, which is
/// linear in the bits of `y`.
fn solve_quadratic(field: &Field, quadratics: &[(u32, u32)], b: u32, c: u32) -> Option<(u32, u32)> {
    let square = Some(field.multiply(b, b)).filter(|&square| square != 0)?;
    let (rest, y) = eliminate(quadratics, field.multiply(c, field.inverse(square)));
    let root = field.multiply(b, y);
    (rest == 0).then_some((root, root ^ b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn the_roots_are_those_that_trying_every_element_finds() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for bits in 3..=8 {
            let field = Field::new(bits, None);
            let mut finder = RootFinder::new(&field, 9);
            for trial in 0..2000 {
                let mut polynomial = vec![1];
                for _ in 0..trial % 10 {
                    let previous = polynomial.clone();
                    polynomial.insert(0, 0);
                    field.add_scaled(&mut polynomial, rng.random_range(0..1 << bits), &previous);
                }
                let degree = polynomial.len() - 1;
                if degree > 0 && rng.random() {
                    polynomial[rng.random_range(0..degree)] = rng.random_range(0..1 << bits);
                }
                let at = |x| polynomial.iter().rfold(0, |sum, term| field.multiply(sum, x) ^ term);
                let expected: Vec<u32> = (0..1 << bits).filter(|&x| at(x) == 0).collect();
                let lower = polynomial[..degree].iter().copied();
                let mut found = finder.roots(&field, lower).map(<[u32]>::to_vec);
                found.iter_mut().for_each(|roots| roots.sort_unstable());
                assert_eq!(found, (expected.len() == degree).then_some(expected), "{polynomial:?}");
            }
        }
    }
}
