//! The hard decisions of a program, and the doubt in them.

use super::{Plan, Precision, Scratch, slots};
use qcpolar_kernels::Memory;
use std::ops::Range;

pub(super) struct Decisions {
    bits: Vec<u8>,
    tally: Scratch,
}

impl Decisions {
    pub fn new(plan: &Plan, rows: usize) -> Self {
        let bits = vec![0; rows * plan.iteration.bit_row_bytes()];
        Self { bits, tally: Scratch::owned(plan.stride * plan.value_bytes()) }
    }

    /// The memory for a program that works on `rows` and decides into `self`.
    pub fn begin<'a, T: bytemuck::Pod>(
        &'a mut self,
        rows: &'a mut Scratch,
        fresh: bool,
    ) -> Memory<'a, T> {
        self.tally.values::<u8>().fill(0);
        Memory { rows: rows.values(), bits: &mut self.bits, tally: self.tally.values(), fresh }
    }

    /// The doubt in one frame's decisions, or `u32::MAX` if it is too much to count.
    pub fn doubt(&mut self, plan: &Plan, slot: usize) -> u32 {
        let lanes = (0..plan.lifting).map(|lane| lane * plan.shape.slots + slot);
        match plan.shape.precision {
            Precision::I8 => {
                let tally = self.tally.values::<u8>();
                let (sum, most) = lanes.fold((0, 0), |(sum, most), lane| {
                    (sum + u32::from(tally[lane]), tally[lane].max(most))
                });
                if most == i8::MAX as u8 { u32::MAX } else { sum }
            }
            Precision::F32 => {
                let tally = self.tally.values::<f32>();
                lanes.map(|lane| tally[lane]).sum::<f32>() as u32
            }
        }
    }

    /// Packs one frame's bits of some runs of rows into `output`.
    pub fn gather(
        &self,
        plan: &Plan,
        slot: usize,
        runs: impl Iterator<Item = Range<usize>>,
        output: &mut [u8],
    ) {
        let bytes = plan.iteration.bit_row_bytes();
        let runs = runs.map(|rows| &self.bits[rows.start * bytes..rows.end * bytes]);
        slots::gather(runs, plan.lifting, (slot, plan.shape.slots), output);
    }
}
