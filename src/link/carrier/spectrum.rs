//! The spectrum of a frame's cells.

use crate::link::complex::{Complex, ZERO, fill_phasors};
use std::f32::consts::{PI, TAU};

/// Where the parabola through three values has its top, counted from the middle one, which is the largest.
pub(in crate::link) fn vertex(before: f32, middle: f32, after: f32) -> f32 {
    let curvature = 2.0 * middle - before - after;
    if curvature > 0.0 { ((after - before) / (2.0 * curvature)).clamp(-0.5, 0.5) } else { 0.0 }
}

/// An FFT with about two bins for each cell, so that a parabola fits a peak.
pub(super) struct Spectrum {
    /// I and Q of the transform in the making, which ends in the order of reversed bits.
    parts: [Vec<f32>; 2],
    /// From index `n` on, half a turn backwards in `n` steps, for each power of two.
    twiddles: [Vec<f32>; 2],
    /// The sums of the cells at the frequencies near zero, which is in the middle.
    pub bins: Vec<Complex>,
    /// From one bin to the next, in radians a cell.
    pub step: f32,
}

fn size_for(cells: usize) -> usize {
    (cells * 7 / 4).next_power_of_two().max(64)
}

impl Spectrum {
    pub fn new(most_cells: usize) -> Self {
        let size = size_for(most_cells);
        let mut bins = vec![ZERO; size];
        for half in (0..size.ilog2()).map(|stage| 1 << stage) {
            fill_phasors(&mut bins[half..][..half], 0.0, -PI / half as f32);
        }
        let twiddles = bins.iter().map(|it| (it.i, it.q)).unzip::<_, _, Vec<_>, Vec<_>>().into();
        Self { parts: [(); 2].map(|()| vec![0.0; size]), twiddles, bins, step: 0.0 }
    }

    /// Computes the bins up to `reach` radians a cell, which is less than a quarter turn.
    pub fn compute(&mut self, cells: &[Complex], reach: f32) {
        let size = size_for(cells.len());
        let [real, imaginary] = self.parts.each_mut().map(|part| &mut part[..size]);
        real[cells.len()..].fill(0.0);
        imaginary[cells.len()..].fill(0.0);
        for ((real, imaginary), cell) in real.iter_mut().zip(&mut *imaginary).zip(cells) {
            (*real, *imaginary) = (cell.i, cell.q);
        }
        for half in (2..size.ilog2()).rev().map(|stage| 1 << stage) {
            let (cosines, sines) =
                (&self.twiddles[0][half..][..half], &self.twiddles[1][half..][..half]);
            for (i, q) in real.chunks_exact_mut(2 * half).zip(imaginary.chunks_exact_mut(2 * half))
            {
                butterflies(i.split_at_mut(half), q.split_at_mut(half), cosines, sines);
            }
        }
        // The last two stages choose a bin's quarter of the turn, and ours are the first and the last.
        self.step = TAU / size as f32;
        let last = ((reach / self.step) as i32 + 2).min(size as i32 / 4 - 1);
        let (real, imaginary) = (real.as_chunks::<4>().0, imaginary.as_chunks::<4>().0);
        self.bins.clear();
        self.bins.extend((-last..=last).map(|bin| {
            let group = ((bin as u32).reverse_bits() >> (34 - size.ilog2())) as usize;
            let ([a, b, c, d], [w, x, y, z]) = (real[group], imaginary[group]);
            match bin {
                0.. => Complex { i: (a + c) + (b + d), q: (w + y) + (x + z) },
                _ => Complex { i: (a - c) - (x - z), q: (w - y) + (b - d) },
            }
        }));
    }

    /// The frequency at this place in the bins, in radians a cell.
    pub fn frequency(&self, bin: f32) -> f32 {
        (bin - (self.bins.len() / 2) as f32) * self.step
    }

    /// The strongest frequency, and the size of its sum.
    pub fn peak(&self) -> (f32, f32) {
        let mut best = (self.bins.len() / 2, 0.0);
        for (bin, sum) in self.bins[..self.bins.len() - 1].iter().enumerate().skip(1) {
            if sum.energy() > best.1 {
                best = (bin, sum.energy());
            }
        }
        let size = |bin: usize| self.bins[bin].size();
        let between = vertex(size(best.0 - 1), size(best.0), size(best.0 + 1));
        (self.frequency(best.0 as f32 + between), size(best.0))
    }
}

type Halves<'a> = (&'a mut [f32], &'a mut [f32]);

/// Four at a time, which any CPU has vectors for.
#[inline(always)]
fn butterflies(real: Halves, imaginary: Halves, cosines: &[f32], sines: &[f32]) {
    let lower = real.0.as_chunks_mut::<4>().0.iter_mut().zip(imaginary.0.as_chunks_mut::<4>().0);
    let upper = real.1.as_chunks_mut::<4>().0.iter_mut().zip(imaginary.1.as_chunks_mut::<4>().0);
    let twiddles = cosines.as_chunks::<4>().0.iter().zip(sines.as_chunks::<4>().0);
    for (((a, b), (c, d)), (&cosine, &sine)) in lower.zip(upper).zip(twiddles) {
        let (mut w, mut x, mut y, mut z) = (*a, *b, *c, *d);
        for lane in 0..4 {
            let (i, q) = (w[lane] - y[lane], x[lane] - z[lane]);
            (w[lane], x[lane]) = (w[lane] + y[lane], x[lane] + z[lane]);
            (y[lane], z[lane]) =
                (i * cosine[lane] - q * sine[lane], i * sine[lane] + q * cosine[lane]);
        }
        (*a, *b, *c, *d) = (w, x, y, z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{link::complex::phasor, split_mix::SplitMix};

    #[test]
    fn each_bin_is_the_sum_that_defines_it() {
        let (mut generator, mut spectrum) = (SplitMix::new(1), Spectrum::new(300));
        for count in [1, 37, 300] {
            let mut draw = || (generator.draw() % 200) as f32 / 100.0 - 1.0;
            let cells: Vec<_> = (0..count).map(|_| Complex { i: draw(), q: draw() }).collect();
            spectrum.compute(&cells, 1.3);
            assert!(spectrum.frequency(0.0) < -1.3);
            for (bin, &sum) in spectrum.bins.iter().enumerate() {
                let frequency = spectrum.frequency(bin as f32);
                let error = (0..count)
                    .fold(sum, |rest, at| rest - cells[at] * phasor(-frequency * at as f32));
                assert!(error.size() < 1e-2, "{count} cells, bin {bin}: {error:?}");
            }
        }
    }
}
