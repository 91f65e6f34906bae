//! Converts the caller's LLRs to the engine's.

use super::{InputSample, SampleType, sample::Input};
use bytemuck::cast_slice;
use qcpolar_kernels::{Backend, Llr};

/// The caller's LLRs, of any type. What takes them so is compiled only once.
#[derive(Clone, Copy)]
pub(crate) enum Llrs<'a> {
    I8(&'a [i8]),
    U8(&'a [u8]),
    I16(&'a [i16]),
    F32(&'a [f32]),
}

impl<'a> Llrs<'a> {
    pub fn of<S: InputSample>(llrs: &'a [S]) -> Self {
        match S::TYPE {
            SampleType::I8 => Self::I8(cast_slice(llrs)),
            SampleType::U8 => Self::U8(cast_slice(llrs)),
            SampleType::I16 => Self::I16(cast_slice(llrs)),
            SampleType::F32 => Self::F32(cast_slice(llrs)),
        }
    }

    /// In steps, and positive for bit 0.
    pub fn value(self, index: usize) -> f32 {
        match self {
            Self::I8(llrs) => llrs[index].value(),
            Self::U8(llrs) => llrs[index].value(),
            Self::I16(llrs) => llrs[index].value(),
            Self::F32(llrs) => llrs[index].value(),
        }
    }

    /// Sets `target` to the values times `gain`, saturated.
    pub(super) fn convert<T: Llr>(self, backend: Backend, gain: f32, target: &mut [T]) {
        backend.vectorized(
            #[inline(always)]
            || match self {
                Self::I8(source) => convert(source, gain, target),
                Self::U8(source) => convert(source, gain, target),
                Self::I16(source) => convert(source, gain, target),
                Self::F32(source) => convert(source, gain, target),
            },
        );
    }
}

/// Whether [`convert`] only raises -128 to -127, and changes the signs for a negative `gain`.
#[inline(always)]
pub(super) fn is_plain_copy<S: InputSample, T: Llr>(gain: f32) -> bool {
    S::TYPE == SampleType::I8 && T::IS_INTEGER && gain.abs() == 1.0
}

#[inline(always)]
fn convert<S: InputSample, T: Llr>(source: &[S], gain: f32, target: &mut [T]) {
    if is_plain_copy::<S, T>(gain) {
        let flip = if gain < 0.0 { -1 } else { 0 };
        let pairs =
            bytemuck::cast_slice_mut::<T, i8>(target).iter_mut().zip(cast_slice::<S, i8>(source));
        for (into, &llr) in pairs {
            *into = (llr.max(-127) ^ flip).wrapping_sub(flip);
        }
    } else {
        for (into, llr) in target.iter_mut().zip(source) {
            *into = T::saturate(llr.value() * gain);
        }
    }
}
