//! The roots of a polynomial over GF(2^m), by Berlekamp's trace algorithm. Unlike a Chien search,
//! its cost does not grow with the frame.
//!
//! The trace of `beta x` is 0 at some roots and 1 at the others, so its greatest common divisor with
//! the polynomial splits that. Two different roots differ in the trace for some `beta` of a basis.
//! The traces for eight such `beta` are worked on together, one in each lane.

use super::{field::Field, frobenius::Frobenius};
use qcpolar_kernels::{LANES, Terms};
use std::{array::from_fn, ops::Range};

/// Work space for polynomials up to some degree.
#[derive(Clone)]
pub(super) struct RootFinder {
    /// Pairs of `y^2 + y` and `y`, in echelon form.
    quadratics: Vec<(u32, u32)>,
    /// For each eight elements `beta` of the basis, `beta^(2^k)` for `k` below `m`.
    conjugates: Vec<Terms>,
    frobenius: Frobenius,
    factors: Factors,
    /// The traces modulo the polynomial, lowest term first, and room for them modulo its factors.
    traces: Vec<Terms>,
}

#[derive(Clone)]
struct Factors {
    /// The monic factors so far, end to end, highest term first and without their leading ones.
    terms: Vec<u32>,
    /// The degree of the factor that starts at each index.
    degrees: Vec<usize>,
    /// Two polynomials whose starts move on as their degrees fall. Zeros follow them.
    euclid: [Vec<u32>; 2],
}

impl RootFinder {
    pub fn new(field: &Field, most: usize) -> Self {
        let mut quadratics = Vec::new();
        for y in (1..field.bits).map(|bit| 1 << bit) {
            let (rest, part) = eliminate(&quadratics, field.multiply(y, y) ^ y);
            quadratics.push((rest, y ^ part));
        }
        let conjugates = (0..field.bits).step_by(LANES).flat_map(|first| {
            let of = move |k| from_fn(|lane| field.power(((first + lane) << k) % field.order));
            (0..field.bits).map(of)
        });
        Self {
            quadratics,
            conjugates: conjugates.collect(),
            frobenius: Frobenius::new(field, most),
            factors: Factors {
                terms: vec![0; most],
                degrees: vec![0; most],
                euclid: [(); 2].map(|()| vec![0; euclid_room(most)]),
            },
            traces: vec![[0; LANES]; (LANES + 1) * most],
        }
    }

    /// The roots of a monic polynomial, if it has as many different ones as its degree. `lower` is
    /// without the leading one, and has the highest term first.
    pub fn roots(&mut self, field: &Field, lower: &[u32]) -> Option<&[u32]> {
        let (degree, factors) = (lower.len(), &mut self.factors);
        factors.terms[..degree].copy_from_slice(lower);
        factors.degrees[0] = degree;
        if degree > 2 && !self.frobenius.start(field, lower) {
            return None;
        }
        let (traces, room) = self.traces.split_at_mut(degree);
        for conjugates in self.conjugates.chunks_exact(field.bits) {
            let (mut start, mut has_traces) = (0, false);
            while start < degree {
                let factor = start..start + factors.degrees[start];
                start = factor.end;
                if factor.len() > 2 && !std::mem::replace(&mut has_traces, true) {
                    self.frobenius.combine(field, conjugates, traces);
                }
                factors.split(field, factor, (traces, 0), room);
            }
        }
        // The root of a linear factor is its constant, so each factor makes way for its roots.
        let mut start = 0;
        while start < degree {
            let length = factors.degrees[start];
            if let [b, c] = &mut factors.terms[start..start + length] {
                (*b, *c) = solve_quadratic(field, &self.quadratics, *b, *c)?;
            }
            start += length;
        }
        Some(&factors.terms[..degree])
    }
}

impl Factors {
    /// Splits a factor down to quadratics, as far as the lanes from `first_lane` on can. `traces`
    /// are modulo a multiple of the factor.
    fn split(
        &mut self,
        field: &Field,
        factor: Range<usize>,
        (traces, first_lane): (&[Terms], usize),
        room: &mut [Terms],
    ) {
        if factor.len() <= 2 || first_lane == LANES {
            return;
        }
        room[..traces.len()].copy_from_slice(traces);
        reduce(field, &mut room[..traces.len()], &self.terms[factor.clone()]);
        let (traces, room) = room.split_at_mut(factor.len());
        // A trace that is constant is the same at all the roots.
        let varies = |&lane: &usize| traces[1..].iter().any(|terms| terms[lane] != 0);
        let Some(lane) = (first_lane..LANES).find(varies) else { return };
        let middle = self.part(field, factor.clone(), traces.iter().map(|terms| terms[lane]));
        for part in [factor.start..middle, middle..factor.end] {
            self.degrees[part.start] = part.len();
            self.split(field, part, (traces, lane + 1), room);
        }
    }

    /// Replaces a factor by its greatest common divisor with `trace`, and then the rest of it.
    /// Returns where that starts.
    fn part(
        &mut self,
        field: &Field,
        factor: Range<usize>,
        trace: impl DoubleEndedIterator<Item = u32>,
    ) -> usize {
        let (terms, degree) = (&mut self.terms[factor.clone()], factor.len());
        let restore = |into: &mut [u32]| {
            into[0] = 1;
            into[1..=degree].copy_from_slice(terms);
        };
        let [a, b] = self.euclid.each_mut().map(|room| &mut room[..euclid_room(degree)]);
        a.fill(0);
        b.fill(0);
        restore(a);
        b.iter_mut().zip(trace.rev()).for_each(|(into, term)| *into = term);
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
        restore(quotient);
        for done in 0..degree - common {
            let (length, lead) = (common.min(degree - common - done), quotient[done]);
            field.combine(length, (&mut quotient[done + 1..], 1), (&divisor[1..], lead));
        }
        terms[..common].copy_from_slice(&divisor[1..=common]);
        terms[common..].copy_from_slice(&quotient[1..=degree - common]);
        factor.start + common
    }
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

/// Leaves the remainder of each lane's polynomial at its start, where its lowest term is. `lower`
/// is a monic divisor as in [`RootFinder::roots`].
fn reduce(field: &Field, polynomials: &mut [Terms], lower: &[u32]) {
    if polynomials.len() == lower.len() {
        return;
    }
    // The terms from the divisor's degree on become the quotient.
    for power in (0..polynomials.len() - 1).rev() {
        let first = lower.len().max(power + 1);
        let (rest, quotient) = polynomials.split_at_mut(first);
        field.add_weighted(&mut rest[power], &lower[first - power - 1..], quotient);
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
