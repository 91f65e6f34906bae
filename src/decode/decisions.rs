//! The hard decisions of a program, and the doubt in them.

use super::{Plan, Precision, Scratch};
use crate::bits::Writer;
use qcpolar_kernels::{Llr, Memory};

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
    pub fn begin<'a, T: bytemuck::Pod>(&'a mut self, rows: &'a mut Scratch) -> Memory<'a, T> {
        self.tally.values::<u8>().fill(0);
        Memory { rows: rows.values(), bits: &mut self.bits, tally: self.tally.values() }
    }

    /// The doubt in one frame's decisions, or `u32::MAX` if it is too much to count.
    pub fn doubt(&mut self, plan: &Plan, slot: usize) -> u32 {
        fn lanes<'a, T: Llr>(
            tally: &'a [T],
            plan: &Plan,
            slot: usize,
        ) -> impl Iterator<Item = T> + 'a {
            tally[slot..plan.iteration.lanes()].chunks(plan.shape.slots).map(|lanes| lanes[0])
        }
        match plan.shape.precision {
            Precision::I8 => {
                let lanes = lanes::<i8>(self.tally.values(), plan, slot);
                let (sum, most) =
                    lanes.fold((0, 0), |(sum, most), lane| (sum + lane as u32, lane.max(most)));
                if most == i8::MAX { u32::MAX } else { sum }
            }
            Precision::F32 => lanes::<f32>(self.tally.values(), plan, slot).sum::<f32>() as u32,
        }
    }

    /// Packs one frame's bits of `rows` into `output`.
    pub fn gather(
        &self,
        plan: &Plan,
        slot: usize,
        rows: impl Iterator<Item = usize>,
        output: &mut [u8],
    ) {
        match plan.shape.slots {
            1 => self.gather_among::<1>(plan, slot, rows, output),
            2 => self.gather_among::<2>(plan, slot, rows, output),
            4 => self.gather_among::<4>(plan, slot, rows, output),
            8 => self.gather_among::<8>(plan, slot, rows, output),
            16 => self.gather_among::<16>(plan, slot, rows, output),
            32 => self.gather_among::<32>(plan, slot, rows, output),
            _ => self.gather_among::<64>(plan, slot, rows, output),
        }
    }

    fn gather_among<const SLOTS: usize>(
        &self,
        plan: &Plan,
        slot: usize,
        rows: impl Iterator<Item = usize>,
        output: &mut [u8],
    ) {
        let (per_word, row_words) = (64 / SLOTS, plan.iteration.bit_row_bytes() / 8);
        let in_last_word = plan.lifting - (row_words - 1) * per_word;
        let words = self.bits.as_chunks::<8>().0;
        let frame_bits = |word: &[u8; 8]| every_nth_bit::<SLOTS>(u64::from_be_bytes(*word) << slot);
        let mut writer = Writer::new(output);
        for row in rows {
            if let Some((last, whole)) = words[row * row_words..][..row_words].split_last() {
                whole.iter().for_each(|word| writer.push(frame_bits(word), per_word));
                writer.push(frame_bits(last), in_last_word);
            }
        }
        writer.finish();
    }
}

/// Moves the highest bit and every `N`th after it to the top of the word; the rest is garbage.
#[inline(always)]
fn every_nth_bit<const N: usize>(mut word: u64) -> u64 {
    // Runs of `length` ones that start `N * length` bits apart.
    let runs = |length: usize| {
        let starts = (u64::MAX as u128 / ((1 << (N * length)) - 1)) as u64;
        (starts * (u64::MAX >> (64 - length))).reverse_bits()
    };
    let mut length = 1;
    while N > 1 && N * length < 64 {
        word &= runs(length);
        word |= word << ((N - 1) * length);
        length *= 2;
    }
    word
}
