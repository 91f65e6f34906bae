//! The search for the markers of format 2.
//!
//! But for the shortest, each marker is the two sequences of one Golay pair in turn, with some
//! signs. Adding the energies
//! of their correlations needs neither those signs nor the carrier's offset. It only picks places,
//! at which [`Preambles::fit`](super::Preambles::fit) then looks closely.

use super::{
    golay,
    preamble::{LONGEST_MARKER, SHORTEST_MARKER},
};
use crate::link::{Symbol, complex::Complex};
use qcpolar_kernels::Backend;

/// So many places are searched at once. Their sums stay in the first cache.
const TILE: usize = 1024;
/// The length of those sequences.
const PART: usize = 2 * SHORTEST_MARKER;

/// What the scores of half a part, and of 1, 2, 4 and 8 parts, must add up to. In noise, each has a
/// mean of 1, and each sum passes at about one place in a few million.
const LEAST_SUMS: [f32; 5] = [12.0, 15.0, 18.0, 22.0, 30.0];

/// Room for a search.
pub(in crate::link) struct PreambleSearch {
    sums: [Vec<Symbol>; 2],
    /// By place: the energy of half a part from there on.
    energies: [Vec<f32>; 2],
    /// By place: the score of each sequence there.
    scores: [Vec<f32>; 2],
    passes: Vec<bool>,
}

impl PreambleSearch {
    pub fn new() -> Self {
        let length = TILE + LONGEST_MARKER;
        Self {
            sums: [(); 2].map(|()| vec![[0.0; 2]; length]),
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
        for (energy, symbol) in energies.iter_mut().zip(Complex::slice(tile)) {
            *energy = symbol.energy() + f32::MIN_POSITIVE;
        }
        for step in 0..SHORTEST_MARKER.ilog2() {
            for ((sum, a), b) in spare.iter_mut().zip(&*energies).zip(&energies[1 << step..]) {
                *sum = a + b;
            }
            (energies, spare) = (spare, energies);
        }
        // The two sequences of a part are the sum and the difference of those of half the length.
        let [first, second] =
            golay::correlate(tile, SHORTEST_MARKER, &mut self.sums).map(Complex::slice);
        let [leading, trailing] = &mut self.scores;
        let halves = first.iter().zip(&second[SHORTEST_MARKER..]);
        let sizes = energies.iter().zip(&energies[SHORTEST_MARKER..]);
        for (scores, ((&a, &b), sizes)) in
            leading.iter_mut().zip(&mut *trailing).zip(halves.zip(sizes))
        {
            let scale = (sizes.0 + sizes.1).recip();
            *scores.0 = (a + b).energy() * scale;
            *scores.1 = (a - b).energy() * scale;
        }
        for (pair, (first, second)) in spare.iter_mut().zip(leading.iter().zip(&trailing[PART..])) {
            *pair = first + second;
        }
        let (passes, first) = (&mut self.passes[..count], &first[..count]);
        let (energies, singles) = (&energies[..count], &leading[..count]);
        let [a, b, c, d] = [0, 2, 4, 6].map(|part| &spare[part * PART..][..count]);
        let mut any = false;
        for place in 0..count {
            let four = a[place] + b[place];
            passes[place] = (first[place].energy() > LEAST_SUMS[0] * energies[place])
                | (singles[place] > LEAST_SUMS[1])
                | (a[place] > LEAST_SUMS[2])
                | (four > LEAST_SUMS[3])
                | (four + c[place] + d[place] > LEAST_SUMS[4]);
            any |= passes[place];
        }
        any
    }
}
