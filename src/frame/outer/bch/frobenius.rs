//! The powers `x^(2^k)` modulo a polynomial over GF(2^m), one after another.

use super::field::{Field, as_terms, as_terms_mut};
use qcpolar_kernels::{LANES, Terms};

/// Work space for polynomials up to some degree. Their highest terms are first, and zeros follow.
#[derive(Clone)]
pub(super) struct Frobenius {
    degree: usize,
    /// Where `x^(2 degree - 2)` is divided by the polynomial. Then it holds the current power.
    power: Vec<u32>,
    squares: Vec<Terms>,
    /// What the square of each term in the upper half is reduced to, [`LANES`] columns at a time.
    even_powers: Vec<Terms>,
}

impl Frobenius {
    pub fn new(most: usize) -> Self {
        Self {
            degree: 0,
            power: vec![0; 2 * most + LANES],
            squares: vec![[0; LANES]; most.div_ceil(LANES)],
            even_powers: vec![[0; LANES]; most / 2 * most.div_ceil(LANES)],
        }
    }

    /// Starts at the first power that is not below the degree, and returns its `k`. `lower` is a
    /// monic polynomial of degree 2 or more, without its leading one.
    pub fn start(&mut self, field: &Field, lower: &[u32], degree: usize) -> usize {
        let upper = degree / 2;
        self.degree = degree;
        self.power[degree..][..degree + LANES].fill(0);
        as_terms_mut(&mut self.power, degree).copy_from_slice(as_terms(lower, degree));
        for step in 0..degree - 1 {
            if step > 0 {
                let overflow = self.power[step - 1];
                field.combine(degree, (&mut self.power[step..], 1), (lower, overflow));
            }
            // From `step` on, it holds `x^(degree + step)`.
            if (degree + step).is_multiple_of(2) {
                let row = (degree - 2 - step) / 2;
                for (index, &terms) in as_terms(&self.power[step..], degree).iter().enumerate() {
                    self.even_powers[index * upper + row] = terms;
                }
            }
        }
        let first = degree.next_power_of_two();
        for (index, terms) in as_terms_mut(&mut self.power, degree).iter_mut().enumerate() {
            *terms = self.even_powers[index * upper + degree - 1 - first / 2];
        }
        first.ilog2() as usize
    }

    pub fn power(&self) -> &[u32] {
        &self.power
    }

    /// Moves on to the next power.
    pub fn square(&mut self, field: &Field) {
        let (degree, upper) = (self.degree, self.degree / 2);
        let power = as_terms_mut(&mut self.power, degree);
        field.multiply_add(&mut self.squares, power, power, 0);
        let (upper_squares, lower_squares) = self.squares.as_flattened()[..degree].split_at(upper);
        power.fill([0; LANES]);
        for (index, &square) in lower_squares.iter().enumerate() {
            power.as_flattened_mut()[2 * index + 1 - degree % 2] = square;
        }
        for (index, terms) in power.iter_mut().enumerate() {
            field.add_weighted(terms, upper_squares, &self.even_powers[index * upper..]);
        }
    }
}
