//! The carrier of a frame of format 2, from its preamble and its pilots.
//!
//! The looks lie a cell apart, as the pilots do. In the preamble, each is the mean of the symbols
//! around its place.

use super::{Correction, Measurement, WANDER, best_span, smoother::Smoother, spectrum::Spectrum};
use crate::{
    link::{
        Symbol,
        complex::{Complex, ZERO, phasors},
        wire::{CELL, Header, LONGEST_PREAMBLE, Link},
    },
    modulation::Modulation,
};
use std::f32::consts::{SQRT_2, TAU};

/// The largest offset, in radians a cell. It is beyond that at which markers are found.
const REACH: f32 = 5e-3 * TAU * CELL as f32;
/// A look at the preamble counts as this many pilots. With the weight of all its symbols, it would
/// hold the phase long after that has wandered off.
const PREAMBLE_WEIGHT: f32 = 6.0;
/// A pilot with this many times the preamble's mean energy is an impulse.
const IMPULSE: f32 = 40.0;
/// A share of the signal's energy. Any less noise would give the same decisions.
const LEAST_NOISE: f32 = 1e-4;

/// Room for the work. The lists never grow beyond their first capacity.
pub(in crate::link) struct Pilots {
    spectrum: Spectrum,
    smoother: Smoother,
    sent: Vec<Symbol>,
    /// By look, in units of the preamble's size: the received over the sent, times the look's weight.
    looks: Vec<Symbol>,
    /// By look: the gain and the noise, each with its weight.
    gains: Vec<[f32; 2]>,
    noises: Vec<[f32; 2]>,
    /// By cell of the body: N0, once the gain is 1. It is empty if that is steady.
    pub cell_n0s: Vec<f32>,
}

/// What the preamble shows, beside its looks.
struct Preamble {
    /// The root of its mean energy, which is the unit of the others.
    size: f32,
    n0: f32,
    /// How many symbols' worth of noise `n0` is from.
    freedom: f32,
}

impl Pilots {
    pub fn new(most_cells: usize) -> Self {
        Self {
            spectrum: Spectrum::new(most_cells),
            smoother: Smoother::new(most_cells),
            sent: vec![ZERO; LONGEST_PREAMBLE],
            looks: Vec::with_capacity(most_cells),
            gains: Vec::with_capacity(most_cells),
            noises: Vec::with_capacity(most_cells),
            cell_n0s: Vec::with_capacity(most_cells),
        }
    }

    /// Finds the correction for the body of `frame`. It gives LLRs on BPSK and QPSK, and otherwise
    /// symbols with a gain of 1.
    pub fn track(
        &mut self,
        link: &Link,
        mode: usize,
        header: &Header,
        frame: &[Symbol],
        correction: &mut Correction,
    ) -> Measurement {
        let (start, body) = frame.split_at(link.layouts[mode].preamble_symbols);
        let flip = if header.is_conjugate { -1.0 } else { 1.0 };
        link.preambles.write(&link.modes[mode], header.frame_number, &mut self.sent[..start.len()]);
        let preamble = self.look_at_preamble(start, flip, flip * header.frequency);
        let first_pilot = self.looks.len();
        let pilots = body.as_chunks::<CELL>().0.iter().zip(&link.preambles.signs);
        self.looks.extend(pilots.map(|(&[.., [i, q]], sign)| {
            let look = [i, flip * q].scaled(sign / preamble.size);
            if look.energy() < IMPULSE { look } else { ZERO }
        }));

        self.spectrum.compute(&self.looks);
        let (step, _) = self.spectrum.peak(REACH);
        self.looks.iter_mut().zip(phasors(0.0, -step)).for_each(|(it, turn)| *it = it.times(turn));
        let span = best_span((1.0 / preamble.n0 - 1.0).max(0.05), WANDER).max(1.5);
        let weight = |look: usize| if look < first_pilot { PREAMBLE_WEIGHT } else { 1.0 };
        self.smoother.follow_phase(&self.looks, weight, [1.0, 4.0, 0.4, 0.15].map(|it| it * span));
        let (signal, n0, is_steady) = self.follow_levels(&preamble, first_pilot);

        correction.begin(header.is_conjugate, step / CELL as f32);
        self.cell_n0s.clear();
        // The middle of a cell lies half a symbol beyond the middle between its two looks.
        let turns = phasors(-step * (first_pilot as f32 - 0.5 + 0.5 / CELL as f32), -step);

        // A last cell that is not full has no pilot of its own.
        let last = self.looks.len() - 1;
        for (look, turn) in (first_pilot..first_pilot + body.len().div_ceil(CELL)).zip(turns) {
            let (before, look) = (look - 1, look.min(last));
            let gain = ((self.gains[before][0] + self.gains[look][0]) / 2.0).max(1e-3);
            let n0 = if is_steady { n0 } else { self.noises[look][0].max(n0 / 10.0) };
            let scale = match link.modes[mode].modulation() {
                Modulation::Bpsk => 4.0 * gain / n0,
                Modulation::Qpsk => 2.0 * SQRT_2 * gain / n0,
                _ => gain.recip(),
            };
            let back = self.looks[before].plus(self.looks[look]).unit().conjugate();
            correction.factors.push(back.times(turn).scaled(scale / preamble.size));
            self.cell_n0s.extend((!is_steady).then_some(n0 / (gain * gain)));
        }
        Measurement {
            snr: (signal / n0).max(1e-6),
            gain: signal.sqrt() * preamble.size,
            frequency: flip * step / CELL as f32,
        }
    }

    /// Starts the looks. `frequency` is in radians a symbol.
    fn look_at_preamble(&mut self, received: &[Symbol], flip: f32, frequency: f32) -> Preamble {
        let mut ramp = [ZERO; CELL];
        let turns = phasors(frequency * (CELL / 2) as f32, -frequency);
        ramp.iter_mut().zip(turns).for_each(|(step, turn)| *step = turn);
        let (mut energy, mut explained) = (f32::MIN_POSITIVE, 0.0);
        self.looks.clear();
        for end in ((received.len() + CELL / 2 - 1) % CELL..received.len() + CELL / 2).step_by(CELL)
        {
            let near = end.saturating_sub(CELL)..end.min(received.len());
            let (mut sum, count) = (ZERO, near.len() as f32);
            for place in near {
                let symbol = [received[place][0], flip * received[place][1]];
                energy += symbol.energy();
                let turn = ramp[place + CELL - end].times(self.sent[place].conjugate());
                sum = sum.plus(symbol.times(turn));
            }
            explained += sum.energy() / count;
            self.looks.push(sum.scaled(PREAMBLE_WEIGHT / count));
        }
        let mean_energy = (energy / received.len() as f32).max(f32::MIN_POSITIVE);
        let (size, freedom) = (mean_energy.sqrt(), (received.len() - self.looks.len()) as f32);
        self.looks.iter_mut().for_each(|look| *look = look.scaled(size.recip()));
        let n0 = ((energy - explained) / freedom / mean_energy).max(LEAST_NOISE);
        Preamble { size, n0, freedom }
    }

    /// Smooths the looks, and fills in the gains, and the noises unless the gain is steady. Returns
    /// the mean energy of the signal, the mean N0, and whether the gain is steady.
    fn follow_levels(&mut self, preamble: &Preamble, first_pilot: usize) -> (f32, f32, bool) {
        self.gains.clear();
        self.noises.clear();
        for (index, look) in self.looks.iter_mut().enumerate() {
            let around = self.smoother.around(index);
            let upright = look.times(around.unit().conjugate());
            *look = look.plus(around);
            self.gains.push([upright[0], if index < first_pilot { PREAMBLE_WEIGHT } else { 1.0 }]);
            self.noises.push(upright);
        }
        let is_steady = self.smoother.follow_level(&mut self.gains);
        let mut noise = preamble.n0 * preamble.freedom;
        self.noises[..first_pilot].fill([preamble.n0 * PREAMBLE_WEIGHT, PREAMBLE_WEIGHT]);
        for (upright, &[gain, _]) in self.noises.iter_mut().zip(&self.gains).skip(first_pilot) {
            *upright = [upright.plus([-gain, 0.0]).energy(), 1.0];
            noise += upright[0];
        }
        if !is_steady {
            // A fade leaves the noise as it is, and a radio's gain control scales it too.
            self.smoother.follow_level(&mut self.noises);
        }
        let pilots = (self.looks.len() - first_pilot) as f32;
        let signal =
            self.gains.iter().map(|it| it[0] * it[0]).sum::<f32>() / self.gains.len() as f32;
        (signal, (noise / (pilots + preamble.freedom)).max(LEAST_NOISE), is_steady)
    }
}
