//! The LLRs that the engine gives back for the codeword's bits.

use super::{Plan, Sample, input::is_plain_copy};
use crate::bits;
use bytemuck::{cast, cast_slice};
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

/// The frame in an engine that has finished.
#[derive(Clone, Copy)]
pub(super) struct SoftRows<'a, T> {
    plan: &'a Plan,
    /// Both lie by position, and have a vector to spare.
    channel: &'a [T],
    extrinsic: &'a [T],
    lifting: usize,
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
    pub fn new(plan: &'a Plan, memory: &'a [u8], request: SoftRequest<'a>) -> Self {
        let (channel, extrinsic) = (cast_slice(memory), &memory[plan.tree.extrinsic().start..]);
        Self { plan, channel, extrinsic: cast_slice(extrinsic), lifting: plan.lifting, request }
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
                self.read_vector((row, lane), vector, &llr);
                count = 64;
            } else if let Some(vector) = llrs.first_chunk_mut::<16>() {
                // What a short row leaves over is written again.
                count = count.min(16);
                self.read_vector((row, lane), vector, &llr);
            } else {
                self.read_vector::<S, 1>((row, lane), std::array::from_mut(&mut llrs[0]), &llr);
                count = 1;
            }
            llrs = &mut llrs[count..];
            (row, lane) =
                if lane + count < self.lifting { (row, lane + count) } else { (row + 1, 0) };
        }
    }

    /// Those of `llrs` that are past the end of the row mean nothing.
    #[inline(always)]
    fn read_vector<S: Sample, const WIDTH: usize>(
        self,
        (row, lane): (usize, usize),
        llrs: &mut [S; WIDTH],
        llr: impl Fn(Bit<T>) -> S,
    ) {
        let start = self.plan.row_starts[row] as usize + lane;
        let [channel, extrinsic] = [self.channel, self.extrinsic]
            .map(|rows| rows[start..].first_chunk().copied().unwrap_or([T::ZERO; WIDTH]));
        let is_certain = self.plan.always_zero[row];
        let ones = match self.request.codeword {
            Some(words) => bits::spread(bits::word_from(words, row * self.lifting + lane)),
            None => [0; 64],
        };
        for index in 0..WIDTH {
            let (channel, extrinsic, is_one) = (channel[index], extrinsic[index], ones[index] != 0);
            llrs[index] = llr(Bit { channel, extrinsic, is_certain, is_one });
        }
    }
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
