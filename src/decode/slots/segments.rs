//! Each slot is one segment of each row. This needs a byte shuffle and a lifting of just one segment,
//! but a frame moves in and out a segment at a time.

use qcpolar_kernels::SEGMENT_LANES;

#[inline(always)]
pub(super) fn scatter(frame: &[u8], slot: usize, rows: &mut [u8], stride: usize) {
    for (row, segment) in rows.chunks_exact_mut(stride).zip(frame.as_chunks().0) {
        row.as_chunks_mut::<SEGMENT_LANES>().0[slot] = *segment;
    }
}

#[inline(always)]
pub(super) fn clear(rows: &mut [u8], mut chosen: u64, stride: usize) {
    while chosen != 0 {
        for row in rows.chunks_exact_mut(stride) {
            row.as_chunks_mut().0[chosen.trailing_zeros() as usize] = [0; SEGMENT_LANES];
        }
        chosen &= chosen - 1;
    }
}

#[inline(always)]
pub(super) fn sum_tally(tally: &[u8], sums: &mut [u32]) {
    for (sum, segment) in sums.iter_mut().zip(tally.as_chunks::<SEGMENT_LANES>().0) {
        let most = segment.iter().fold(0, |most, &lane| lane.max(most));
        *sum = super::total(segment.iter().map(|&lane| u32::from(lane)).sum(), most);
    }
}

#[inline(always)]
pub(super) fn gather<'a>(
    runs: impl Iterator<Item = &'a [u8]>,
    row_bytes: usize,
    slot: usize,
    output: &mut [u8],
) {
    let mut output = output.as_chunks_mut::<{ SEGMENT_LANES / 8 }>().0;
    for rows in runs.map(|run| run.chunks_exact(row_bytes)) {
        let (these, after) = output.split_at_mut(rows.len());
        for (into, row) in these.iter_mut().zip(rows) {
            *into = row.as_chunks().0[slot];
        }
        output = after;
    }
}
