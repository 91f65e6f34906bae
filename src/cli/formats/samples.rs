//! Binary numbers.

use crate::Scale;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::cli) enum NumberType {
    F16,
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    /// Offset binary: 0 is a certain bit 0, 127 is erased, and 255 is a certain bit 1.
    U8,
}

/// How the values of a stream are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::cli) struct Samples {
    pub kind: NumberType,
    pub big_endian: bool,
    /// Whether an integer is unsigned, with its zero in the middle of the range, as a converter's is.
    pub is_offset: bool,
    /// Whether each value is followed by an imaginary part that carries no bit.
    pub skips_imaginary: bool,
}

impl NumberType {
    pub fn bytes(self) -> usize {
        match self {
            NumberType::I8 | NumberType::U8 => 1,
            NumberType::I16 | NumberType::F16 => 2,
            NumberType::F32 | NumberType::I32 => 4,
            NumberType::F64 | NumberType::I64 => 8,
        }
    }
}

impl Samples {
    pub const fn little_endian(kind: NumberType) -> Self {
        Self { kind, big_endian: false, is_offset: false, skips_imaginary: false }
    }

    /// Producers of the other integer types agree on no scale.
    pub fn usual_scale(self) -> Scale {
        match self.kind {
            NumberType::F16 | NumberType::F32 | NumberType::F64 => Scale::Stated(1.0),
            NumberType::I8 if !self.is_offset => Scale::Stated(qcpolar_kernels::STEPS_PER_LLR),
            _ => Scale::Auto,
        }
    }

    /// The bytes for each transmitted bit.
    pub fn bytes(self) -> usize {
        self.kind.bytes() << usize::from(self.skips_imaginary)
    }

    /// Whether the bytes are a slice of this kind as they are.
    pub fn is_native(self, kind: NumberType) -> bool {
        self.kind == kind
            && !self.skips_imaginary
            && !self.is_offset
            && (kind.bytes() == 1 || self.big_endian == cfg!(target_endian = "big"))
    }

    /// Replaces `values` by those in `bytes`.
    pub fn convert(self, bytes: &[u8], values: &mut Vec<f32>) {
        values.clear();
        match self.kind {
            NumberType::F16 => self.each(bytes, values, |bytes| widen(u16::from_le_bytes(bytes))),
            NumberType::F32 => self.each(bytes, values, f32::from_le_bytes),
            NumberType::F64 => self.each(bytes, values, |bytes| f64::from_le_bytes(bytes) as f32),
            NumberType::I8 => {
                self.each(bytes, values, |bytes| i8::from_le_bytes(bytes).max(-127).into())
            }
            NumberType::I16 => self.each(bytes, values, |bytes| i16::from_le_bytes(bytes).into()),
            NumberType::I32 => self.each(bytes, values, |bytes| i32::from_le_bytes(bytes) as f32),
            NumberType::I64 => self.each(bytes, values, |bytes| i64::from_le_bytes(bytes) as f32),
            NumberType::U8 => self.each(bytes, values, |[byte]| 127.0 - f32::from(byte)),
        }
    }

    fn each<const N: usize>(
        self,
        bytes: &[u8],
        values: &mut Vec<f32>,
        read: impl Fn([u8; N]) -> f32,
    ) {
        let numbers = bytes.as_chunks::<N>().0.iter().step_by(self.bytes() / N);
        values.extend(numbers.map(|&(mut number)| {
            if self.big_endian {
                number.reverse();
            }
            number[N - 1] ^= u8::from(self.is_offset) << 7;
            read(number)
        }));
    }
}

/// The value of a half-precision float.
fn widen(half: u16) -> f32 {
    let (sign, rest) = (u32::from(half & 0x8000) << 16, u32::from(half & 0x7FFF) << 13);
    if half & 0x7C00 == 0x7C00 {
        return f32::from_bits(sign | rest | f32::INFINITY.to_bits());
    }
    // The exponents' biases are 15 and 127. A product also gets subnormal values right.
    f32::from_bits(sign | rest) * (1u128 << 112) as f32
}
