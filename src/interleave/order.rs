//! The definition of the interleaver. `docs/algorithm.md` states it, and it never changes.

use crate::split_mix::SplitMix;
use qcpolar_kernels::PIECE;
use std::ops::Range;

const SEED: u64 = 2;

/// Its first few multiples spread evenly modulo every power of two, and so do the bits of each.
const SPREAD: u64 = 1701;

pub(super) struct Order {
    /// Every row, one group after another. Those that are sent whole come first.
    pub rows: Vec<usize>,
    pub whole_rows: usize,
    /// For each lane, what is XORed into the places of its pieces.
    pub keys: Vec<u8>,
    group_rows: usize,
    /// For each group, the lane that it has in each column.
    lanes: Vec<Vec<usize>>,
}

impl Order {
    pub fn new(row_count: usize, lifting: usize, transmitted: &Range<usize>) -> Self {
        let (mut generator, group_rows) = (SplitMix::new(SEED), row_count.min(PIECE));
        let whole = transmitted.start.div_ceil(lifting)..transmitted.end / lifting;
        let mut rows = generator.shuffled(whole.clone());
        rows.extend((0..row_count).filter(|row| !whole.contains(row)));
        let ranks = generator.shuffled(0..lifting);
        let keys = ranks.into_iter().map(|rank| spread(rank, group_rows) as u8).collect();
        let lanes = (0..row_count / group_rows).map(|_| generator.shuffled(0..lifting)).collect();
        Self { rows, whole_rows: whole.len(), keys, group_rows, lanes }
    }

    /// The group and the lane of each piece, in the order of transmission.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, usize)> {
        let groups = self.lanes.len();
        (0..self.keys.len()).flat_map(move |column| {
            let in_column = (0..groups).map(move |place| place ^ spread(column, groups));
            in_column.map(move |group| (group, self.lanes[group][column]))
        })
    }

    /// In the order of transmission, with those whose bit is not sent.
    pub fn rows_of_piece(&self, group: usize, lane: usize) -> impl Iterator<Item = usize> {
        let (first, key) = (group * self.group_rows, usize::from(self.keys[lane]));
        (0..self.group_rows).map(move |place| self.rows[first + (place ^ key)])
    }
}

fn spread(number: usize, modulus: usize) -> usize {
    (SPREAD * number as u64 % modulus as u64) as usize
}
