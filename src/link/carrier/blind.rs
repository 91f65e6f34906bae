//! The carrier of a frame of format 1, which has no pilots.
//!
//! The square of BPSK and the fourth power of QPSK carry no data, and turn two and four times as
//! fast as the carrier. Where codes of low rate work, little of them stands out of the noise. So
//! there are several guesses, and a steady carrier is the first unless the frame speaks against it.
//! The other modulations must have a steady carrier.

use super::{
    Correction, Fit, Orientation, Tracker, WANDER, best_span,
    smoother::Smoother,
    spectrum::{Spectrum, vertex},
};
use crate::{
    link::{
        Symbol,
        complex::{Complex, ZERO, phasor, phasors},
        wire::CELL,
    },
    modulation::Modulation,
};
use qcpolar_kernels::Backend;
use std::f32::consts::{SQRT_2, TAU};

/// The largest offset, in radians a symbol.
const REACH: f32 = 1.5e-3 * TAU;
/// By how much log-likelihood another frequency must beat the one that is expected.
const EVIDENCE: f32 = 10.0;
/// A guess that is less likely than the best by more than this is not worth decoding.
const UNLIKELY: f32 = 16.0;
/// The angle of the earlier frames is as good as that of so many markers.
const STEADY_MARKERS: f32 = 5.0;
const MOST_GUESSES: usize = 8;

/// A guess at a frame's carrier.
#[derive(Clone, Copy, Default)]
pub(in crate::link) struct Carrier {
    /// In the middle of the marker.
    pub orientation: Orientation,
    /// In radians a symbol, after any conjugation.
    pub frequency: f32,
}

impl Carrier {
    /// Whether they differ so little, over a frame of this many symbols, that both decode alike.
    pub fn is_like(&self, other: &Self, symbols: usize) -> bool {
        let at_start = self.orientation.angle - other.orientation.angle;
        let at_end = at_start + (self.frequency - other.frequency) * symbols as f32;
        at_start.abs().max(at_end.abs()) < 0.04
    }
}

/// Guesses with their log-likelihoods, the likeliest first.
#[derive(Default)]
pub(in crate::link) struct Carriers([Option<(f32, Carrier)>; MOST_GUESSES]);

impl Carriers {
    fn add(&mut self, score: f32, carrier: impl FnOnce() -> Carrier) {
        if let Some(rank) = self.0.iter().position(|it| it.is_none_or(|(other, _)| score > other)) {
            self.0[rank..].rotate_right(1);
            self.0[rank] = Some((score, carrier()));
        }
    }

    pub fn best(&self) -> Carrier {
        self.0[0].map_or(Carrier::default(), |(_, best)| best)
    }

    /// Those that are worth decoding, on a frame of this many symbols.
    pub fn distinct(&self, symbols: usize) -> impl Iterator<Item = Carrier> {
        let least = self.0[0].map_or(0.0, |(best, _)| best - UNLIKELY);
        self.0.iter().flatten().enumerate().filter_map(move |(rank, &(score, carrier))| {
            let mut likelier = self.0[..rank].iter().flatten();
            (score >= least && !likelier.any(|it| it.1.is_like(&carrier, symbols)))
                .then_some(carrier)
        })
    }
}

/// What the earlier frames lead us to expect.
#[derive(Clone, Copy)]
pub(in crate::link) struct Memory {
    pub tracker: Tracker,
    /// As in [`Carrier`]. It is exactly zero on a steady carrier.
    pub frequency: f32,
}

/// Room for the work on one frame. The lists never grow beyond their first capacity.
pub(in crate::link) struct Blind {
    modulation: Modulation,
    /// The symbols from the middle of the marker to that of the first cell.
    lead: f32,
    spectrum: Spectrum,
    smoother: Smoother,
    /// By cell: the mean of its symbols' powers, which does not depend on the gain.
    looks: Vec<Symbol>,
    /// By cell: its mean energy.
    energies: Vec<f32>,
    /// The looks without a guessed carrier.
    upright: Vec<Symbol>,
    /// By cell: the size of the look and the energy, each with its weight.
    levels: [Vec<[f32; 2]>; 2],
}

impl Blind {
    pub fn new(modulation: Modulation, marker_symbols: usize, cells: usize) -> Self {
        Self {
            modulation,
            lead: (marker_symbols + CELL) as f32 / 2.0,
            spectrum: Spectrum::new(cells),
            smoother: Smoother::new(cells),
            looks: vec![ZERO; cells],
            energies: vec![0.0; cells],
            upright: Vec::with_capacity(cells),
            levels: [(); 2].map(|()| Vec::with_capacity(cells)),
        }
    }

    /// The power that takes the data off, if there is one.
    fn power(&self) -> Option<f32> {
        match self.modulation {
            Modulation::Bpsk => Some(2.0),
            Modulation::Qpsk => Some(4.0),
            _ => None,
        }
    }

    /// Looks at the whole cells of a frame's `body`. There is always at least one guess.
    pub fn guess(&mut self, body: &[Symbol], marker: &Fit, memory: &Memory) -> Carriers {
        let mut guesses = Carriers::default();
        let (steady, is_chance) = memory.tracker.steady(marker);
        let Some(power) = self.power() else {
            let still = |orientation| move || Carrier { orientation, frequency: 0.0 };
            guesses.add(0.0, still(marker.orientation));
            guesses.add(if is_chance { 1.0 } else { -1.0 }, still(steady));
            return guesses;
        };
        self.look(body, marker.orientation.is_conjugate);
        self.spectrum.compute(&self.looks);
        let per_cell = power * CELL as f32;
        // With this weight, the size of a sum of looks is a log-likelihood. The marker adds to it.
        let (_, peak) = self.spectrum.peak(REACH * per_cell);
        let energy = self.looks.iter().map(|look| look.energy()).sum::<f32>();
        let weight = 2.0 * peak / (energy + f32::MIN_POSITIVE);
        let certainty = (power * marker.angle_error()).powi(-2).min(50.0);
        let own = phasor(power * marker.orientation.angle).scaled(certainty);
        let carrier = |frequency: f32, total: Symbol| {
            let off = total.times(own.conjugate()).angle() / power;
            let angle = marker.orientation.angle + off;
            Carrier { orientation: Orientation { angle, ..marker.orientation }, frequency }
        };
        let sum_at = |frequency: f32| {
            let turns = phasors(-frequency * power * self.lead, -frequency * per_cell);
            let turned = self.looks.iter().zip(turns).map(|(look, turn)| look.times(turn));
            turned.fold(ZERO, Complex::plus).scaled(weight)
        };

        let expected = match memory.frequency {
            0.0 => self.spectrum.bin(0).scaled(weight),
            frequency => sum_at(frequency),
        };
        let (total, favour) = (expected.plus(own), EVIDENCE - marker.doubt_of(memory.frequency));
        let least = (total.energy().sqrt() + favour).max(weight * peak - certainty) - UNLIKELY;
        guesses.add(total.energy().sqrt() + favour, || carrier(memory.frequency, total));
        if is_chance && memory.frequency == 0.0 {
            let earlier = STEADY_MARKERS * certainty;
            let total = total.plus(phasor(power * steady.angle).scaled(earlier));
            guesses.add(total.energy().sqrt() - earlier + favour + 2.0, || carrier(0.0, total));
        }
        let step = self.spectrum.step() / per_cell;
        let last = (REACH / step) as i32 + 1;
        let turns = phasors(last as f32 * step * power * self.lead, -step * power * self.lead);
        let mut scores = [f32::INFINITY; 3];
        for (bin, turn) in (-last..=last).zip(turns) {
            let total = self.spectrum.bin(bin).times(turn).scaled(weight).plus(own);
            scores = [scores[1], scores[2], total.energy().sqrt()];
            let is_peak = scores[1] > scores[0] && scores[1] >= scores[2];
            if is_peak && scores[1] > least {
                let frequency = ((bin - 1) as f32 + vertex(scores)) * step;
                let score = scores[1] - marker.doubt_of(frequency);
                guesses.add(score, || carrier(frequency, sum_at(frequency).plus(own)));
            }
        }
        guesses
    }

    fn look(&mut self, body: &[Symbol], is_conjugate: bool) {
        let is_qpsk = self.modulation == Modulation::Qpsk;
        let rooms = self.looks.iter_mut().zip(&mut self.energies);
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                for ((look, energy), cell) in rooms.zip(body.as_chunks::<CELL>().0) {
                    (*look, *energy) = look_at(cell, is_qpsk);
                    look[1] *= if is_conjugate { -1.0 } else { 1.0 };
                }
            },
        );
    }

    /// Finds the correction for one of the latest guesses. It gives LLRs on BPSK and QPSK, and
    /// otherwise only turns the symbols.
    pub fn track(&mut self, carrier: &Carrier, marker: &Fit, correction: &mut Correction) {
        let Carrier { orientation: Orientation { is_conjugate, angle }, frequency } = *carrier;
        let (first, step) = (-angle - frequency * self.lead, -frequency * CELL as f32);
        correction.begin(is_conjugate, frequency);
        correction.factors.extend(phasors(first, step).take(self.looks.len()));
        let Some(power) = self.power() else { return };
        let raised = |turn: Symbol| {
            let square = turn.times(turn);
            if power == 2.0 { square } else { square.times(square) }
        };
        self.upright.clear();
        let turned = self.looks.iter().zip(&correction.factors);
        self.upright.extend(turned.map(|(look, &turn)| look.times(raised(turn))));

        // A span must hold enough signal that its phase does not slip by a whole turn.
        let snr = look_snr(marker.snr(), power);
        let (span, shortest) = (best_span(snr, WANDER * power * power), (4.0 / snr).max(1.0));
        let spans = [f32::INFINITY, 4.0, 1.0, 0.3].map(|it| (it * span).max(shortest));
        if !self.smoother.follow_phase(&self.upright, |_| 1.0, spans) {
            let mut back = phasor(angle - marker.orientation.angle);
            for (cell, factor) in correction.factors.iter_mut().enumerate() {
                // Two steps of Newton's method find the root that lies nearest to the last one.
                let phase = self.smoother.around(cell).plus(self.upright[cell]).unit();
                for _ in 0..2 {
                    back = back.times([1.0, -phase.times(raised(back))[1] / power]).unit();
                }
                *factor = factor.times(back);
                self.upright[cell] = self.upright[cell].times(raised(back));
            }
        }
        self.weigh(marker, power, &mut correction.factors);
    }

    /// Scales each cell by its gain over its noise.
    fn weigh(&mut self, marker: &Fit, power: f32, factors: &mut [Symbol]) {
        let count = self.looks.len() as f32;
        let energy = (self.energies.iter().sum::<f32>() / count).max(f32::MIN_POSITIVE);
        let [sizes, energies] = &mut self.levels;
        sizes.clear();
        sizes.extend(self.upright.iter().map(|look| [look[0], 1.0]));
        energies.clear();
        energies.extend(self.energies.iter().map(|it| [it / energy, 1.0]));
        let size = (sizes.iter().map(|it| it[0]).sum::<f32>() / count).max(1e-9);
        let is_steady = self.smoother.follow_level(sizes);
        self.smoother.follow_level(energies);
        let slope = if power == 2.0 { 4.0 } else { 2.0 * SQRT_2 } / energy.sqrt();
        let mean_share = marker.share.clamp(0.05, 0.9);
        for (factor, ([own_size, _], [own_energy, _])) in
            factors.iter_mut().zip(sizes.iter().zip(&*energies))
        {
            // The signal's share of the energy, to half the power, is in proportion to a look's size.
            let ratio = if is_steady { 1.0 } else { (own_size / size).max(0.0) };
            let share = (mean_share * if power == 2.0 { ratio } else { ratio.sqrt() }).min(0.9);
            *factor = factor.scaled(slope * (share / own_energy.max(1e-6)).sqrt() / (1.0 - share));
        }
    }
}

/// The SNR of a cell's look at this Es/N0, by the moments of Gaussian noise.
fn look_snr(snr: f32, power: f32) -> f32 {
    let n0 = snr.recip();
    let noise =
        if power == 2.0 { 4.0 + 2.0 * n0 } else { 16.0 + n0 * (72.0 + n0 * (96.0 + 24.0 * n0)) };
    CELL as f32 / (n0 * noise)
}

/// The look at a cell, and its mean energy.
#[inline(always)]
fn look_at(cell: &[Symbol; CELL], is_qpsk: bool) -> (Symbol, f32) {
    let (mut energies, mut real, mut imaginary) = ([0.0; CELL], [0.0; CELL], [0.0; CELL]);
    for (at, &[i, q]) in cell.iter().enumerate() {
        (energies[at], real[at], imaginary[at]) = (i * i + q * q, i * i - q * q, 2.0 * i * q);
    }
    let energy = mean(energies);
    for at in 0..CELL {
        // Damping the large symbols like this is close to the best weighting, and tames impulses.
        let damping = (energies[at] + (3.0 * energy + f32::MIN_POSITIVE)).recip();
        let square = [real[at], imaginary[at]].scaled(damping);
        // The points of QPSK lie on the diagonals, so their fourth power is negative.
        [real[at], imaginary[at]] =
            if is_qpsk { square.times(square).scaled(-1.0) } else { square };
    }
    ([mean(real), mean(imaginary)], energy)
}

/// Adds in halves, so that the compiler may use vectors.
#[inline(always)]
fn mean(values: [f32; CELL]) -> f32 {
    let half: [f32; 16] = std::array::from_fn(|at| values[at] + values[at + 16]);
    let quarter: [f32; 8] = std::array::from_fn(|at| half[at] + half[at + 8]);
    let eighth: [f32; 4] = std::array::from_fn(|at| quarter[at] + quarter[at + 4]);
    ((eighth[0] + eighth[2]) + (eighth[1] + eighth[3])) / CELL as f32
}
