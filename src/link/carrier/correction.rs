//! Takes the carrier off a frame's symbols.

use crate::link::{
    Symbol,
    complex::{Complex, ZERO, fill_phasors},
    wire::CELL,
};
use qcpolar_kernels::Backend;

pub(in crate::link) struct Correction {
    /// It is -1 if I and Q are swapped.
    flip: f32,
    /// What undoes the offset within a cell. It is 1 in the middle.
    ramp: [Complex; CELL],
    /// What each cell is multiplied by. It never grows beyond its first capacity.
    pub factors: Vec<Complex>,
}

impl Correction {
    pub fn new(most_cells: usize) -> Self {
        Self { flip: 1.0, ramp: [ZERO; CELL], factors: Vec::with_capacity(most_cells) }
    }

    /// Starts a frame of so many cells, on a carrier that has this `angle` in the middle of the
    /// first. That and `frequency`, in radians a symbol, are after any conjugation.
    pub fn begin(&mut self, cells: usize, is_conjugate: bool, angle: f32, frequency: f32) {
        self.flip = if is_conjugate { -1.0 } else { 1.0 };
        fill_phasors(&mut self.ramp, frequency * (CELL - 1) as f32 / 2.0, -frequency);
        self.factors.resize(cells, ZERO);
        fill_phasors(&mut self.factors, -angle, -frequency * CELL as f32);
    }

    /// Corrects the whole cells of `body`, and keeps the first `kept` symbols of each. `upright`
    /// has room for one more cell than it keeps.
    pub fn apply(&self, body: &[Symbol], kept: usize, upright: &mut [Symbol]) {
        let (cosines, sines) = (self.ramp.map(|turn| turn.i), self.ramp.map(|turn| turn.q));
        let upright: &mut [Complex] = bytemuck::cast_slice_mut(upright);
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                let cells = Complex::slice(body).as_chunks::<CELL>().0.iter().zip(&self.factors);
                for (index, (cell, &factor)) in cells.enumerate() {
                    let room = &mut upright[index * kept..][..CELL];
                    turn_cell(cell, self.flip, factor, &cosines, &sines, room);
                }
            },
        );
    }
}

#[inline(always)]
fn turn_cell(
    cell: &[Complex; CELL],
    flip: f32,
    factor: Complex,
    cosines: &[f32; CELL],
    sines: &[f32; CELL],
    upright: &mut [Complex],
) {
    for (at, (upright, symbol)) in upright.iter_mut().zip(cell).enumerate() {
        *upright = symbol.flipped(flip) * (factor * Complex { i: cosines[at], q: sines[at] });
    }
}
