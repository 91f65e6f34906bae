//! The carrier of a frame of format 1, which has no pilots.
//!
//! The square of BPSK and the fourth power of QPSK carry no data, and turn two and four times as
//! fast as the carrier. Where codes of low rate work, little of them stands out of the noise. So
//! there are several guesses, and a steady carrier is the first unless the frame speaks against it.
//! The other modulations must have a steady carrier.

use super::{
    Correction, Fit, Orientation, Tracker, WANDER, best_span,
    smoother::{Level, Smoother},
    spectrum::{Spectrum, vertex},
};
use crate::{
    link::{
        Symbol,
        complex::{Complex, ZERO, phasor, sum, turn},
        wire::CELL,
    },
    modulation::Modulation,
};
use qcpolar_kernels::Backend;
use std::{
    f32::consts::{SQRT_2, TAU},
    hint::black_box,
};

/// The largest offset, in radians a symbol.
const REACH: f32 = 1.5e-3 * TAU;
/// By how much log-likelihood another frequency must beat the one that is expected.
const EVIDENCE: f32 = 10.0;
/// A guess that is less likely than the best by more than this is not worth decoding.
const UNLIKELY: f32 = 16.0;
/// The angle of the earlier frames is as good as that of so many markers.
const STEADY_MARKERS: f32 = 5.0;
const MOST_GUESSES: usize = 8;
/// So many symbols are raised to their power at once.
const RUN: usize = 16 * CELL;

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
    /// Only the first `wanted` guesses are worked out.
    fn add(&mut self, wanted: usize, score: f32, carrier: impl FnOnce() -> Carrier) {
        if let Some(rank) =
            self.0[..wanted].iter().position(|it| it.is_none_or(|(other, _)| score > other))
        {
            self.0[rank..wanted].rotate_right(1);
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
    looks: Vec<Complex>,
    /// By cell: its mean energy.
    energies: Vec<f32>,
    /// The looks without a guessed carrier.
    upright: Vec<Complex>,
    /// By cell: the size of the look, and the energy.
    levels: [Vec<Level>; 2],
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
            upright: vec![ZERO; cells],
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

    /// Looks at the whole cells of a frame's `body`. It gives the best guess, or `all`.
    pub fn guess(&mut self, body: &[Symbol], marker: &Fit, memory: &Memory, all: bool) -> Carriers {
        let (mut guesses, wanted) = (Carriers::default(), if all { MOST_GUESSES } else { 1 });
        let (steady, is_chance) = memory.tracker.steady(marker);
        let Some(power) = self.power() else {
            let still = |orientation| move || Carrier { orientation, frequency: 0.0 };
            guesses.add(wanted, 0.0, still(marker.orientation));
            guesses.add(wanted, if is_chance { 1.0 } else { -1.0 }, still(steady));
            return guesses;
        };
        self.look(Complex::slice(body), marker.orientation.is_conjugate);
        let (per_cell, lead) = (power * CELL as f32, power * self.lead);
        self.spectrum.compute(&self.looks, REACH * per_cell);
        // With this weight, the size of a sum of looks is a log-likelihood. The marker adds to it.
        let (_, peak) = self.spectrum.peak();
        let energy = self.looks.iter().map(|look| look.energy()).sum::<f32>();
        let weight = 2.0 * peak / (energy + f32::MIN_POSITIVE);
        let certainty = (power * marker.angle_error()).powi(-2).min(50.0);
        let own = phasor(power * marker.orientation.angle) * certainty;
        let carrier = |frequency: f32, total: Complex| {
            let angle = marker.orientation.angle + (total * own.conjugate()).angle() / power;
            Carrier { orientation: Orientation { angle, ..marker.orientation }, frequency }
        };
        let mut total_at = |frequency: f32| {
            self.upright.copy_from_slice(&self.looks);
            if frequency != 0.0 {
                turn(&mut self.upright, -frequency * lead, -frequency * per_cell);
            }
            sum(&self.upright) * weight + own
        };

        let total = total_at(memory.frequency);
        let favour = EVIDENCE - marker.doubt_of(memory.frequency);
        let least = (total.size() + favour).max(weight * peak - certainty) - UNLIKELY;
        guesses.add(wanted, total.size() + favour, || carrier(memory.frequency, total));
        if is_chance && memory.frequency == 0.0 {
            let earlier = STEADY_MARKERS * certainty;
            let total = total + phasor(power * steady.angle) * earlier;
            guesses.add(wanted, total.size() - earlier + favour + 2.0, || carrier(0.0, total));
        }
        let (first, step) =
            (self.spectrum.frequency(0.0) / per_cell, self.spectrum.step / per_cell);
        turn(&mut self.spectrum.bins, -first * lead, -step * lead);
        let mut scores = (f32::INFINITY, f32::INFINITY, f32::INFINITY);
        for (bin, &sum) in self.spectrum.bins.iter().enumerate() {
            scores = (scores.1, scores.2, (sum * weight + own).size());
            if scores.1 > least && scores.1 > scores.0 && scores.1 >= scores.2 {
                let frequency =
                    first + (bin as f32 - 1.0 + vertex(scores.0, scores.1, scores.2)) * step;
                let score = scores.1 - marker.doubt_of(frequency);
                guesses.add(wanted, score, || carrier(frequency, total_at(frequency)));
            }
        }
        guesses
    }

    fn look(&mut self, body: &[Complex], is_conjugate: bool) {
        let (is_qpsk, flip) =
            (self.modulation == Modulation::Qpsk, if is_conjugate { -1.0 } else { 1.0 });
        let rooms = self.looks.chunks_mut(RUN / CELL).zip(self.energies.chunks_mut(RUN / CELL));
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                let mut room = [[0.0; RUN]; 3];
                for ((looks, energies), run) in rooms.zip(body.chunks(RUN)) {
                    look_at(run, is_qpsk, flip, &mut room, looks, energies);
                }
            },
        );
    }

    /// Finds the correction for one of the latest guesses. It gives LLRs on BPSK and QPSK, and
    /// otherwise only turns the symbols.
    pub fn track(&mut self, carrier: &Carrier, marker: &Fit, correction: &mut Correction) {
        let Carrier { orientation: Orientation { is_conjugate, angle }, frequency } = *carrier;
        let first = angle + frequency * self.lead;
        correction.begin(self.looks.len(), is_conjugate, first, frequency);
        let Some(power) = self.power() else { return };
        self.upright.copy_from_slice(&self.looks);
        turn(&mut self.upright, -power * first, -power * frequency * CELL as f32);

        // A span must hold enough signal that its phase does not slip by a whole turn.
        let snr = look_snr(marker.snr(), power);
        let (span, shortest) = (best_span(snr, WANDER * power * power), (4.0 / snr).max(1.0));
        let spans = [f32::INFINITY, 4.0, 1.0, 0.3].map(|it| (it * span).max(shortest));
        if !self.smoother.follow_phase(&self.upright, (0, 1.0), spans) {
            let raised = |it: Complex| if power == 2.0 { it * it } else { (it * it) * (it * it) };
            let mut back = phasor(angle - marker.orientation.angle);
            for (cell, (factor, look)) in
                correction.factors.iter_mut().zip(&mut self.upright).enumerate()
            {
                // Two steps of Newton's method find the root that lies nearest to the last one.
                let phase = (self.smoother.around(cell) + *look).unit();
                for _ in 0..2 {
                    back = (back * Complex { i: 1.0, q: -(phase * raised(back)).q / power }).unit();
                }
                (*factor, *look) = (*factor * back, *look * raised(back));
            }
        }
        self.weigh(marker, power, &mut correction.factors);
    }

    /// Scales each cell by its gain over its noise.
    fn weigh(&mut self, marker: &Fit, power: f32, factors: &mut [Complex]) {
        let count = self.looks.len() as f32;
        let energy = (self.energies.iter().sum::<f32>() / count).max(f32::MIN_POSITIVE);
        let size = (sum(&self.upright).i / count).max(1e-9);
        let [sizes, energies] = &mut self.levels;
        sizes.clear();
        sizes.extend(self.upright.iter().map(|look| Level { value: look.i / size, weight: 1.0 }));
        energies.clear();
        energies.extend(self.energies.iter().map(|it| Level { value: it / energy, weight: 1.0 }));
        let is_steady = self.smoother.follow_level(sizes);
        self.smoother.follow_level(energies);
        let slope = if power == 2.0 { 4.0 } else { 2.0 * SQRT_2 } / energy.sqrt();
        let mean_share = marker.share.clamp(0.05, 0.9);
        for (factor, (size, energy)) in factors.iter_mut().zip(sizes.iter().zip(&*energies)) {
            // The signal's share of the energy, to half the power, is in proportion to a look's size.
            let ratio = if is_steady { 1.0 } else { size.value.max(0.0) };
            let share = (mean_share * if power == 2.0 { ratio } else { ratio.sqrt() }).min(0.9);
            *factor = *factor * (slope * (share / energy.value.max(1e-6)).sqrt() / (1.0 - share));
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

/// Gives the look at each cell of `run`, and its mean energy. Each loop is long and plain, so that
/// the compiler uses whole vectors.
#[inline(always)]
fn look_at(
    run: &[Complex],
    is_qpsk: bool,
    flip: f32,
    [floors, real, imaginary]: &mut [[f32; RUN]; 3],
    looks: &mut [Complex],
    energies: &mut [f32],
) {
    floors.iter_mut().zip(run).for_each(|(floor, symbol)| *floor = symbol.energy());
    for (energy, cell) in energies.iter_mut().zip(floors.as_chunks_mut::<CELL>().0) {
        // Hiding the address keeps the compiler from working across cells, with slow gathers.
        let cell = black_box(cell);
        *energy = mean(cell);
        *cell = [3.0 * *energy + f32::MIN_POSITIVE; CELL];
    }
    for ((real, imaginary), (&symbol, floor)) in
        real.iter_mut().zip(&mut *imaginary).zip(run.iter().zip(&*floors))
    {
        // Damping the large symbols like this is close to the best weighting, and tames impulses.
        let square = symbol * symbol * (symbol.energy() + floor).recip();
        // The points of QPSK lie on the diagonals, so their fourth power is negative.
        let look = if is_qpsk { square * square * -1.0 } else { square };
        (*real, *imaginary) = (look.i, look.q);
    }
    for (look, (real, imaginary)) in
        looks.iter_mut().zip(real.as_chunks().0.iter().zip(imaginary.as_chunks().0))
    {
        *look = Complex { i: mean(black_box(real)), q: flip * mean(imaginary) };
    }
}

/// Adds in halves, so that the compiler may use vectors.
#[inline(always)]
fn mean(values: &[f32; CELL]) -> f32 {
    let mut sums = [0.0; 8];
    for at in 0..8 {
        sums[at] = (values[at] + values[at + 16]) + (values[at + 8] + values[at + 24]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    (((a + e) + (c + g)) + ((b + f) + (d + h))) / CELL as f32
}
