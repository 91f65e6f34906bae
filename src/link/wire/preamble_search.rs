//! The search for the markers of format 2.
//!
//! Each marker is the two sequences of one Golay pair in turn, with some signs. Adding the energies
//! of their correlations needs neither those signs nor the carrier's offset. It only picks places,
//! at which [`Preambles::fit`](super::Preambles::fit) then looks closely.

use super::{
    golay,
    preamble::{LONGEST_MARKER, SHORTEST_MARKER},
};
use crate::link::{
    Symbol,
    complex::{Complex, ZERO},
};
use qcpolar_kernels::Backend;

/// So many places are searched at once. Their sums stay in the first cache.
const TILE: usize = 1024;
const PART: usize = SHORTEST_MARKER;

/// What the scores of 1, 2, 4 and 8 parts must add up to. In noise, a part's has a mean of 1, and
/// each sum passes at about one place in ten million.
const LEAST_SUMS: [f32; 4] = [15.0, 18.0, 22.0, 30.0];

/// Room for a search.
pub(in crate::link) struct PreambleSearch {
    sums: [Vec<Symbol>; 2],
    /// By place: the energy of a part from there on.
    energies: [Vec<f32>; 2],
    /// By place: the score of the first sequence there, and that of both in turn.
    scores: [Vec<f32>; 2],
    passes: Vec<bool>,
}

impl PreambleSearch {
    pub fn new() -> Self {
        let length = TILE + LONGEST_MARKER;
        Self {
            sums: [(); 2].map(|()| vec![ZERO; length]),
            energies: [(); 2].map(|()| vec![0.0; length]),
            scores: [(); 2].map(|()| vec![0.0; length]),
            passes: vec![false; TILE],
        }
    }

    /// The first place that may have a marker, and that `accepts` agrees to. Only places with
    /// [`LONGEST_MARKER`] symbols after them are tried.
    pub fn find(
        &mut self,
        received: &[Symbol],
        accepts: &mut dyn FnMut(usize) -> bool,
    ) -> Option<usize> {
        let places = (received.len() + 1).saturating_sub(LONGEST_MARKER);
        (0..places).step_by(TILE).find_map(|first| {
            let count = TILE.min(places - first);
            let may_fit = Backend::widest().vectorized(
                #[inline(always)]
                || self.score(&received[first..][..count + LONGEST_MARKER - 1], count),
            );
            let candidates = (0..if may_fit { count } else { 0 }).filter(|&at| self.passes[at]);
            candidates.map(|place| first + place).find(|&place| accepts(place))
        })
    }

    /// Marks the places that pass, and returns whether there is any.
    #[inline(always)]
    fn score(&mut self, tile: &[Symbol], count: usize) -> bool {
        let [mut energies, mut spare] = self.energies.each_mut().map(|it| &mut it[..tile.len()]);
        for (energy, symbol) in energies.iter_mut().zip(tile) {
            *energy = symbol.energy() + f32::MIN_POSITIVE;
        }
        for step in 0..PART.ilog2() {
            for ((sum, a), b) in spare.iter_mut().zip(&*energies).zip(&energies[1 << step..]) {
                *sum = a + b;
            }
            (energies, spare) = (spare, energies);
        }
        let [first, second] = golay::correlate(tile, PART, &mut self.sums);
        let [singles, pairs] = &mut self.scores;
        for ((single, sum), energy) in singles.iter_mut().zip(first).zip(&*energies) {
            *single = sum.energy() / energy;
        }
        let later = second[PART..].iter().zip(&energies[PART..]);
        for ((pair, single), (sum, energy)) in pairs.iter_mut().zip(&*singles).zip(later) {
            *pair = single + sum.energy() / energy;
        }
        let (passes, singles) = (&mut self.passes[..count], &singles[..count]);
        let [a, b, c, d] = [0, 2, 4, 6].map(|part| &pairs[part * PART..][..count]);
        let mut any = false;
        for place in 0..count {
            let four = a[place] + b[place];
            passes[place] = (singles[place] > LEAST_SUMS[0])
                | (a[place] > LEAST_SUMS[1])
                | (four > LEAST_SUMS[2])
                | (four + c[place] + d[place] > LEAST_SUMS[3]);
            any |= passes[place];
        }
        any
    }
}
