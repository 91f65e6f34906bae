//! The option structs.

use super::{
    arguments::{Growing, choice, is_unpacked},
    error::{Failure, QCPOLAR_ERROR_ARGUMENT, fail},
};
use crate::{
    Algorithm, DecoderOptions, FrameOptions, Isa, LlrSign, Mode, PoolOptions, Precision, Scale,
    Schedule,
};
use std::time::Duration;

/// A positive LLR means bit 0, as in Arm RAL and srsRAN.
pub const QCPOLAR_POSITIVE_IS_ZERO: u32 = 0;
/// A positive LLR means bit 1.
pub const QCPOLAR_POSITIVE_IS_ONE: u32 = 1;

/// As `llr_scale`: estimate the scale of each frame.
pub const QCPOLAR_SCALE_AUTO: f32 = -1.0;

/// The schedule of successive cancellation, with soft values.
pub const QCPOLAR_DEPTH_FIRST: u32 = 0;
/// The paper's schedule.
pub const QCPOLAR_ROUND_ROBIN: u32 = 1;
/// Along the code's routes. On a code without routes this is depth-first.
pub const QCPOLAR_ROUTED: u32 = 2;

/// Messages are bytes. The input may be of any type.
pub const QCPOLAR_PRECISION_I8: u32 = 0;
/// Messages are floats.
pub const QCPOLAR_PRECISION_F32: u32 = 1;

/// The fastest instruction set of this CPU.
pub const QCPOLAR_ISA_AUTO: u32 = 0;
/// One lane at a time.
pub const QCPOLAR_ISA_SCALAR: u32 = 1;
/// The target's baseline vectors.
pub const QCPOLAR_ISA_PORTABLE: u32 = 2;
/// x86 AVX2.
pub const QCPOLAR_ISA_AVX2: u32 = 3;
/// x86 AVX-512BW.
pub const QCPOLAR_ISA_AVX512: u32 = 4;
/// AArch64 NEON.
pub const QCPOLAR_ISA_NEON: u32 = 5;

/// Belief propagation on the vector engine.
pub const QCPOLAR_BP: u32 = 0;
/// Successive cancellation, as a reference.
pub const QCPOLAR_SC: u32 = 1;
/// Successive cancellation with a list, aided by the CRC if there is one, as a reference.
pub const QCPOLAR_SCL: u32 = 2;
/// Scalar belief propagation with no stop rule, as a reference.
pub const QCPOLAR_PLAIN_BP: u32 = 3;

/// Each thread of a pool decodes frames of its own.
pub const QCPOLAR_MODE_THROUGHPUT: u32 = 0;
/// A pool decodes one frame at a time. Its threads share the work where that pays, which is in f32.
pub const QCPOLAR_MODE_LATENCY: u32 = 1;

/// The settings of a decoder. Start from `QCPOLAR_DECODER_OPTIONS_INIT`; zero is each default but
/// that of `schedule`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_decoder_options {
    /// The size of this struct.
    pub size: u32,
    /// The form of the payloads: `QCPOLAR_BITS_PACKED` or `QCPOLAR_BITS_UNPACKED`.
    pub bits: u32,
    /// `QCPOLAR_POSITIVE_IS_ZERO` or `QCPOLAR_POSITIVE_IS_ONE`.
    pub llr_sign: u32,
    /// Input steps to one unit of LLR, or `QCPOLAR_SCALE_AUTO`. By default 4 for i8 and 1 for f32,
    /// and estimated for i16 and u8.
    pub llr_scale: f32,
    /// The most work for a frame, in whole iterations. By default the code's own budget, or 32.
    pub max_iterations: u32,
    /// The most time for a frame, in microseconds. By default there is no limit.
    pub deadline_us: u32,
    /// Not zero: run all the iterations on every frame.
    pub no_early_stop: u32,
    /// Not zero: short frames share the vectors. That is faster for batches, and slower for one frame.
    pub batch: u32,
    /// `QCPOLAR_ROUTED` (the default), `QCPOLAR_DEPTH_FIRST` or `QCPOLAR_ROUND_ROBIN`.
    pub schedule: u32,
    /// `QCPOLAR_PRECISION_I8` or `QCPOLAR_PRECISION_F32`.
    pub precision: u32,
    /// One of `QCPOLAR_ISA_*`.
    pub isa: u32,
    /// `QCPOLAR_BP`, `QCPOLAR_SC`, `QCPOLAR_SCL` or `QCPOLAR_PLAIN_BP`.
    pub algorithm: u32,
    /// SCL's list size, up to 256. By default 8.
    pub list: u32,
    /// Not zero: SC and SCL use min-sum updates, and not exact ones.
    pub min_sum: u32,
    /// Not zero: each result gets `snr_db` and `channel_errors`, at the cost of an encoding.
    pub measure_channel: u32,
    /// The iterations that a frame may take on average, from 1 to 10,000. What easy frames leave is
    /// saved for hard ones. By default there is no limit, except in a receiver.
    pub pace: f32,
    /// Not zero: a frame that i8 messages cannot finish gets no last attempt with finer ones. That
    /// saves memory, and loses a few more frames.
    pub no_fine_retry: u32,
}

impl Growing for qcpolar_decoder_options {
    const SIZES: &'static [usize] = &[44, 60, 68];
}

pub(super) const ISAS: [(u32, Isa); 6] = [
    (QCPOLAR_ISA_AUTO, Isa::Auto),
    (QCPOLAR_ISA_SCALAR, Isa::Scalar),
    (QCPOLAR_ISA_PORTABLE, Isa::Portable),
    (QCPOLAR_ISA_AVX2, Isa::Avx2),
    (QCPOLAR_ISA_AVX512, Isa::Avx512),
    (QCPOLAR_ISA_NEON, Isa::Neon),
];

/// `None` for zero.
fn scale(llr_scale: f32) -> Option<Scale> {
    match llr_scale {
        0.0 => None,
        QCPOLAR_SCALE_AUTO => Some(Scale::Auto),
        steps => Some(Scale::Stated(steps)),
    }
}

/// `None` for zero.
pub(super) fn time_limit(microseconds: u32) -> Option<Duration> {
    (microseconds > 0).then(|| Duration::from_micros(microseconds.into()))
}

impl qcpolar_decoder_options {
    /// Null means the defaults. See the module's contract.
    pub(super) unsafe fn read_or_default(pointer: *const Self) -> Result<Self, Failure> {
        // SAFETY: the caller's obligations are the same.
        let options = unsafe { Self::read("options", pointer) }?;
        Ok(if pointer.is_null() { Self { schedule: QCPOLAR_ROUTED, ..options } } else { options })
    }

    /// Also returns whether payloads are unpacked.
    pub(super) fn parse(&self) -> Result<(DecoderOptions, bool), Failure> {
        let algorithms = [
            (QCPOLAR_BP, Algorithm::Bp),
            (QCPOLAR_SC, Algorithm::Sc),
            (QCPOLAR_SCL, Algorithm::Scl),
            (QCPOLAR_PLAIN_BP, Algorithm::PlainBp),
        ];
        let signs = [
            (QCPOLAR_POSITIVE_IS_ZERO, LlrSign::PositiveIsZero),
            (QCPOLAR_POSITIVE_IS_ONE, LlrSign::PositiveIsOne),
        ];
        let schedules = [
            (QCPOLAR_DEPTH_FIRST, Schedule::DepthFirst),
            (QCPOLAR_ROUND_ROBIN, Schedule::RoundRobin),
            (QCPOLAR_ROUTED, Schedule::Routed),
        ];
        let precisions =
            [(QCPOLAR_PRECISION_I8, Precision::I8), (QCPOLAR_PRECISION_F32, Precision::F32)];
        let defaults = DecoderOptions::default();
        let options = DecoderOptions {
            llr_sign: choice("llr_sign", self.llr_sign, &signs)?,
            llr_scale: scale(self.llr_scale).unwrap_or_default(),
            max_iterations: if self.max_iterations == 0 {
                defaults.max_iterations
            } else {
                self.max_iterations as usize
            },
            use_code_budget: self.max_iterations == 0,
            deadline: time_limit(self.deadline_us),
            early_stop: self.no_early_stop == 0,
            pace: (self.pace != 0.0).then_some(self.pace.into()),
            fine_retry: self.no_fine_retry == 0,
            batch: self.batch != 0,
            schedule: choice("schedule", self.schedule, &schedules)?,
            precision: choice("precision", self.precision, &precisions)?,
            isa: choice("isa", self.isa, &ISAS)?,
            algorithm: choice("algorithm", self.algorithm, &algorithms)?,
            list: if self.list == 0 { defaults.list } else { self.list as usize },
            min_sum: self.min_sum != 0,
            measure_channel: self.measure_channel != 0,
        };
        Ok((options, is_unpacked(self.bits)?))
    }
}

/// The settings of one frame. Start from `QCPOLAR_FRAME_OPTIONS_INIT`; zero leaves the decoder's.
/// In an array, only the first element needs its `size`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_frame_options {
    /// The size of this struct.
    pub size: u32,
    /// Input steps to one unit of LLR, or `QCPOLAR_SCALE_AUTO`.
    pub llr_scale: f32,
    /// In place of that: the values are BPSK symbols of +1 and -1, with noise of this variance.
    pub noise_variance: f32,
    /// The most work, in whole iterations.
    pub max_iterations: u32,
    /// The most time, in microseconds.
    pub deadline_us: u32,
}

impl Growing for qcpolar_frame_options {
    const SIZES: &'static [usize] = &[20];
}

impl qcpolar_frame_options {
    pub(super) fn parse(&self) -> Result<FrameOptions, Failure> {
        let noise =
            (self.noise_variance != 0.0).then_some(Scale::NoiseVariance(self.noise_variance));
        if noise.is_some() && self.llr_scale != 0.0 {
            return Err(fail(
                QCPOLAR_ERROR_ARGUMENT,
                "set `llr_scale` or `noise_variance`, and not both",
            ));
        }
        Ok(FrameOptions {
            llr_scale: scale(self.llr_scale).or(noise),
            max_iterations: (self.max_iterations > 0).then_some(self.max_iterations as usize),
            deadline: time_limit(self.deadline_us),
        })
    }
}

/// The settings of a pool. Start from `QCPOLAR_POOL_OPTIONS_INIT`; zero is each default.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_pool_options {
    /// The size of this struct.
    pub size: u32,
    /// By default, one for each core that the CPU set and the CPU quota allow.
    pub threads: u32,
    /// `QCPOLAR_MODE_THROUGHPUT` or `QCPOLAR_MODE_LATENCY`.
    pub mode: u32,
    /// Not zero: leave the threads unpinned. Without a list of cores, they are pinned only if there
    /// is one for each core.
    pub no_pin: u32,
    /// Not zero: `deadline_us` includes the time that a submitted frame waits in the queue.
    pub deadline_from_submission: u32,
}

impl Growing for qcpolar_pool_options {
    const SIZES: &'static [usize] = &[16, 20];
}

impl qcpolar_pool_options {
    pub(super) fn parse(&self, cores: &[u32]) -> Result<PoolOptions, Failure> {
        Ok(PoolOptions {
            threads: (self.threads > 0).then_some(self.threads as usize),
            cores: cores.iter().map(|&core| core as usize).collect(),
            pin: self.no_pin == 0,
            deadline_from_submission: self.deadline_from_submission != 0,
            mode: choice(
                "mode",
                self.mode,
                &[
                    (QCPOLAR_MODE_THROUGHPUT, Mode::Throughput),
                    (QCPOLAR_MODE_LATENCY, Mode::Latency),
                ],
            )?,
        })
    }
}
