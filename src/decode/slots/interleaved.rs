//! Lane `q` of slot `s` is lane `q * slots + s`. That makes a batch one code with its lifting and
//! its shifts multiplied, which any back end can run.

use crate::bits::Writer;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::ops::{BitAnd, BitOr, Not, Shl};

/// Calls a function with the number of slots as its constant.
macro_rules! with_slots {
    ($slots:expr, $function:ident ( $($argument:expr),* )) => {
        match $slots {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            4 => $function::<4>($($argument),*),
            8 => $function::<8>($($argument),*),
            16 => $function::<16>($($argument),*),
            32 => $function::<32>($($argument),*),
            _ => $function::<64>($($argument),*),
        }
    };
}

#[inline(always)]
pub(super) fn scatter<T: Pod>(
    frame: &[T],
    lifting: usize,
    (slot, slots): (usize, usize),
    rows: &mut [T],
    stride: usize,
) {
    // Rows without padding are one long row.
    let (lifting, stride) =
        if stride == lifting * slots { (frame.len(), rows.len()) } else { (lifting, stride) };
    let pairs = rows.chunks_exact_mut(stride).zip(frame.chunks_exact(lifting));
    match (size_of::<T>(), slots) {
        (1, 2) => insert::<T, u16>(pairs, slot),
        (1, 4) => insert::<T, u32>(pairs, slot),
        (1, 8) => insert::<T, u64>(pairs, slot),
        _ => {
            for (row, values) in pairs {
                values
                    .iter()
                    .enumerate()
                    .for_each(|(lane, &value)| row[lane * slots + slot] = value);
            }
        }
    }
}

/// Sets byte `slot` of each word. Unlike a store to each byte, this vectorizes.
#[inline(always)]
fn insert<'a, T: Pod, W>(rows: impl Iterator<Item = (&'a mut [T], &'a [T])>, slot: usize)
where
    W: Pod + From<u8> + Shl<usize, Output = W>,
    W: Not<Output = W> + BitAnd<Output = W> + BitOr<Output = W>,
{
    let shift = 8 * if cfg!(target_endian = "little") { slot } else { size_of::<W>() - 1 - slot };
    let with = |word: W, value: u8| word & !(W::from(0xFF) << shift) | W::from(value) << shift;
    for (row, values) in rows {
        let (words, values) = (cast_slice_mut::<T, W>(row), cast_slice::<T, u8>(values));
        // The compiler's own vector loop suits only a long row, so a short one is cut into groups.
        let grouped = if values.len() < 128 { values.len() / 16 * 16 } else { 0 };
        let ((values, rest), (words, other_words)) =
            (values.split_at(grouped), words.split_at_mut(grouped));
        let (groups, word_groups) = (values.as_chunks::<16>().0, words.as_chunks_mut::<16>().0);
        for (words, &values) in word_groups.iter_mut().zip(groups) {
            for lane in 0..16 {
                words[lane] = with(words[lane], values[lane]);
            }
        }
        other_words.iter_mut().zip(rest).for_each(|(word, &value)| *word = with(*word, value));
    }
}

#[inline(always)]
pub(super) fn clear<T: Pod>(rows: &mut [T], chosen: u64, slots: usize) {
    let bytes = cast_slice_mut::<T, u8>(rows);
    let (mut keep, mut period) = ([0; 256], slots * size_of::<T>());
    for (byte, mask) in keep[..period].iter_mut().enumerate() {
        *mask = ((chosen >> (byte / size_of::<T>())) as u8 & 1).wrapping_sub(1);
    }
    while period < keep.len() {
        keep.copy_within(..period, period);
        period *= 2;
    }
    let (pieces, rest) = bytes.as_chunks_mut::<256>();
    for piece in pieces {
        piece.iter_mut().zip(&keep).for_each(|(byte, keep)| *byte &= keep);
    }
    rest.iter_mut().zip(&keep).for_each(|(byte, keep)| *byte &= keep);
}

#[inline(always)]
pub(super) fn sum_tally(tally: &[u8], sums: &mut [u32]) {
    with_slots!(sums.len(), sum_among(tally, sums))
}

#[inline(always)]
fn sum_among<const SLOTS: usize>(tally: &[u8], into: &mut [u32]) {
    let (mut sums, mut most) = ([0; SLOTS], [0; SLOTS]);
    for lanes in tally.as_chunks::<SLOTS>().0 {
        for slot in 0..SLOTS {
            sums[slot] += u32::from(lanes[slot]);
            most[slot] = lanes[slot].max(most[slot]);
        }
    }
    for ((into, sum), most) in into.iter_mut().zip(sums).zip(most) {
        *into = super::total(sum, most);
    }
}

#[inline(always)]
pub(super) fn gather<'a>(
    runs: impl Iterator<Item = &'a [u8]>,
    lifting: usize,
    (slot, slots): (usize, usize),
    output: &mut [u8],
) {
    with_slots!(slots, gather_among(runs, lifting, slot, output))
}

#[inline(always)]
fn gather_among<'a, const SLOTS: usize>(
    runs: impl Iterator<Item = &'a [u8]>,
    lifting: usize,
    slot: usize,
    mut output: &mut [u8],
) {
    let per_word = 64 / SLOTS;
    let slot_bits = |word: &[u8; 8]| every_nth_bit::<SLOTS>(u64::from_be_bytes(*word) << slot);
    if SLOTS <= 8 && lifting.is_multiple_of(per_word) {
        for words in runs.map(|run| run.as_chunks().0) {
            let (bytes, after) = output.split_at_mut(words.len() * per_word / 8);
            for (bytes, word) in bytes.chunks_exact_mut(per_word / 8).zip(words) {
                bytes.copy_from_slice(&slot_bits(word).to_be_bytes()[..per_word / 8]);
            }
            output = after;
        }
        return;
    }
    let (mut writer, mut left, mut picked) = (Writer::new(output), lifting, [0; 32]);
    for run in runs {
        // Picking is a loop of its own, so that it vectorizes.
        for words in run.as_chunks().0.chunks(picked.len()) {
            for (into, word) in picked.iter_mut().zip(words) {
                *into = slot_bits(word);
            }
            for &bits in &picked[..words.len()] {
                writer.push(bits, left.min(per_word));
                left = if left > per_word { left - per_word } else { lifting };
            }
        }
    }
    writer.finish();
}

/// Moves the highest bit and every `N`th after it to the top of the word; the rest is garbage.
#[inline(always)]
fn every_nth_bit<const N: usize>(mut word: u64) -> u64 {
    if N == 8 {
        // The eight shifted copies of a product never meet.
        return (word >> 7 & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080);
    }
    // Runs of `length` ones that start `N * length` bits apart.
    let runs = |length: usize| {
        let starts = (u64::MAX as u128 / ((1 << (N * length)) - 1)) as u64;
        (starts * (u64::MAX >> (64 - length))).reverse_bits()
    };
    let mut length = 1;
    while N > 1 && N * length < 64 {
        word &= runs(length);
        word |= word << ((N - 1) * length);
        length *= 2;
    }
    word
}
