//! The Berlekamp-Massey algorithm for a binary code, one odd syndrome at a time.

use super::field::{Field, as_terms};
use qcpolar_kernels::LANES;

/// The polynomial of the least degree that explains the syndromes so far.
#[derive(Clone)]
pub(super) struct Locator {
    most_errors: usize,
    /// The word at `alpha^j` is `j` places before the zeros at the end.
    syndromes: Vec<u32>,
    steps: usize,
    /// Highest term first, so that its roots are the locations. Zeros follow it.
    terms: Vec<u32>,
    degree: usize,
    /// Its form before the degree last rose, and room for the next such form. Each follows as many
    /// zeros as it can be shifted by.
    earlier: [Vec<u32>; 2],
    earlier_discrepancy: u32,
    shift: usize,
}

/// What a syndrome did to the locator.
pub(super) enum Step {
    Confirmed,
    Changed,
    TooManyErrors,
}

impl Locator {
    pub fn new(most_errors: usize) -> Self {
        Self {
            most_errors,
            syndromes: vec![0; 2 * most_errors + LANES],
            steps: 0,
            terms: vec![0; most_errors + LANES],
            degree: 0,
            earlier: [(); 2].map(|()| vec![0; 3 * most_errors + LANES]),
            earlier_discrepancy: 1,
            shift: 1,
        }
    }

    pub fn restart(&mut self) {
        let start = 2 * self.most_errors;
        self.terms.fill(0);
        self.earlier.iter_mut().for_each(|earlier| earlier[start..].fill(0));
        (self.terms[0], self.earlier[0][start]) = (1, 1);
        (self.steps, self.degree, self.earlier_discrepancy, self.shift) = (0, 0, 1, 1);
    }

    /// Takes the next odd syndrome. The step for the even one after it would change nothing.
    pub fn step(&mut self, field: &Field, syndrome: u32) -> Step {
        let (start, known) = (2 * self.most_errors, 2 * self.steps);
        self.steps += 1;
        self.syndromes[start - known - 1] = syndrome;
        let root = self.syndromes[start - self.steps];
        self.syndromes[start - known - 2] = field.multiply(root, root);

        let (length, shift) = (self.degree + 1, self.shift);
        let recent = as_terms(&self.syndromes[start - known - 1..], length);
        let sums = field.lane_sums(as_terms(&self.terms, length), recent);
        let discrepancy = sums.into_iter().fold(0, |sum, lane| sum ^ lane);
        self.shift += 2;
        if discrepancy == 0 {
            return Step::Confirmed;
        }
        let degree = self.degree.max(known + 1 - self.degree);
        if degree > self.most_errors {
            return Step::TooManyErrors;
        }
        let ([earlier, next], rises) = (&mut self.earlier, degree > self.degree);
        if rises {
            next[start..][..length].copy_from_slice(&self.terms[..length]);
        }
        // Both sides are scaled, which spares an inverse.
        let scaled = (&mut self.terms[..], self.earlier_discrepancy);
        field.combine(degree + 1, scaled, (&earlier[start - shift..], discrepancy));
        if rises {
            std::mem::swap(earlier, next);
            (self.degree, self.earlier_discrepancy, self.shift) = (degree, discrepancy, 2);
        }
        Step::Changed
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// Its terms after the leading one.
    pub fn monic(&mut self, field: &Field) -> &[u32] {
        field.make_monic(&mut self.terms, self.degree + 1);
        &self.terms[1..=self.degree]
    }
}
