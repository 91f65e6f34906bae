//! The types of the caller's LLRs.

use qcpolar_kernels::{Llr, STEPS_PER_LLR};

pub(crate) use sealed::{Input, SampleType};

mod sealed {
    /// Names a type of input where there is no type parameter.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum SampleType {
        I8,
        U8,
        I16,
        F32,
    }

    pub trait Input: bytemuck::Pod + Send + Sync {
        const TYPE: SampleType;
        /// The usual steps to one unit of LLR, if producers of this type agree on any.
        const STANDARD_STEPS: Option<f32>;

        /// In steps, and positive for bit 0.
        fn value(self) -> f32;
    }

    /// Keeps the kernels' trait out of the public API.
    pub trait Output: qcpolar_kernels::Llr {
        /// An integer is rounded and saturated. A float keeps its whole range.
        fn of_value(value: f32) -> Self;
    }
}

/// A type of LLR that the library reads and writes: `i8` or `f32`.
///
/// By default a positive value means bit 0, an `f32` is `ln(P(0) / P(1))`, and an `i8` is four
/// times that. An infinity is a certain bit, NaN is an erased one, and -128 counts as -127.
pub trait Sample: InputSample + sealed::Output {}

/// A type of LLR that [`Decoder::decode_with`](crate::Decoder::decode_with) reads: a [`Sample`],
/// `i16` or `u8`. The scale of the last two is estimated unless it is stated.
///
/// A `u8` is a soft bit as in GNU Radio: 0 is a certain bit 0, 127 is erased, and 255 is a certain 1.
pub trait InputSample: sealed::Input {}

macro_rules! input {
    ($type:ty, $name:ident, $steps:expr, $value:expr) => {
        impl InputSample for $type {}

        impl sealed::Input for $type {
            const TYPE: SampleType = SampleType::$name;
            const STANDARD_STEPS: Option<f32> = $steps;

            #[inline(always)]
            fn value(self) -> f32 {
                $value(self)
            }
        }
    };
}

input!(i8, I8, Some(STEPS_PER_LLR), |llr: i8| f32::from(llr.max(-127)));
input!(u8, U8, None, |soft_bit| 127.0 - f32::from(soft_bit));
input!(i16, I16, None, f32::from);
input!(f32, F32, Some(1.0), std::convert::identity);

impl Sample for i8 {}
impl Sample for f32 {}

impl sealed::Output for i8 {
    #[inline(always)]
    fn of_value(value: f32) -> i8 {
        i8::saturate(value)
    }
}

impl sealed::Output for f32 {
    #[inline(always)]
    fn of_value(value: f32) -> f32 {
        value
    }
}
