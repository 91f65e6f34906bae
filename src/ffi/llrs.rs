//! The caller's LLRs, of any type, and the options of their frames.

use super::{
    arguments::{Growing, choice, input},
    error::Failure,
    options::qcpolar_frame_options,
};
use crate::{FrameOptions, decode::SampleType, error::check_length};
use std::{ffi::c_void, slice};

/// Each LLR is an `int8_t`, by default with 4 steps to the unit. -128 counts as -127.
pub const QCPOLAR_LLR_I8: u32 = 1;
/// A `uint8_t` soft bit: 0 is a certain bit 0, 127 is erased, and 255 is a certain bit 1. The scale
/// is estimated unless it is stated.
pub const QCPOLAR_LLR_U8: u32 = 2;
/// An `int16_t`. The scale is estimated unless it is stated.
pub const QCPOLAR_LLR_I16: u32 = 3;
/// A `float`. An infinity is a certain bit, and NaN an erased one.
pub const QCPOLAR_LLR_F32: u32 = 4;

pub(super) enum Llrs<'a> {
    I8(&'a [i8]),
    U8(&'a [u8]),
    I16(&'a [i16]),
    F32(&'a [f32]),
}

impl Llrs<'_> {
    /// See the module's contract.
    pub unsafe fn new(llr_type: u32, llrs: *const c_void, count: usize) -> Result<Self, Failure> {
        let types = [
            (QCPOLAR_LLR_I8, SampleType::I8),
            (QCPOLAR_LLR_U8, SampleType::U8),
            (QCPOLAR_LLR_I16, SampleType::I16),
            (QCPOLAR_LLR_F32, SampleType::F32),
        ];
        // SAFETY: the caller promises `count` values of the type that it names.
        Ok(unsafe {
            match choice("llr_type", llr_type, &types)? {
                SampleType::I8 => Self::I8(input("llrs", llrs.cast(), count)?),
                SampleType::U8 => Self::U8(input("llrs", llrs.cast(), count)?),
                SampleType::I16 => Self::I16(input("llrs", llrs.cast(), count)?),
                SampleType::F32 => Self::F32(input("llrs", llrs.cast(), count)?),
            }
        })
    }
}

/// Evaluates `$work` with `$values` as the slice that an [`Llrs`] holds.
macro_rules! with_values {
    ($llrs:expr, $values:ident => $work:expr) => {
        match $llrs {
            Llrs::I8($values) => $work,
            Llrs::U8($values) => $work,
            Llrs::I16($values) => $work,
            Llrs::F32($values) => $work,
        }
    };
}

pub(super) use with_values;

/// The caller's array of `qcpolar_frame_options`, whose elements all have the size of the first.
pub(super) struct OptionList<'a> {
    bytes: &'a [u8],
    element_size: usize,
}

impl OptionList<'_> {
    /// Checks every element, so that a bad one refuses the call before any frame is decoded. See the
    /// module's contract.
    pub unsafe fn new(
        options: *const qcpolar_frame_options,
        count: usize,
        frames: usize,
    ) -> Result<Self, Failure> {
        if count == 0 {
            return Ok(Self { bytes: &[], element_size: 1 });
        } else if count > 1 {
            check_length("frame options", frames, count)?;
        }
        // SAFETY: the caller promises `count` elements of the size that the first one states.
        let list = unsafe {
            let element_size = qcpolar_frame_options::size_of("options", options)?;
            let bytes = input("options", options.cast(), count.saturating_mul(element_size))?;
            Self { bytes, element_size }
        };
        for frame in 0..count {
            FrameOptions::check(slice::from_ref(&list.of_frame(frame)?), 1)?;
        }
        Ok(list)
    }

    /// The options of a call for one frame, which may be null. See the module's contract.
    pub unsafe fn single(options: *const qcpolar_frame_options) -> Result<FrameOptions, Failure> {
        // SAFETY: the caller's obligations are the same.
        unsafe { Self::new(options, usize::from(!options.is_null()), 1) }?.of_frame(0)
    }

    /// The options of the frames from `first` on, as the library takes them. `room` has an element
    /// for each of those frames.
    pub fn of_part<'r>(
        &self,
        first: usize,
        room: &'r mut [FrameOptions],
    ) -> Result<&'r [FrameOptions], Failure> {
        let count = room.len().min(self.bytes.len() / self.element_size);
        for (frame, options) in (first..).zip(&mut room[..count]) {
            *options = self.of_frame(frame)?;
        }
        Ok(&room[..count])
    }

    fn of_frame(&self, frame: usize) -> Result<FrameOptions, Failure> {
        let element = |index| self.bytes.chunks(self.element_size).nth(index);
        let Some(bytes) = element(frame).or(element(0)) else { return Ok(FrameOptions::default()) };
        qcpolar_frame_options::from_bytes("options", bytes)?.parse()
    }
}
