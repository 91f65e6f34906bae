//! The types of the caller's LLRs.

use crate::arrays::Array;
use numpy::{Element, prelude::*};
use qcpolar::InputSample;

/// An element that is decoded without a copy of its array.
pub trait Llr: Element + Copy {
    type Native: InputSample;

    /// The same values in a type that the library reads.
    fn native<'a>(values: &'a [Self], room: &'a mut Vec<Self::Native>) -> &'a [Self::Native];
}

macro_rules! native {
    ($($type:ty),+) => {$(
        impl Llr for $type {
            type Native = Self;

            fn native<'a>(values: &'a [Self], _: &'a mut Vec<Self>) -> &'a [Self] {
                values
            }
        }
    )+};
}

native!(i8, u8, i16, f32);

/// NumPy's default type is narrowed by the workers, a few frames at a time.
impl Llr for f64 {
    type Native = f32;

    fn native<'a>(values: &'a [f64], room: &'a mut Vec<f32>) -> &'a [f32] {
        room.extend(values.iter().map(|&value| value as f32));
        room
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum LlrType {
    I8,
    U8,
    I16,
    F32,
    F64,
}

impl LlrType {
    /// Wide integers come from lists, and count as floats.
    pub fn of(array: &Array) -> Self {
        let dtype = array.dtype();
        match (dtype.kind(), dtype.itemsize()) {
            (b'b' | b'i', 1) => Self::I8,
            (b'u', 1) => Self::U8,
            (b'i', 2) => Self::I16,
            (b'f', 8) => Self::F64,
            _ => Self::F32,
        }
    }
}
