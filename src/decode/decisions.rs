//! Reads decided rows out of the engine, in which each has a place and a rotation of its own.

use crate::bits::Writer;
use qcpolar_kernels::DecidedRow;

/// Packs one slot of `rows` of `lifting` lanes into `output`. A row that has no place is zero. `bits` has 16
/// bytes to spare after the last row.
pub(super) fn gather(
    bits: &[u8],
    rows: &[Option<DecidedRow>],
    (lifting, slot): (usize, usize),
    output: &mut [u8],
) {
    let (bits, skipped) = (&bits[slot * lifting / 8..], (slot * lifting % 8) as u32);
    match lifting {
        2 => gather_short::<2>(bits, skipped, rows, output),
        4 => gather_short::<4>(bits, skipped, rows, output),
        16 => gather_short::<16>(bits, skipped, rows, output),
        32 => gather_short::<32>(bits, skipped, rows, output),
        64 => gather_short::<64>(bits, skipped, rows, output),
        128 => gather_words(bits, rows, 2, output),
        256 => gather_words(bits, rows, 4, output),
        _ if lifting.is_multiple_of(64) => gather_words(bits, rows, lifting / 64, output),
        _ => gather_any(bits, skipped, rows, lifting, output),
    }
}

/// For rows that divide a word.
fn gather_short<const LIFTING: usize>(
    bits: &[u8],
    skipped: u32,
    rows: &[Option<DecidedRow>],
    output: &mut [u8],
) {
    let rotated = |row: &Option<DecidedRow>| {
        let Some(DecidedRow { first_bit, rotation }) = *row else { return 0 };
        let bytes = bits[first_bit as usize / 8..].first_chunk().copied().unwrap_or_default();
        let lanes = u64::from_be_bytes(bytes)
            << (if LIFTING < 8 { first_bit % 8 + skipped } else { 0 })
            >> (64 - LIFTING);
        // A word of copies of the row rotates as the row does.
        let copies = lanes * (u64::MAX / (u64::MAX >> (64 - LIFTING)));
        copies.rotate_left(rotation) & u64::MAX << (64 - LIFTING)
    };
    let word = |rows: &[Option<DecidedRow>]| {
        let placed = rows.iter().enumerate().map(|(index, row)| rotated(row) >> (index * LIFTING));
        placed.fold(0, |word, row| word | row).to_be_bytes()
    };
    let (whole, rest) = output.split_at_mut(rows.len() * LIFTING / 64 * 8);
    let groups = rows.chunks_exact(64 / LIFTING);
    rest.copy_from_slice(&word(groups.remainder())[..rest.len()]);
    whole.as_chunks_mut().0.iter_mut().zip(groups).for_each(|(bytes, rows)| *bytes = word(rows));
}

/// For rows of several whole words.
#[inline(always)]
fn gather_words(bits: &[u8], rows: &[Option<DecidedRow>], words: usize, output: &mut [u8]) {
    for (row, output) in rows.iter().zip(output.as_chunks_mut::<8>().0.chunks_exact_mut(words)) {
        let Some(DecidedRow { first_bit, rotation }) = *row else {
            output.fill([0; 8]);
            continue;
        };
        let row = &bits[first_bit as usize / 8..].as_chunks().0[..words];
        if rotation == 0 {
            output.copy_from_slice(row);
            continue;
        }
        let mut index = rotation as usize / 64 % words;
        let mut word = u64::from_be_bytes(row[index]);
        for bytes in output {
            index = if index + 1 == words { 0 } else { index + 1 };
            let next = u64::from_be_bytes(row[index]);
            *bytes = (((u128::from(word) << 64 | u128::from(next)) << (rotation % 64) >> 64)
                as u64)
                .to_be_bytes();
            word = next;
        }
    }
}

fn gather_any(
    bits: &[u8],
    skipped: u32,
    rows: &[Option<DecidedRow>],
    lifting: usize,
    output: &mut [u8],
) {
    let word_from = |bit: usize| {
        let bytes = bits[bit / 8..].first_chunk().copied().unwrap_or_default();
        (u128::from_be_bytes(bytes) << (bit % 8) >> 64) as u64
    };
    let mut writer = Writer::new(output);
    for row in rows {
        let DecidedRow { first_bit, rotation } = row.unwrap_or_default();
        let (first_bit, mut lane) = ((first_bit + skipped) as usize, rotation as usize);
        let (start, kept) = (word_from(first_bit), u64::from(row.is_some()).wrapping_neg());
        for written in (0..lifting).step_by(64) {
            // Where the row ends within the word, its start follows.
            let before_end = (lifting - lane).min(64) as u32;
            let after_end = u64::MAX.unbounded_shr(before_end);
            let word = word_from(first_bit + lane) & !after_end | start.unbounded_shr(before_end);
            writer.push(word & kept, (lifting - written).min(64));
            lane = (lane + 64).min((lane + 64).wrapping_sub(lifting));
        }
    }
    writer.finish();
}
