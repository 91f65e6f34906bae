//! The hard decisions of a program, and the doubt in them.

use super::{Plan, Precision, Scratch, slots};
use qcpolar_kernels::Memory;
use std::ops::Range;

pub(super) struct Decisions {
    bits: Vec<u8>,
    tally: Scratch,
    /// The sum of the tally for each slot, once one has been asked for.
    doubts: Vec<u32>,
    is_summed: bool,
}

impl Decisions {
    pub fn new(plan: &Plan, rows: usize) -> Self {
        let bits = vec![0; rows * plan.row.bit_bytes()];
        let tally = Scratch::owned(plan.row.stride * plan.value_bytes());
        Self { bits, tally, doubts: vec![0; plan.shape.slots], is_summed: false }
    }

    /// The memory for a program that works on `rows` and decides into `self`.
    pub fn begin<'a, T: bytemuck::Pod>(
        &'a mut self,
        rows: &'a mut Scratch,
        fresh: bool,
    ) -> Memory<'a, T> {
        self.tally.values::<u8>().fill(0);
        self.is_summed = false;
        Memory { rows: rows.values(), bits: &mut self.bits, tally: self.tally.values(), fresh }
    }

    /// The doubt in one frame's decisions, or `u32::MAX` if it is too much to count.
    pub fn doubt(&mut self, plan: &Plan, slot: usize) -> u32 {
        if !std::mem::replace(&mut self.is_summed, true) {
            self.sum_tally(plan);
        }
        self.doubts[slot]
    }

    fn sum_tally(&mut self, plan: &Plan) {
        let lanes = plan.row.lanes;
        match plan.shape.precision {
            Precision::I8 => plan.shape.backend.vectorized(
                #[inline(always)]
                || slots::sum_tally(plan, &self.tally.values()[..lanes], &mut self.doubts),
            ),
            Precision::F32 => {
                let tally = &self.tally.values::<f32>()[..lanes];
                for (slot, doubt) in self.doubts.iter_mut().enumerate() {
                    *doubt = tally[slot..].iter().step_by(plan.shape.slots).sum::<f32>() as u32;
                }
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
        let bytes = plan.row.bit_bytes();
        let runs = runs.map(|rows| &self.bits[rows.start * bytes..rows.end * bytes]);
        plan.shape.backend.vectorized(
            #[inline(always)]
            || slots::gather(plan, runs, slot, output),
        );
    }
}
