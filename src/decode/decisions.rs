//! The hard decisions of a program, and the doubt in them.

use super::{Plan, Precision, Scratch, slots};
use qcpolar_kernels::Memory;
use std::ops::Range;

pub(super) struct Decisions {
    bits: Vec<u8>,
    /// The bits of the run before.
    previous: Vec<u8>,
    /// Room for one row of bits, and for one frame's part of it.
    changes: [Vec<u8>; 2],
    tally: Scratch,
    /// The sum of the tally for each slot, once one has been asked for.
    doubts: Vec<u32>,
    is_summed: bool,
}

impl Decisions {
    pub fn new(plan: &Plan, rows: usize) -> Self {
        let bits = vec![0; rows * plan.row.bit_bytes()];
        let tally = Scratch::owned(plan.row.stride * plan.value_bytes());
        let changes = [plan.row.bit_bytes(), plan.lifting.div_ceil(8)].map(|bytes| vec![0; bytes]);
        Self {
            previous: bits.clone(),
            bits,
            changes,
            tally,
            doubts: vec![0; plan.shape.slots],
            is_summed: false,
        }
    }

    /// The memory for a program that works on `rows` and decides into `self`.
    pub fn begin<'a, T: bytemuck::Pod>(
        &'a mut self,
        rows: &'a mut Scratch,
        write_mask: Option<usize>,
    ) -> Memory<'a, T> {
        self.tally.values::<u8>().fill(0);
        self.is_summed = false;
        Memory { rows: rows.values(), bits: &mut self.bits, tally: self.tally.values(), write_mask }
    }

    /// Sets the bits aside for [`Self::repeats`]. The next run must decide every row.
    pub fn keep_previous(&mut self) {
        std::mem::swap(&mut self.bits, &mut self.previous);
    }

    /// The doubt in one frame's decisions, or `u32::MAX` if it is too much to count.
    #[inline]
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

    /// Whether one frame's bits are those of the run before.
    pub fn repeats(&mut self, plan: &Plan, slot: usize) -> bool {
        let [row, own] = &mut self.changes;
        let (bits, previous) = (self.bits.chunks(row.len()), self.previous.chunks(row.len()));
        // Decisions that are still moving differ within the first few rows.
        bits.zip(previous).all(|(bits, previous)| {
            bits == previous || {
                row.iter_mut()
                    .zip(bits.iter().zip(previous))
                    .for_each(|(into, (a, b))| *into = a ^ b);
                slots::gather(plan, std::iter::once(&row[..]), slot, own);
                own.iter().all(|&byte| byte == 0)
            }
        })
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
