//! The Berlekamp-Massey algorithm for a binary code, one odd syndrome at a time.

use super::field::{Field, as_terms, as_terms_mut};
use qcpolar_kernels::{LANES, Terms};

/// The polynomial of the least degree that explains the syndromes so far.
#[derive(Clone)]
pub(super) struct Locator {
    most_errors: usize,
    /// The word at `alpha^j` is `j` places before the zeros at the end.
    syndromes: Vec<u32>,
    /// How many odd syndromes it has, and how many of them it explains.
    known: usize,
    steps: usize,
    products: Vec<Terms>,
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
            known: 0,
            steps: 0,
            products: vec![[0; LANES]; most_errors / LANES + 1],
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
        (self.known, self.steps) = (0, 0);
        (self.degree, self.earlier_discrepancy, self.shift) = (0, 1, 1);
    }

    /// Stores the next odd syndromes, for as many steps. A vector is slow to load right after one
    /// of its elements was stored, so they are all stored first.
    pub fn extend(&mut self, field: &Field, syndromes: impl Iterator<Item = u32>) {
        let start = 2 * self.most_errors;
        for syndrome in syndromes {
            if self.known > 0 {
                let root = self.syndromes[start - self.known];
                self.syndromes[start - 2 * self.known] = field.multiply(root, root);
            }
            self.syndromes[start - 2 * self.known - 1] = syndrome;
            self.known += 1;
        }
    }

    /// Explains the next odd syndrome. The step for the even one after it would change nothing.
    pub fn step(&mut self, field: &Field) -> Step {
        let (start, explained) = (2 * self.most_errors, 2 * self.steps);
        self.steps += 1;
        let (length, shift) = (self.degree + 1, self.shift);
        let terms = as_terms(&self.terms, length);
        let recent = as_terms(&self.syndromes[start - explained - 1..], length);
        let discrepancy = if self.degree == 0 {
            recent[0][0]
        } else {
            let products = &mut self.products[..terms.len()];
            field.multiply_add(products, terms, recent, 0);
            let sum = |terms: &Terms| terms.iter().fold(0, |sum, term| sum ^ term);
            products.iter().fold(0, |all, products| all ^ sum(products))
        };
        self.shift += 2;
        if discrepancy == 0 {
            return Step::Confirmed;
        }
        let degree = self.degree.max(explained + 1 - self.degree);
        if degree > self.most_errors {
            return Step::TooManyErrors;
        }
        let ([earlier, next], rises) = (&mut self.earlier, degree > self.degree);
        if rises {
            as_terms_mut(&mut next[start..], length).copy_from_slice(terms);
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
