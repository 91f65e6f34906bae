//! The symbols that start each frame of format 1, and the search for them.

use super::golay;
use crate::{
    link::{LinkMode, Symbol, carrier::Fit},
    modulation::Modulation,
};
use qcpolar_kernels::Backend;
use std::f32::consts::FRAC_1_SQRT_2;

/// A marker takes the time of at least this many payload bits. It thus has about the same energy
/// over the noise wherever a code works.
const PAYLOAD_BITS: u64 = 56;
const SHORTEST: usize = 32;
const LONGEST: usize = 1024;

/// So many places are searched at once. Their sums stay in the first cache.
const TILE: usize = 1024;
/// So many places share one bound on their energy.
const GROUP: usize = 8;

pub(in crate::link) struct Marker {
    pub symbols: Vec<Symbol>,
    is_real: bool,
    /// The share of a stretch's energy that the marker must explain in a search.
    candidate_share: f32,
}

impl Marker {
    /// The [evidence](Fit::evidence) that a search asks for. Noise has it at one place in about
    /// e^26, and clean BPSK data at one in a million.
    pub const CANDIDATE: f32 = 26.0;

    pub fn new(mode: &LinkMode) -> Self {
        let code = mode.code();
        let carried = code.payload_bits() as u64 * mode.modulation().bits_per_symbol() as u64;
        let least = (PAYLOAD_BITS * code.transmitted_bits() as u64).div_ceil(carried);
        let length = (least.min(LONGEST as u64) as usize).next_power_of_two().max(SHORTEST);
        // The halves lie on different diagonals, so that swapped I and Q show.
        let is_real = mode.modulation() == Modulation::Bpsk;
        let [i, q] = if is_real { [1.0, 0.0] } else { [FRAC_1_SQRT_2; 2] };
        let symbol = |index: usize| {
            let sign = golay::sign(index);
            [sign * i, if index < length / 2 { sign * q + 0.0 } else { 0.0 - sign * q }]
        };
        let candidate_share = 1.0 - libm::expf(-Self::CANDIDATE / length as f32);
        Self { symbols: (0..length).map(symbol).collect(), is_real, candidate_share }
    }

    /// How the start of `received` fits the marker.
    pub fn fit(&self, received: &[Symbol]) -> Fit {
        let straight = Fit::new(&self.symbols, received, false);
        let swapped = (!self.is_real).then(|| Fit::new(&self.symbols, received, true));
        swapped.filter(|swapped| swapped.share > straight.share).unwrap_or(straight)
    }
}

/// Room for a search.
pub(in crate::link) struct MarkerSearch {
    sums: [Vec<Symbol>; 2],
    /// By place: the energy of its correlation with the marker.
    scores: Vec<f32>,
    /// By group: its energy, and then the least energy of a marker's length from any of its places.
    energies: [Vec<f32>; 2],
}

impl MarkerSearch {
    pub fn new(marker: &Marker) -> Self {
        let length = TILE + marker.symbols.len();
        Self {
            sums: [(); 2].map(|()| vec![[0.0; 2]; length]),
            scores: vec![0.0; TILE],
            energies: [(); 2].map(|()| vec![0.0; length / GROUP]),
        }
    }

    /// The first place in `received` at which a whole marker is a [candidate](Marker::CANDIDATE).
    pub fn find(&mut self, marker: &Marker, received: &[Symbol]) -> Option<usize> {
        let length = marker.symbols.len();
        let places = (received.len() + 1).saturating_sub(length);
        (0..places).step_by(TILE).find_map(|first| {
            let count = TILE.min(places - first);
            let tile = &received[first..][..count + length - 1];
            let may_fit = Backend::widest().vectorized(
                #[inline(always)]
                || {
                    self.correlate(marker, tile);
                    self.bound_energies(marker, tile);
                    let groups = self.scores.as_chunks::<GROUP>().0.iter().zip(&self.energies[1]);
                    let passes = |(scores, &least): (&[f32; GROUP], &f32)| {
                        scores.iter().fold(false, |any, &score| any | (score > least))
                    };
                    groups.take(count.div_ceil(GROUP)).fold(false, |any, group| any | passes(group))
                },
            );
            let passes = |&place: &usize| self.scores[place] > self.energies[1][place / GROUP];
            let mut candidates = (0..if may_fit { count } else { 0 }).filter(passes);
            candidates
                .find(|&place| marker.fit(&tile[place..]).share > marker.candidate_share)
                .map(|place| first + place)
        })
    }

    #[inline(always)]
    fn correlate(&mut self, marker: &Marker, tile: &[Symbol]) {
        let half = marker.symbols.len() / 2;
        let [first, second] = golay::correlate(tile, half, &mut self.sums);
        let halves = self.scores.iter_mut().zip(first.iter().zip(&second[half..]));
        if marker.is_real {
            for (score, (&[a, b], &[c, d])) in halves {
                *score = (a + c) * (a + c) + (b + d) * (b + d);
            }
        } else {
            // The halves are a quarter turn apart, one way or the other.
            for (score, (&[a, b], &[c, d])) in halves {
                *score = a * a + b * b + c * c + d * d + 2.0 * (a * d - b * c).abs();
            }
        }
    }

    /// Leaves the least score that a marker could have, for each group.
    #[inline(always)]
    fn bound_energies(&mut self, marker: &Marker, tile: &[Symbol]) {
        let ([own, least], length) = (&mut self.energies, marker.symbols.len());
        let factor = marker.candidate_share * length as f32;
        for (energy, group) in
            own.iter_mut().zip(tile.as_flattened().as_chunks::<{ 2 * GROUP }>().0)
        {
            let quarter =
                |lane: usize| (0..4).map(|step| group[lane + 4 * step].powi(2)).sum::<f32>();
            *energy = factor * ((quarter(0) + quarter(2)) + (quarter(1) + quarter(3)));
        }
        least.fill(0.0);
        for later in 1..length / GROUP {
            least.iter_mut().zip(&own[later..]).for_each(|(least, energy)| *least += energy);
        }
    }
}
