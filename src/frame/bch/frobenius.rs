//! The powers `x^(2^k)` modulo a polynomial over GF(2^m), from which traces are made.

use super::field::{Field, as_terms};
use qcpolar_kernels::{LANES, Terms};

/// Work space for polynomials up to some degree. Their highest terms are first.
#[derive(Clone)]
pub(super) struct Frobenius {
    degree: usize,
    /// The polynomial without its leading one, and zeros.
    lower: Vec<u32>,
    /// Where `x^(2 degree - 2)` is divided by the polynomial. Then it holds the current power.
    power: Vec<u32>,
    squares: Vec<u32>,
    /// What the square of each term in the upper half is reduced to, [`LANES`] columns at a time.
    even_powers: Vec<Terms>,
    /// For each term, its value in `x^(2^k)` for each `k` below `m`.
    columns: Vec<u32>,
}

impl Frobenius {
    pub fn new(field: &Field, most: usize) -> Self {
        Self {
            degree: 0,
            lower: vec![0; most + LANES],
            power: vec![0; 2 * most + LANES],
            squares: vec![0; most + LANES],
            even_powers: vec![[0; LANES]; most / 2 * most.div_ceil(LANES)],
            columns: vec![0; most * field.bits],
        }
    }

    /// How many powers are below the degree, and so need no reducing.
    fn plain_powers(&self) -> usize {
        self.degree.next_power_of_two().ilog2() as usize
    }

    /// Takes the powers modulo a monic polynomial of degree 2 or more, given without its leading
    /// one. Tells whether it divides `x^(2^m) - x`, the product of all the field's linear factors.
    pub fn start(&mut self, field: &Field, lower: &[u32]) -> bool {
        let degree = lower.len();
        if degree > field.order + 1 {
            return false;
        }
        self.degree = degree;
        self.take_even_powers(field, lower);
        let plain_powers = self.plain_powers();
        self.power[..degree + LANES].fill(0);
        self.power[degree - 1 - (1 << (plain_powers - 1))] = 1;
        self.square(field);
        for k in plain_powers..field.bits {
            let columns = self.columns.chunks_exact_mut(field.bits);
            columns.zip(&self.power[..degree]).for_each(|(column, &term)| column[k] = term);
            self.square(field);
        }
        self.power[..degree].iter().rev().enumerate().all(|(i, &term)| term == u32::from(i == 1))
    }

    fn take_even_powers(&mut self, field: &Field, lower: &[u32]) {
        let (degree, upper) = (self.degree, self.degree / 2);
        self.lower[..degree].copy_from_slice(lower);
        self.lower[degree..][..LANES].fill(0);
        self.power[..degree].copy_from_slice(lower);
        self.power[degree..][..degree + LANES].fill(0);
        for step in 0..degree - 1 {
            // From `step` on, it holds `x^(degree + step)`.
            let power = &mut self.power[step..];
            if (degree + step) % 2 == 0 {
                let rows = self.even_powers[(degree - 2 - step) / 2..].iter_mut().step_by(upper);
                rows.zip(as_terms(power, degree)).for_each(|(row, &terms)| *row = terms);
            }
            let overflow = power[0];
            field.combine(degree, (&mut power[1..], 1), (&self.lower, overflow));
        }
    }

    fn square(&mut self, field: &Field) {
        let (degree, upper) = (self.degree, self.degree / 2);
        let squares = self.squares.as_chunks_mut().0.iter_mut();
        for (square, terms) in squares.zip(as_terms(&self.power, degree).chunks(1)) {
            *square = field.lane_sums(terms, terms);
        }
        let (upper_squares, lower_squares) = self.squares[..degree].split_at(upper);
        let power = &mut self.power[..degree.next_multiple_of(LANES)];
        power.fill(0);
        let even_terms = power[..degree].iter_mut().rev().step_by(2);
        even_terms.zip(lower_squares.iter().rev()).for_each(|(term, &square)| *term = square);
        for (terms, rows) in power.as_chunks_mut().0.iter_mut().zip(self.even_powers.chunks(upper))
        {
            field.add_weighted(terms, upper_squares, rows);
        }
    }

    /// Sets each lane of `sums`, lowest term first, to the sum of the powers with its `weights`.
    pub fn combine(&self, field: &Field, weights: &[Terms], sums: &mut [Terms]) {
        let (plain, reduced) = weights.split_at(self.plain_powers());
        sums.fill([0; LANES]);
        plain.iter().enumerate().for_each(|(k, &weights)| sums[1 << k] = weights);
        for (sum, column) in sums.iter_mut().rev().zip(self.columns.chunks_exact(field.bits)) {
            field.add_weighted(sum, &column[plain.len()..], reduced);
        }
    }
}
