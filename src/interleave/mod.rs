//! The bit interleaver: the order in which the bits of a codeword are sent.
//!
//! `order` defines it. Nearly all bits move as whole pieces, on vectors or on words.

mod order;
mod packed;

use crate::code::Code;
use bytemuck::Zeroable;
use order::Order;
use qcpolar_kernels::{Backend, PIECE, Transposition};
use std::ops::Range;

pub(crate) struct Interleaver {
    /// The groups of rows that are sent whole.
    whole: Transposition,
    /// The transmitted bits of the other rows.
    loose: Vec<Bit>,
    key_masks: Vec<packed::KeyMasks>,
}

/// A bit of the codeword, with its index in the order of transmission.
#[derive(Clone, Copy)]
struct Bit {
    index: u32,
    row: u32,
    lane: u32,
}

impl Interleaver {
    /// `None` for a code that sends its bits as they are.
    pub fn of(code: &Code) -> Option<Self> {
        let new = || Self::new(code.graph().rows(), code.lifting(), code.transmitted());
        code.definition().interleaved.then(new)
    }

    fn new(rows: usize, lifting: usize, transmitted: Range<usize>) -> Self {
        let order = Order::new(rows, lifting, &transmitted);
        let has_pieces = lifting >= Transposition::FEWEST_LANES;
        let whole_groups = if has_pieces { order.whole_rows / PIECE } else { 0 };
        let (mut starts, mut loose, mut index) = (vec![0; whole_groups * lifting], Vec::new(), 0);
        for (group, lane) in order.pieces() {
            if group < whole_groups {
                starts[group * lifting + lane] = index;
                index += PIECE as u32;
                continue;
            }
            for row in order.rows_of_piece(group, lane) {
                if transmitted.contains(&(row * lifting + lane)) {
                    loose.push(Bit { index, row: row as u32, lane: lane as u32 });
                    index += 1;
                }
            }
        }
        let mut whole = Transposition::new(&order.keys);
        for (rows, starts) in order.rows.as_chunks().0.iter().zip(starts.chunks(lifting)) {
            whole.push(rows.map(|row| row as u32), starts);
        }
        Self { key_masks: packed::key_masks(&whole), whole, loose }
    }

    /// Calls `each` with the index, the row and the lane of each transmitted bit, in any order.
    #[inline(always)]
    pub fn for_each_bit(&self, mut each: impl FnMut(usize, usize, usize)) {
        for (rows, starts) in self.whole.groups() {
            for (lane, &start) in starts.iter().enumerate() {
                let key = self.whole.key(lane);
                for (place, &row) in rows.iter().enumerate() {
                    each(start as usize + (place ^ key), row as usize, lane);
                }
            }
        }
        self.for_each_loose_bit(each);
    }

    #[inline(always)]
    fn for_each_loose_bit(&self, mut each: impl FnMut(usize, usize, usize)) {
        for &Bit { index, row, lane } in &self.loose {
            each(index as usize, row as usize, lane as usize);
        }
    }

    /// Puts received LLRs into rows that begin at `row_starts`, and leaves the unsent lanes alone.
    /// -128 counts as -127, and `negate` changes each sign.
    pub fn to_rows(
        &self,
        backend: Backend,
        (llrs, negate): (&[i8], bool),
        rows: &mut [i8],
        row_starts: &[u32],
    ) {
        self.whole.to_rows(backend, (llrs, negate), rows, row_starts);
        self.for_each_loose_bit(|index, row, lane| {
            let llr = llrs[index].max(-127);
            rows[row_starts[row] as usize + lane] = if negate { -llr } else { llr };
        });
    }

    /// Puts rows that are `stride` apart into the order of transmission.
    pub fn to_frame(&self, backend: Backend, rows: &[i8], stride: usize, llrs: &mut [i8]) {
        self.whole.to_frame(backend, rows, stride, llrs);
        self.for_each_loose_bit(|index, row, lane| llrs[index] = rows[row * stride + lane]);
    }

    /// Like [`Self::to_frame`] for any type, and slower. `read` gets a row and a first lane, and
    /// fills its slice from there on.
    pub fn collect<T: Zeroable + Copy>(
        &self,
        values: &mut [T],
        read: impl Fn(usize, usize, &mut [T]),
    ) {
        const LANES: usize = 64;
        let mut tile = [[T::zeroed(); LANES]; PIECE];
        for (rows, starts) in self.whole.groups() {
            for (first, starts) in (0..).step_by(LANES).zip(starts.chunks(LANES)) {
                for (part, &row) in tile.iter_mut().zip(rows) {
                    read(row as usize, first, &mut part[..starts.len()]);
                }
                for (lane, &start) in starts.iter().enumerate() {
                    let (piece, key) =
                        (&mut values[start as usize..][..PIECE], self.whole.key(first + lane));
                    for (place, part) in tile.iter().enumerate() {
                        piece[(place ^ key) % PIECE] = part[lane];
                    }
                }
            }
        }
        self.for_each_loose_bit(|index, row, lane| read(row, lane, &mut values[index..=index]));
    }
}
