//! Takes the carrier off a frame's symbols.

use crate::link::{
    Symbol,
    complex::{Complex, ZERO, phasors},
    wire::CELL,
};
use qcpolar_kernels::Backend;

pub(in crate::link) struct Correction {
    is_conjugate: bool,
    /// What undoes the offset within a cell. It is 1 in the middle.
    ramp: [Symbol; CELL],
    /// What each cell is multiplied by. It never grows beyond its first capacity.
    pub factors: Vec<Symbol>,
}

impl Correction {
    pub fn new(most_cells: usize) -> Self {
        Self { is_conjugate: false, ramp: [ZERO; CELL], factors: Vec::with_capacity(most_cells) }
    }

    /// Starts a frame. `frequency` is in radians a symbol, after any conjugation.
    pub fn begin(&mut self, is_conjugate: bool, frequency: f32) {
        self.is_conjugate = is_conjugate;
        let turns = phasors(frequency * (CELL - 1) as f32 / 2.0, -frequency);
        self.ramp.iter_mut().zip(turns).for_each(|(step, turn)| *step = turn);
        self.factors.clear();
    }

    /// Corrects the whole cells of `body`, and keeps the first `kept` symbols of each. `upright`
    /// has room for one more cell than it keeps.
    pub fn apply(&self, body: &[Symbol], kept: usize, upright: &mut [Symbol]) {
        let flip = if self.is_conjugate { -1.0 } else { 1.0 };
        let [cosines, sines] = [0, 1].map(|part| self.ramp.map(|turn| turn[part]));
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                let cells = body.as_chunks::<CELL>().0.iter().zip(&self.factors);
                for (index, (cell, &factor)) in cells.enumerate() {
                    let room = &mut upright[index * kept..][..CELL];
                    turn_cell(cell, flip, factor, &cosines, &sines, room);
                }
            },
        );
    }
}

#[inline(always)]
fn turn_cell(
    cell: &[Symbol; CELL],
    flip: f32,
    factor: Symbol,
    cosines: &[f32; CELL],
    sines: &[f32; CELL],
    upright: &mut [Symbol],
) {
    for (at, (upright, &[i, q])) in upright.iter_mut().zip(cell).enumerate() {
        *upright = [i, flip * q].times(factor.times([cosines[at], sines[at]]));
    }
}
