//! The spectrum of a frame's cells.

use crate::link::{
    Symbol,
    complex::{Complex, phasors},
};
use std::f32::consts::{PI, TAU};

/// Where the parabola through three values has its top, counted from the middle one, which is the largest.
pub(in crate::link) fn vertex([before, middle, after]: [f32; 3]) -> f32 {
    let curvature = 2.0 * middle - before - after;
    if curvature > 0.0 { ((after - before) / (2.0 * curvature)).clamp(-0.5, 0.5) } else { 0.0 }
}

/// An FFT with about two bins for each cell, so that a parabola fits a peak.
pub(super) struct Spectrum {
    /// Real and imaginary parts, in the order of reversed bits.
    parts: [Vec<f32>; 2],
    /// From index `n` on, half a turn backwards in `n` steps, for each power of two.
    twiddles: [Vec<f32>; 2],
    size: usize,
}

fn size_for(cells: usize) -> usize {
    (cells * 7 / 4).next_power_of_two().max(64)
}

impl Spectrum {
    pub fn new(most_cells: usize) -> Self {
        let size = size_for(most_cells);
        let halves = (0..size.ilog2())
            .flat_map(|step| phasors(0.0, -PI / (1u32 << step) as f32).take(1 << step));
        let twiddles = [[0.0; 2]].into_iter().chain(halves).map(|[i, q]| (i, q)).unzip();
        Self { parts: [(); 2].map(|()| vec![0.0; size]), twiddles: <(_, _)>::into(twiddles), size }
    }

    pub fn compute(&mut self, cells: &[Symbol]) {
        self.size = size_for(cells.len());
        let [real, imaginary] = self.parts.each_mut().map(|part| &mut part[..self.size]);
        real[cells.len()..].fill(0.0);
        imaginary[cells.len()..].fill(0.0);
        for ((real, imaginary), &[i, q]) in real.iter_mut().zip(&mut *imaginary).zip(cells) {
            (*real, *imaginary) = (i, q);
        }
        for half in (2..self.size.ilog2()).rev().map(|step| 1 << step) {
            let [cosines, sines] = self.twiddles.each_ref().map(|part| &part[half..][..half]);
            for (i, q) in real.chunks_exact_mut(2 * half).zip(imaginary.chunks_exact_mut(2 * half))
            {
                butterflies(i.split_at_mut(half), q.split_at_mut(half), cosines, sines);
            }
        }
    }

    /// The step between bins, in radians a cell.
    pub fn step(&self) -> f32 {
        TAU / self.size as f32
    }

    /// The sum of the cells, with cell `k` turned back by `k * bin` steps.
    pub fn bin(&self, bin: i32) -> Symbol {
        // The last two stages of the transform are left for here, since few bins are asked for.
        let index = ((bin as u32).reverse_bits() >> (32 - self.size.ilog2())) as usize;
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|at| self.parts.each_ref().map(|part| part[index & !3 | at]));
        let (first, second) = match index & 2 {
            0 => (a.plus(c), b.plus(d)),
            _ => (a.plus(c.scaled(-1.0)), [b[1] - d[1], d[0] - b[0]]),
        };
        first.plus(second.scaled(if index & 1 == 0 { 1.0 } else { -1.0 }))
    }

    /// The strongest frequency within `reach` of zero, in radians a cell, and the size of its sum.
    pub fn peak(&self, reach: f32) -> (f32, f32) {
        let last = (reach / self.step()) as i32 + 1;
        let mut best = (0, 0.0);
        for bin in -last..=last {
            let power = self.bin(bin).energy();
            if power > best.1 {
                best = (bin, power);
            }
        }
        let sizes = [-1, 0, 1].map(|side| self.bin(best.0 + side).energy().sqrt());
        ((best.0 as f32 + vertex(sizes)) * self.step(), sizes[1])
    }
}

type Halves<'a> = (&'a mut [f32], &'a mut [f32]);

/// Four at a time, which any CPU has vectors for.
#[inline(always)]
fn butterflies(real: Halves, imaginary: Halves, cosines: &[f32], sines: &[f32]) {
    let [a, c, b, d] =
        [real.0, real.1, imaginary.0, imaginary.1].map(|it| it.as_chunks_mut::<4>().0);
    let twiddles = cosines.as_chunks::<4>().0.iter().zip(sines.as_chunks::<4>().0);
    let pairs = a.iter_mut().zip(b).zip(c.iter_mut().zip(d));
    for (((a, b), (c, d)), (&cosine, &sine)) in pairs.zip(twiddles) {
        let (mut w, mut x, mut y, mut z) = (*a, *b, *c, *d);
        for lane in 0..4 {
            let difference = [w[lane] - y[lane], x[lane] - z[lane]];
            (w[lane], x[lane]) = (w[lane] + y[lane], x[lane] + z[lane]);
            [y[lane], z[lane]] = difference.times([cosine[lane], sine[lane]]);
        }
        (*a, *b, *c, *d) = (w, x, y, z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        link::complex::{ZERO, phasor},
        split_mix::SplitMix,
    };

    #[test]
    fn each_bin_is_the_sum_that_defines_it() {
        let (mut generator, mut spectrum) = (SplitMix::new(1), Spectrum::new(300));
        for count in [1, 37, 300] {
            let mut draw = || (generator.draw() % 200) as f32 / 100.0 - 1.0;
            let cells: Vec<Symbol> = (0..count).map(|_| [draw(), draw()]).collect();
            spectrum.compute(&cells);
            let half = spectrum.size as i32 / 2;
            for bin in -half..half {
                let turned = cells.iter().zip(0..).map(|(cell, index)| {
                    cell.times(phasor(-spectrum.step() * (bin * index % (2 * half)) as f32))
                });
                let error = turned.fold(ZERO, Complex::plus).plus(spectrum.bin(bin).scaled(-1.0));
                assert!(error.energy() < 1e-6, "{count} cells, bin {bin}: {error:?}");
            }
        }
    }
}
