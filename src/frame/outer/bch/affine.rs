//! The roots of a polynomial of low degree, by the method of Berlekamp, Rumsey and Solomon.
//!
//! A polynomial of degree `d` has a multiple whose only terms are a constant and `x^(2^k)` for `k`
//! below `d`. That is an *affine* function of the bits of `x`, so linear algebra gives its roots.
//! They are at most `2^(d - 1)`, and each is tried in the polynomial.

use super::{field::Field, frobenius::Frobenius};
use qcpolar_kernels::{LANES, Terms};
use std::array::from_fn;

/// Above this, splitting the polynomial is faster than trying so many candidates.
pub(super) const MOST_DEGREE: usize = 8;

/// The powers below [`MOST_DEGREE`] that an affine polynomial lacks.
const OTHER_POWERS: [usize; 4] = [3, 5, 6, 7];

/// A multiple of the polynomial: the terms `x^(2^k)`, the constant, and the [`OTHER_POWERS`].
type Multiple = [u32; 2 * LANES];
const CONSTANT: usize = MOST_DEGREE;

const CANDIDATE_TERMS: usize = (1 << (MOST_DEGREE - 1)) / LANES;

/// Work space.
#[derive(Clone)]
pub(super) struct AffineSolver {
    /// For each [`LANES`] bits of an element, what each bit is when it has been squared `k` times.
    conjugates: Vec<[Terms; MOST_DEGREE]>,
    /// The eliminated rows of `y^2 + y`, which serve every quadratic.
    quadratic: Vec<u64>,
    candidates: [Terms; CANDIDATE_TERMS],
    values: [[Terms; CANDIDATE_TERMS]; 2],
}

impl AffineSolver {
    pub fn new(field: &Field) -> Self {
        let of =
            |first| from_fn(|k| from_fn(|bit| field.power(((first + bit) << k) % field.order)));
        let zeros = [[0; LANES]; CANDIDATE_TERMS];
        let conjugates = (0..field.bits).step_by(LANES).map(of).collect();
        let mut quadratic = Vec::new();
        for y in (1..field.bits).map(|bit| 1 << bit) {
            quadratic.push(eliminate(&quadratic, row(y, field.multiply(y, y) ^ y)));
        }
        Self { conjugates, quadratic, candidates: zeros, values: [zeros; 2] }
    }

    /// The two different roots of `x^2 + b x + c`. With `x = b y` it is `y^2 + y = c / b^2`.
    pub fn quadratic_roots(&self, field: &Field, [b, c]: [u32; 2]) -> Option<[u32; 2]> {
        let square = Some(field.multiply(b, b)).filter(|&square| square != 0)?;
        let y = solution(&self.quadratic, field.multiply(c, field.inverse(square)))?;
        let root = field.multiply(b, y);
        Some([root, root ^ b])
    }

    /// Replaces the terms of a polynomial by its roots, if it has as many different ones as its
    /// degree. It is monic and lacks its leading one. `frobenius` has started on it, at `first`.
    pub fn solve(
        &mut self,
        field: &Field,
        (frobenius, first): (&mut Frobenius, usize),
        lower: &mut [u32],
    ) -> Option<()> {
        let multiple = affine_multiple(field, frobenius, first, lower.len());
        let count = self.take_candidates(field, &multiple, lower.len())?;
        let candidates = &self.candidates[..count.div_ceil(LANES)];
        let [mut values, mut next] = self.values.each_mut();
        for (values, candidates) in values.iter_mut().zip(candidates) {
            *values = candidates.map(|candidate| candidate ^ lower[0]);
        }
        for &term in &lower[1..] {
            field.multiply_add(next, candidates, values, term);
            (values, next) = (next, values);
        }
        let (mut roots, mut found) = ([0; MOST_DEGREE + 1], 0);
        let candidates = &candidates.as_flattened()[..count];
        for (&candidate, &value) in candidates.iter().zip(values.as_flattened()) {
            // A branch could not be predicted.
            roots[found] = candidate;
            found += usize::from(value == 0);
        }
        (found == lower.len()).then(|| lower.copy_from_slice(&roots[..found]))
    }

    /// Makes the roots of an affine multiple the candidates, and counts them. They are one solution
    /// plus each `x` that its linear part takes to zero.
    fn take_candidates(
        &mut self,
        field: &Field,
        affine: &Multiple,
        degree: usize,
    ) -> Option<usize> {
        let mut rows = [0; 32];
        for (group, conjugates) in self.conjugates.iter().enumerate() {
            let mut sums = [0; LANES];
            field.add_weighted(&mut sums, &affine[..degree], conjugates);
            for (bit, sum) in (LANES * group..).zip(sums) {
                rows[bit] = row(1 << bit, sum);
            }
        }
        let (mut kernel, mut dimension) = ([0; 32], 0);
        for bit in 0..field.bits {
            let row = eliminate(&rows[..bit], rows[bit]);
            rows[bit] = row;
            kernel[dimension] = row as u32;
            dimension += usize::from(row >> 32 == 0);
        }
        let candidates = self.candidates.as_flattened_mut();
        candidates[0] = solution(&rows[..field.bits], affine[CONSTANT])?;
        let mut count = 1;
        for step in &kernel[..dimension] {
            let (known, new) = candidates.split_at_mut(count);
            new.iter_mut().zip(known).for_each(|(new, known)| *new = *known ^ step);
            count *= 2;
        }
        Some(count)
    }
}

/// A *row* has an `x` in its lower half, and a linear function of that in its upper half.
fn row(x: u32, value: u32) -> u64 {
    u64::from(value) << 32 | u64::from(x)
}

/// Clears from `row` the highest bit of each earlier row, which has been through the same.
fn eliminate(earlier: &[u64], row: u64) -> u64 {
    earlier.iter().fold(row, |row, earlier| row.min(row ^ earlier))
}

/// An `x` at which the function of some eliminated rows has `value`.
fn solution(rows: &[u64], value: u32) -> Option<u32> {
    eliminate(rows, row(0, value)).try_into().ok()
}

/// A power of `x` plus its remainder is a multiple. In a sum of several, the other powers cancel.
fn affine_multiple(
    field: &Field,
    frobenius: &mut Frobenius,
    first: usize,
    degree: usize,
) -> Multiple {
    let others = &OTHER_POWERS[..degree - 1 - first];
    let mut multiples: [Multiple; OTHER_POWERS.len() + 1] = Default::default();
    let mut multiples = &mut multiples[..=others.len()];
    for (k, multiple) in (first..).zip(multiples.iter_mut()) {
        if k > first {
            frobenius.square(field);
        }
        let remainder = &frobenius.power()[..degree];
        let term = |power: usize| remainder[degree - 1 - power];
        (multiple[k], multiple[CONSTANT]) = (1, term(0));
        (0..first).for_each(|k| multiple[k] = term(1 << k));
        (CONSTANT + 1..).zip(others).for_each(|(column, &power)| multiple[column] = term(power));
    }
    for column in CONSTANT + 1..=CONSTANT + others.len() {
        let Some(pivot) = multiples.iter().position(|multiple| multiple[column] != 0) else {
            continue;
        };
        multiples.swap(0, pivot);
        let (pivot, rest) = multiples.split_at_mut(1);
        for multiple in rest.iter_mut() {
            let weight = multiple[column];
            field.combine(multiple.len(), (multiple, pivot[0][column]), (&pivot[0], weight));
        }
        multiples = rest;
    }
    multiples[0]
}
