//! Lanes as a plain array. With `i8` this is the scalar back end. With `f32` it serves every back
//! end: the compiler vectorizes the loops for the instruction set that they are inlined into.

use crate::{Llr, lanes::Lanes};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Array<T, const WIDTH: usize>([T; WIDTH]);

impl<T: Llr, const WIDTH: usize> Array<T, WIDTH> {
    #[inline(always)]
    fn zip(mut self, other: Self, operation: impl Fn(T, T) -> T) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }
}

impl<T: Llr, const WIDTH: usize> Lanes for Array<T, WIDTH> {
    type Llr = T;
    const WIDTH: usize = WIDTH;

    #[inline(always)]
    fn filled(self, value: T) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, T::add)
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        Self(core::array::from_fn(|lane| {
            if mask.0[lane] == T::ZERO { other.0[lane] } else { self.0[lane] }
        }))
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        self.zip(
            other,
            #[inline(always)]
            |a, b| a.box_plus(b),
        )
    }

    #[inline(always)]
    fn flip(self, by: Self) -> Self {
        self.zip(by, T::flip)
    }

    #[inline(always)]
    fn total(self) -> u32 {
        self.0.iter().map(|&lane| lane.into()).sum::<f32>() as u32
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        self.zip(self, |value, _| value.doubt(margin))
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        let mut mask = 0;
        for lane in 0..WIDTH {
            mask |= u64::from(self.0[lane] < T::ZERO) << (lane ^ 7);
        }
        bits.copy_from_slice(&mask.to_le_bytes()[..WIDTH / 8]);
    }
}
