//! The settings of a decoder.

use crate::{
    code::Code,
    decode::{Precision, Schedule, Shape},
    error::{Error, check_count},
    limits,
    named::named,
};
use qcpolar_kernels::{Backend, Instructions};
use std::{str::FromStr, time::Duration};

/// The decoding algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Algorithm {
    /// Belief propagation on the vector engine.
    #[default]
    Bp,
    /// Successive cancellation, as a reference.
    Sc,
    /// Successive cancellation with a list, aided by the CRC if there is one, as a reference.
    Scl,
    /// Scalar belief propagation in f64 with no stop rule, as a reference.
    PlainBp,
}

named!(Algorithm, "algorithm": Bp = "bp", Sc = "sc", Scl = "scl", PlainBp = "plain-bp");

/// The instruction set of the engine. With `i8` messages, all give the same bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Isa {
    /// The fastest that this CPU has.
    #[default]
    Auto,
    /// One lane at a time.
    Scalar,
    /// The target's baseline vectors.
    Portable,
    /// x86 AVX2.
    Avx2,
    /// x86 AVX-512BW.
    Avx512,
    /// AArch64 NEON.
    Neon,
}

named!(Isa, "isa": Auto = "auto", Scalar = "scalar", Portable = "portable", Avx2 = "avx2", Avx512 = "avx512", Neon = "neon");

impl Isa {
    /// The instruction sets of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Isa> {
        Backend::available().map(Isa::of)
    }

    pub(crate) fn of(backend: Backend) -> Isa {
        match backend.instructions() {
            Instructions::Scalar => Isa::Scalar,
            Instructions::Portable => Isa::Portable,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => Isa::Avx2,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => Isa::Avx512,
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => Isa::Neon,
        }
    }

    fn backend(self) -> Result<Backend, Error> {
        if self == Isa::Auto {
            return Ok(Backend::widest());
        }
        Backend::available().find(|&backend| Isa::of(backend) == self).ok_or_else(|| {
            let present: Vec<_> = Isa::available().map(Isa::name).collect();
            Error::option(
                "isa",
                format!("this CPU has no {}; it has {}", self.name(), present.join(", ")),
            )
        })
    }
}

/// Which bit a positive LLR stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum LlrSign {
    /// `ln(P(0) / P(1))`.
    #[default]
    #[cfg_attr(feature = "cli", value(aliases = ["normal", "zero"]))]
    PositiveIsZero,
    /// `ln(P(1) / P(0))`, as in Sionna and GNU Radio's floats. Soft bits as `u8` do not need it.
    #[cfg_attr(feature = "cli", value(aliases = ["inverted", "one"]))]
    PositiveIsOne,
}

named!(LlrSign, "llr-sign": PositiveIsZero = "positive-is-zero", PositiveIsOne = "positive-is-one");

/// How the input's values relate to true LLRs. Belief propagation depends on it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// An `f32` is the LLR, and an `i8` is four times the LLR. Other types are estimated.
    #[default]
    Standard,
    /// A value is this many times the LLR.
    Stated(f32),
    /// Estimated for each frame. The values must be proportional to LLRs, of any modulation.
    Auto,
    /// The values are BPSK symbols of ±1, with noise of this variance.
    NoiseVariance(f32),
}

impl Scale {
    /// The steps to one unit of LLR, if they are stated.
    pub(crate) fn steps(self) -> Option<f32> {
        match self {
            Self::Stated(steps) => Some(steps),
            Self::NoiseVariance(variance) => Some(variance / 2.0),
            Self::Standard | Self::Auto => None,
        }
    }

    pub(super) fn check(self) -> Result<(), Error> {
        let (option, value) = match self {
            Self::Stated(steps) => ("llr-scale", steps),
            Self::NoiseVariance(variance) => ("noise-variance", variance),
            Self::Standard | Self::Auto => return Ok(()),
        };
        if (1e-30..=1e30).contains(&value) {
            return Ok(());
        }
        Err(Error::option(option, format!("must be positive and finite, not {value}")))
    }
}

/// Reads `standard`, `auto`, or the number of steps to one unit of LLR.
impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal = |_| {
            Error::option("llr-scale", format!("must be standard, auto or a number, not {text:?}"))
        };
        let scale = match text.trim() {
            "standard" => Self::Standard,
            "auto" => Self::Auto,
            number => Self::Stated(number.parse().map_err(refusal)?),
        };
        scale.check().map(|()| scale)
    }
}

/// The settings of a [`Decoder`](crate::Decoder). The default is the tuned path; change its fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DecoderOptions {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// BP's order of updates.
    pub schedule: Schedule,
    /// The type of BP's messages. The input may be of either type.
    pub precision: Precision,
    /// BP's instruction set.
    pub isa: Isa,
    /// The budget of work for a frame, in whole iterations, from 1 to 10,000. The default is 32.
    pub max_iterations: usize,
    /// Whether a code that states a budget of its own gets that, for as long as `max_iterations` is
    /// left at 32. The `-v2` codes state one. The default is true.
    pub use_code_budget: bool,
    /// Whether BP stops once a frame checks out. The default is true.
    pub early_stop: bool,
    /// BP's budget of time for a frame. The first iteration always runs. The reference decoders
    /// refuse it.
    pub deadline: Option<Duration>,
    /// The iterations that a frame may take on average, from 1 to 10,000. What easy frames leave is
    /// saved for hard ones, up to one frame's whole budget. Each decoder, and each worker of a pool,
    /// keeps its own account. The default is no limit, except in a [`Receiver`](crate::Receiver).
    pub pace: Option<f64>,
    /// Whether a frame that `i8` messages cannot finish is tried again in `f32`. It takes a code
    /// with several routes, a budget of 400 or more, and four times the memory on top. The default
    /// is true.
    pub fine_retry: bool,
    /// Whether the frames of a call share vectors, if Q is 2, 4, 8 or 16. That is up to several times
    /// as fast, and takes more memory. The results are the same.
    pub batch: bool,
    /// SCL's list size, from 1 to 256. The default is 8.
    pub list: usize,
    /// Whether SC and SCL use min-sum updates and not exact ones.
    pub min_sum: bool,
    /// The sign of the input and of the soft output.
    pub llr_sign: LlrSign,
    /// The scale of the input and, if it is stated, of the soft output.
    pub llr_scale: Scale,
    /// Whether each report gets an SNR and a count of channel errors. That takes an encoding and a
    /// pass over the LLRs, so the default is false.
    pub measure_channel: bool,
}

const DEFAULT_ITERATIONS: usize = 32;

impl Default for DecoderOptions {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            schedule: Schedule::default(),
            precision: Precision::default(),
            isa: Isa::default(),
            max_iterations: DEFAULT_ITERATIONS,
            use_code_budget: true,
            early_stop: true,
            deadline: None,
            pace: None,
            fine_retry: true,
            batch: false,
            list: 8,
            min_sum: false,
            llr_sign: LlrSign::default(),
            llr_scale: Scale::default(),
            measure_channel: false,
        }
    }
}

impl DecoderOptions {
    /// Refuses what a decoder would, without the work of making one.
    pub(crate) fn check(&self, code: &Code) -> Result<(), Error> {
        self.for_code(code).shape(code).map(drop)
    }

    /// The same options, with the schedule and the budget that they mean for this code.
    pub(crate) fn for_code(&self, code: &Code) -> Self {
        let (definition, mut options) = (code.definition(), self.clone());
        if self.schedule == Schedule::Routed && definition.routes.is_none() {
            options.schedule = Schedule::DepthFirst;
        }
        // A code's budget is meant for its routes, so adding them changes no other schedule.
        let skips_routes = self.schedule != Schedule::Routed && definition.routes.is_some();
        let is_default = std::mem::take(&mut options.use_code_budget)
            && self.max_iterations == DEFAULT_ITERATIONS;
        if is_default && !skips_routes {
            options.max_iterations = definition.iterations.unwrap_or(DEFAULT_ITERATIONS);
        }
        options
    }

    /// Checks the options against a code, and gives the engine's shape.
    pub(super) fn shape(&self, code: &Code) -> Result<Shape, Error> {
        check_count("iterations", self.max_iterations, limits::ITERATIONS)?;
        check_count("list", self.list, limits::LIST)?;
        if self.algorithm == Algorithm::Scl {
            let longest = limits::LIST_BITS / code.graph().codeword_bits();
            check_count("list", self.list, longest)?;
        }
        self.llr_scale.check()?;
        let paces = 1.0..=limits::ITERATIONS as f64;
        if let Some(pace) = self.pace.filter(|pace| !paces.contains(pace)) {
            let reason = format!("must be from 1 to {}, not {pace}", limits::ITERATIONS);
            return Err(Error::option("pace", reason));
        }
        self.check_limits_apply()?;
        Ok(Shape {
            schedule: self.schedule,
            precision: self.precision,
            backend: self.isa.backend()?,
        })
    }

    /// The reference decoders always run to their end, so they could not keep a deadline or a pace.
    pub(super) fn check_limits_apply(&self) -> Result<(), Error> {
        let limit = self.deadline.map(|_| "deadline").or(self.pace.map(|_| "pace"));
        match limit.filter(|_| self.algorithm != Algorithm::Bp) {
            Some(limit) => Err(Error::option(
                limit,
                format!("is for `bp`, and `{}` cannot keep it", self.algorithm),
            )),
            None => Ok(()),
        }
    }
}
