//! The Rudin-Shapiro sequence, of which all markers are made.
//!
//! Its first `2 n` signs are the two sequences of a Golay pair. Correlating with both takes one
//! butterfly for each doubling of `n`, so a search costs far less than decoding.

use crate::link::Symbol;

pub(super) fn sign(index: usize) -> f32 {
    if (index & index >> 1).count_ones() % 2 == 1 { -1.0 } else { 1.0 }
}

/// Correlates each place of `tile` with the first `length` signs, and with the next `length`.
/// `room` is at least as long as `tile`, and only places with `length` symbols after them count.
#[inline(always)]
pub(super) fn correlate<'a>(
    tile: &[Symbol],
    length: usize,
    room: &'a mut [Vec<Symbol>; 2],
) -> [&'a [Symbol]; 2] {
    let [first, second] = room.each_mut().map(|sums| &mut sums[..tile.len()]);
    first.copy_from_slice(tile);
    second.copy_from_slice(tile);
    // The second sums are kept further on in their buffer after each step.
    let mut offset = 0;
    for step in 0..length.ilog2() {
        offset += 1 << step;
        for (a, b) in first.as_flattened_mut().iter_mut().zip(second[offset..].as_flattened_mut()) {
            (*a, *b) = (*a + *b, *a - *b);
        }
    }
    [first, &second[offset..]]
}
