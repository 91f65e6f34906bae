//! Rows that are longer or shorter than a register, as vectors that rotate.

use crate::lanes::{Lanes, Rotate, Shuffle};

/// A row of two vectors.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Pair<V>([V; 2]);

/// Implements methods that do the same to both halves.
macro_rules! on_both {
    ($($method:ident ( $($vector:ident),* ; $($scalar:ident : $type:ty),* ))*) => {$(
        #[inline(always)]
        fn $method(self $(, $vector: Self)* $(, $scalar: $type)*) -> Self {
            let [low, high] = self.0;
            Self([
                low.$method($($vector.0[0],)* $($scalar)*),
                high.$method($($vector.0[1],)* $($scalar)*),
            ])
        }
    )*};
}

impl<V: Lanes<Llr = i8>> Lanes for Pair<V> {
    type Llr = i8;
    const WIDTH: usize = 2 * V::WIDTH;

    on_both!(
        filled(; value: i8) add(other;) box_plus(other;) flip(by;) doubt(; margin: u8)
        blend(other, mask;)
    );

    #[inline(always)]
    fn total(self) -> u32 {
        self.0[0].total() + self.0[1].total()
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        let (low, high) = bits.split_at_mut(V::WIDTH / 8);
        self.0[0].write_signs(low);
        self.0[1].write_signs(high);
    }
}

impl<V: Rotate> Rotate for Pair<V> {
    #[inline(always)]
    unsafe fn rotate(self, by: usize) -> Self {
        Self(V::rotate_pair(self.0, by))
    }
}

impl<V: Shuffle> Shuffle for Pair<V> {
    on_both!(shuffle(order;) shuffle_sixteens(; order: &[i8; 16]));
}

/// A row in the first `LANES` lanes of a vector: at most 16, and a power of two.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Narrow<V, const LANES: usize>(V);

/// Implements methods that leave it to the vector inside.
macro_rules! on_the_vector {
    ($($method:ident ( $($vector:ident),* ; $($scalar:ident : $type:ty),* ))*) => {$(
        #[inline(always)]
        fn $method(self $(, $vector: Self)* $(, $scalar: $type)*) -> Self {
            Self(self.0.$method($($vector.0,)* $($scalar)*))
        }
    )*};
}

impl<V: Shuffle, const LANES: usize> Lanes for Narrow<V, LANES> {
    type Llr = i8;
    const WIDTH: usize = LANES;

    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        let mut values = [0; 32];
        // SAFETY: the caller guarantees the back end and the row, and no vector here is wider.
        unsafe {
            source.copy_to_nonoverlapping(values[..V::WIDTH].as_mut_ptr(), LANES);
            Self(V::load(values.as_ptr()))
        }
    }

    #[inline(always)]
    unsafe fn store(self, target: *mut i8) {
        // SAFETY: the vector starts with the row, for which the caller has room.
        unsafe { target.copy_from_nonoverlapping((&raw const self).cast(), LANES) }
    }

    on_the_vector!(
        filled(; value: i8) add(other;) box_plus(other;) flip(by;) doubt(; margin: u8)
        blend(other, mask;)
    );

    #[inline(always)]
    fn total(self) -> u32 {
        self.0.first_lanes(LANES, self.0.filled(0)).total()
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        let mut all = [0; 4];
        self.0.write_signs(&mut all[..V::WIDTH / 8]);
        all[0] &= 0xFF << 8usize.saturating_sub(LANES);
        bits.copy_from_slice(&all[..LANES.div_ceil(8)]);
    }
}

impl<V: Shuffle, const LANES: usize> Rotate for Narrow<V, LANES> {
    #[inline(always)]
    unsafe fn rotate(self, by: usize) -> Self {
        Self(self.0.rotate_segments(LANES + by))
    }
}

/// The same row of several frames, each in a segment that rotates by itself.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Segments<V>(V);

impl<V: Shuffle> Lanes for Segments<V> {
    type Llr = i8;
    const WIDTH: usize = V::WIDTH;

    on_the_vector!(
        filled(; value: i8) add(other;) box_plus(other;) flip(by;) doubt(; margin: u8)
        blend(other, mask;)
    );

    #[inline(always)]
    fn total(self) -> u32 {
        self.0.total()
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        self.0.write_signs(bits);
    }
}

impl<V: Shuffle> Rotate for Segments<V> {
    const HAS_SEGMENTS: bool = true;

    #[inline(always)]
    unsafe fn rotate(self, turn: usize) -> Self {
        Self(self.0.rotate_segments(turn))
    }
}
