//! The LLRs that the engine gives back for the codeword's bits.

use super::{Plan, Sample, input::is_plain_copy, plan::Extrinsic};
use crate::bits;
use bytemuck::cast;
use qcpolar_kernels::{Llr, STEPS_PER_LLR};

/// Which LLRs are wanted.
#[derive(Clone, Copy)]
pub(crate) struct SoftRequest<'a> {
    /// The bits whose signs the posterior must have, if they are known, and a word to spare.
    pub codeword: Option<&'a [u64]>,
    /// Whether each bit's own input is taken out.
    pub is_extrinsic: bool,
    /// What turns the caller's values into units of LLR.
    pub gain: f32,
}

/// The frame in slot 0, after the plan's finish.
#[derive(Clone, Copy)]
pub(super) struct SoftRows<'a, T> {
    extrinsic: &'a [Extrinsic],
    values: &'a [T],
    lifting: usize,
    stride: usize,
    spacing: usize,
    request: SoftRequest<'a>,
}

/// What is known of one bit.
#[derive(Clone, Copy)]
struct Bit<T> {
    channel: T,
    extrinsic: T,
    /// The code makes it zero, and `extrinsic` does not count.
    is_certain: bool,
    is_one: bool,
}

impl<'a, T: Llr> SoftRows<'a, T> {
    pub fn new(plan: &'a Plan, values: &'a [T], request: SoftRequest<'a>) -> Self {
        let (lifting, stride) = (plan.lifting, plan.row.stride);
        let spacing = plan.shape.spacing(lifting);
        Self { extrinsic: &plan.extrinsic, values, lifting, stride, spacing, request }
    }

    /// Fills `llrs` with those of the codeword's bits from `start` on.
    #[inline(always)]
    pub fn read<S: Sample>(self, start: usize, llrs: &mut [S]) {
        let request = self.request;
        if is_plain_copy::<S, T>(request.gain * T::UNIT) {
            self.read_with(
                start,
                llrs,
                #[inline(always)]
                |bit| cast(request.in_steps(bit)),
            );
        } else {
            self.read_with(
                start,
                llrs,
                #[inline(always)]
                |bit| request.scaled(bit),
            );
        }
    }

    #[inline(always)]
    fn read_with<S: Sample>(self, start: usize, mut llrs: &mut [S], llr: impl Fn(Bit<T>) -> S) {
        let (mut row, mut lane) = (start / self.lifting, start % self.lifting);
        while !llrs.is_empty() {
            let mut count = llrs.len().min(self.lifting - lane);
            if count >= 64
                && let Some(vector) = llrs.first_chunk_mut::<64>()
            {
                self.read_vector((row, lane), 64, vector, &llr);
                count = 64;
            } else if let Some(vector) = llrs.first_chunk_mut::<16>() {
                // What a short row leaves over is written again.
                count = count.min(16);
                self.read_vector((row, lane), count, vector, &llr);
            } else {
                self.read_vector::<S, 1>((row, lane), 1, std::array::from_mut(&mut llrs[0]), &llr);
                count = 1;
            }
            llrs = &mut llrs[count..];
            (row, lane) =
                if lane + count < self.lifting { (row, lane + count) } else { (row + 1, 0) };
        }
    }

    /// Only the first `count` of `llrs` mean anything.
    #[inline(always)]
    fn read_vector<S: Sample, const WIDTH: usize>(
        self,
        (row, lane): (usize, usize),
        count: usize,
        llrs: &mut [S; WIDTH],
        llr: impl Fn(Bit<T>) -> S,
    ) {
        let channel = self.lanes::<WIDTH>(row, lane, count);
        let (extrinsic, is_certain) = match self.extrinsic[row] {
            Extrinsic::Zero => ([T::ZERO; WIDTH], false),
            Extrinsic::Infinite => ([T::ZERO; WIDTH], true),
            Extrinsic::Stored(at) => (self.lanes(at, lane, count), false),
        };
        let ones = match self.request.codeword {
            Some(words) => bits::spread(bits::word_from(words, row * self.lifting + lane)),
            None => [0; 64],
        };
        for index in 0..WIDTH {
            let (channel, extrinsic, is_one) = (channel[index], extrinsic[index], ones[index] != 0);
            llrs[index] = llr(Bit { channel, extrinsic, is_certain, is_one });
        }
    }

    /// `count` lanes of a row of memory.
    #[inline(always)]
    fn lanes<const WIDTH: usize>(self, row: usize, first: usize, count: usize) -> [T; WIDTH] {
        let values = &self.values[row * self.stride + first * self.spacing..];
        match values.first_chunk() {
            Some(&vector) if self.spacing == 1 => vector,
            _ => spaced(values, self.spacing, count),
        }
    }
}

/// It is a call of its own, so that the vectors of the usual case stay in registers.
#[inline(never)]
fn spaced<T: Llr, const WIDTH: usize>(values: &[T], spacing: usize, count: usize) -> [T; WIDTH] {
    let mut vector = [T::ZERO; WIDTH];
    let lanes = vector[..count].iter_mut().zip(values.iter().step_by(spacing));
    lanes.for_each(|(into, &value)| *into = value);
    vector
}

impl SoftRequest<'_> {
    /// The posterior has the sign of a known codeword, and a magnitude that is not rounded to zero.
    #[inline(always)]
    fn scaled<S: Sample, T: Llr>(self, bit: Bit<T>) -> S {
        let least = if S::IS_INTEGER { self.gain.abs() } else { 1.0 / STEPS_PER_LLR };
        let least = if self.codeword.is_some() { least } else { f32::NEG_INFINITY };
        let extrinsic = if bit.is_certain { 2.0 * T::CERTAIN.into() } else { bit.extrinsic.into() };
        let channel = bit.channel.into() / T::UNIT;
        let sum = channel + extrinsic / T::UNIT;
        let as_one = if sum < -least { sum } else { -least };
        let as_zero = if sum > least { sum } else { least };
        let posterior = if bit.is_one { as_one } else { as_zero };
        let llr = (posterior - if self.is_extrinsic { channel } else { 0.0 }) / self.gain;
        S::of_value(llr)
    }

    /// What [`Self::scaled`] gives if the caller's steps are the engine's, in a quarter of the room.
    #[inline(always)]
    fn in_steps<T: Llr>(self, bit: Bit<T>) -> i8 {
        let mask = |condition: bool| -i8::from(condition);
        let (channel, extrinsic): (i8, i8) = (cast(bit.channel), cast(bit.extrinsic));
        let own = channel & mask(self.is_extrinsic);
        let free = extrinsic.saturating_add(channel ^ own).max(127 ^ mask(!bit.is_certain));
        let as_one = free.min((-1i8).saturating_sub(own));
        let as_zero = free.max(1i8.saturating_sub(own).min(127 ^ mask(self.codeword.is_none())));
        let (llr, flip) = (if bit.is_one { as_one } else { as_zero }, mask(self.gain < 0.0));
        (llr.max(-127) ^ flip).wrapping_sub(flip)
    }
}
