//! The carrier of a frame of format 2, from its preamble and its pilots.
//!
//! The looks lie a cell apart, as the pilots do. In the preamble, each is the mean of the symbols
//! around its place.

use super::{
    Correction, Measurement, WANDER, best_span,
    smoother::{Level, Smoother},
    spectrum::Spectrum,
};
use crate::{
    link::{
        Symbol,
        complex::{Complex, ZERO, fill_phasors, turn},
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
    looks: Vec<Complex>,
    /// By look.
    gains: Vec<Level>,
    noises: Vec<Level>,
    /// By look: itself, turned back by the phase that the others show.
    upright: Vec<Complex>,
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
            sent: vec![[0.0; 2]; LONGEST_PREAMBLE],
            looks: Vec::with_capacity(most_cells),
            gains: Vec::with_capacity(most_cells),
            noises: Vec::with_capacity(most_cells),
            upright: vec![ZERO; most_cells],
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
        let (start, body) = Complex::slice(frame).split_at(link.layouts[mode].preamble_symbols);
        let flip = if header.is_conjugate { -1.0 } else { 1.0 };
        link.preambles.write(&link.modes[mode], header.frame_number, &mut self.sent[..start.len()]);
        let preamble = self.look_at_preamble(start, flip, flip * header.frequency);
        let (first_pilot, unit) = (self.looks.len(), preamble.size.recip());
        let pilots = body.as_chunks::<CELL>().0.iter().zip(&link.preambles.signs);
        self.looks.extend(pilots.map(|([.., pilot], sign)| {
            let look = pilot.flipped(flip) * (sign * unit);
            if look.energy() < IMPULSE { look } else { ZERO }
        }));

        self.spectrum.compute(&self.looks, REACH);
        let (step, _) = self.spectrum.peak();
        turn(&mut self.looks, 0.0, -step);
        let span = best_span((1.0 / preamble.n0 - 1.0).max(0.05), WANDER).max(1.5);
        let spans = [1.0, 4.0, 0.4, 0.15].map(|it| it * span);
        self.smoother.follow_phase(&self.looks, (first_pilot, PREAMBLE_WEIGHT), spans);
        let (signal, mean_n0, is_steady) = self.follow_levels(&preamble, first_pilot);

        // The middle of a cell lies half a symbol beyond the middle between its two looks.
        let angle = step * (first_pilot as f32 - 0.5 + 0.5 / CELL as f32);
        let frequency = step / CELL as f32;
        correction.begin(body.len().div_ceil(CELL), header.is_conjugate, angle, frequency);
        let llr_slope = match link.modes[mode].modulation() {
            Modulation::Bpsk => Some(4.0),
            Modulation::Qpsk => Some(2.0 * SQRT_2),
            _ => None,
        };
        self.cell_n0s.clear();
        for (before, factor) in (first_pilot - 1..).zip(&mut correction.factors) {
            // A last cell that is not full has no pilot of its own.
            let after = (before + 1).min(self.looks.len() - 1);
            let gain = ((self.gains[before].value + self.gains[after].value) / 2.0).max(1e-3);
            let n0 = if is_steady { mean_n0 } else { self.noises[after].value.max(mean_n0 / 10.0) };
            let scale = llr_slope.map_or_else(|| gain.recip(), |slope| slope * gain / n0);
            let phase = (self.looks[before] + self.looks[after]).unit();
            *factor = *factor * phase.conjugate() * (scale * unit);
            if !is_steady {
                self.cell_n0s.push(n0 / (gain * gain));
            }
        }
        let (snr, gain) = ((signal / mean_n0).max(1e-6), signal.sqrt() * preamble.size);
        Measurement { snr, gain, frequency: flip * frequency }
    }

    /// Starts the looks. `frequency` is in radians a symbol.
    fn look_at_preamble(&mut self, received: &[Complex], flip: f32, frequency: f32) -> Preamble {
        let (mut ramp, length) = ([ZERO; CELL], received.len());
        fill_phasors(&mut ramp, frequency * (CELL / 2) as f32, -frequency);
        let (mut energy, mut explained) = (0.0, 0.0);
        self.looks.clear();
        for end in ((length + CELL / 2 - 1) % CELL..length + CELL / 2).step_by(CELL) {
            let near = end.saturating_sub(CELL)..end.min(length);
            let (mut sum, count) = (ZERO, near.len() as f32);
            let known = Complex::slice(&self.sent[near.clone()])
                .iter()
                .zip(&ramp[near.start + CELL - end..]);
            for (symbol, (sent, &turn)) in received[near].iter().zip(known) {
                energy += symbol.energy();
                sum = sum + symbol.flipped(flip) * (turn * sent.conjugate());
            }
            explained += sum.energy() / count;
            self.looks.push(sum * (PREAMBLE_WEIGHT / count));
        }
        let mean_energy = (energy / length as f32).max(f32::MIN_POSITIVE);
        let (size, freedom) = (mean_energy.sqrt(), (length - self.looks.len()) as f32);
        self.looks.iter_mut().for_each(|look| *look = *look * size.recip());
        let n0 = ((energy - explained) / freedom / mean_energy).max(LEAST_NOISE);
        Preamble { size, n0, freedom }
    }

    /// Smooths the looks, and fills in the gains, and the noises unless the gain is steady. Returns
    /// the mean energy of the signal, the mean N0, and whether the gain is steady.
    fn follow_levels(&mut self, preamble: &Preamble, first_pilot: usize) -> (f32, f32, bool) {
        let (count, blank) = (self.looks.len(), Level { value: 0.0, weight: 1.0 });
        self.gains.resize(count, blank);
        self.noises.resize(count, blank);
        let levels = self.gains.iter_mut().zip(&mut self.upright);
        for (index, (look, (gain, upright))) in self.looks.iter_mut().zip(levels).enumerate() {
            let around = self.smoother.around(index);
            let weight = if index < first_pilot { PREAMBLE_WEIGHT } else { 1.0 };
            *upright = *look * around.unit().conjugate();
            *gain = Level { value: upright.i, weight };
            *look = *look + around;
        }
        let is_steady = self.smoother.follow_level(&mut self.gains);
        let mut total = preamble.n0 * preamble.freedom;
        let (in_preamble, of_pilots) = self.noises.split_at_mut(first_pilot);
        in_preamble.fill(Level { value: preamble.n0 * PREAMBLE_WEIGHT, weight: PREAMBLE_WEIGHT });
        let pilots = self.upright.iter().zip(&self.gains).skip(first_pilot);
        for (noise, (upright, gain)) in of_pilots.iter_mut().zip(pilots) {
            *noise =
                Level { value: (upright.i - gain.value).powi(2) + upright.q.powi(2), weight: 1.0 };
            total += noise.value;
        }
        if !is_steady {
            // A fade leaves the noise as it is, and a radio's gain control scales it too.
            self.smoother.follow_level(&mut self.noises);
        }
        let signal = self.gains.iter().map(|gain| gain.value.powi(2)).sum::<f32>() / count as f32;
        let n0 = total / ((count - first_pilot) as f32 + preamble.freedom);
        (signal, n0.max(LEAST_NOISE), is_steady)
    }
}
