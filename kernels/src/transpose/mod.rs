//! Moves bytes between rows and the pieces of an interleaved frame. A piece holds one lane of a
//! group of rows, so the pieces of neighbouring lanes are a square to transpose.

mod vectors;

use crate::{Backend, backend::Instructions};
use alloc::vec::Vec;
use core::array::from_fn;
use vectors::Pieces;

/// The rows in a group, and so the values in a piece.
pub const PIECE: usize = 16;

/// The pieces in the widest vector.
const MOST_PIECES: usize = 4;

/// Repeats `body` for each index below `count`, which is at most 16. The compiler does not unroll so
/// long a loop by itself, and would keep a square in memory.
macro_rules! unrolled {
    ($index:ident in $count:expr => $body:block) => {
        unrolled!(@ $index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@ $index:ident, $count:expr, $body:block, $($number:literal)*) => {
        $(if $number < $count {
            let $index = $number % $count;
            $body
        })*
    };
}

/// Where the pieces of some groups of rows lie in a frame.
pub struct Transposition {
    /// For each lane, the shuffle of its pieces, and then those of every 16th lane after it.
    shuffles: Vec<[[u8; PIECE]; MOST_PIECES]>,
    groups: Vec<[u32; PIECE]>,
    /// For each group, where the piece of each lane starts.
    starts: Vec<u32>,
    /// The values of a frame that the groups reach.
    reach: usize,
}

impl Transposition {
    /// Rows must have at least this many lanes, if there is to be any group.
    pub const FEWEST_LANES: usize = 4;

    /// Value `j` of a piece belongs to row `j ^ key` of its group. Each lane has a key below 16.
    pub fn new(keys: &[u8]) -> Self {
        let shuffle = |lane: usize| from_fn(|j| (j as u8 ^ keys[lane % keys.len()]) % PIECE as u8);
        let shuffles = (0..keys.len()).map(|lane| from_fn(|piece| shuffle(lane + PIECE * piece)));
        Self { shuffles: shuffles.collect(), groups: Vec::new(), starts: Vec::new(), reach: 0 }
    }

    /// Adds a group of `rows`, with the start of each lane's piece.
    ///
    /// # Panics
    /// If there is not one start for each lane, or there are too few lanes.
    pub fn push(&mut self, rows: [u32; PIECE], starts: &[u32]) {
        assert!(starts.len() == self.lanes() && self.lanes() >= Self::FEWEST_LANES);
        let last = starts.iter().fold(0, |most, &next| next.max(most)) as usize;
        self.reach = self.reach.max(last.saturating_add(PIECE));
        self.groups.push(rows);
        self.starts.extend(starts);
    }

    /// The lanes of a row.
    pub fn lanes(&self) -> usize {
        self.shuffles.len()
    }

    /// The key that `lane` was given.
    #[inline]
    pub fn key(&self, lane: usize) -> usize {
        usize::from(self.shuffles[lane][0][0])
    }

    /// The rows and the starts of each group.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = (&[u32; PIECE], &[u32])> {
        self.groups.iter().zip(self.starts.chunks_exact(self.lanes().max(1)))
    }

    /// Fills the groups' rows, which begin at `row_starts`, from the LLRs of `frame`. -128 counts as
    /// -127, and `negate` changes each sign.
    ///
    /// # Panics
    /// If a piece or a row is outside its slice.
    pub fn to_rows(
        &self,
        backend: Backend,
        (frame, negate): (&[i8], bool),
        rows: &mut [i8],
        row_starts: &[u32],
    ) {
        assert!(frame.len() >= self.reach && rows.len() >= self.lanes());
        let (frame, last_start) = (frame.as_ptr().cast_mut(), rows.len() - self.lanes());
        let (rows, start_of) = (rows.as_mut_ptr(), |row: u32| row_starts[row as usize] as usize);
        let transfer =
            Transfer::<_, true> { table: self, frame, rows, start_of, last_start, negate };
        // SAFETY: both are checked, and this direction only reads the frame.
        unsafe { transfer.run(backend) }
    }

    /// Fills the pieces of `frame` from the groups' rows, which are `stride` apart.
    ///
    /// # Panics
    /// If a piece or a row is outside its slice.
    pub fn to_frame(&self, backend: Backend, rows: &[i8], stride: usize, frame: &mut [i8]) {
        assert!(frame.len() >= self.reach && rows.len() >= self.lanes());
        let (frame, last_start) = (frame.as_mut_ptr(), rows.len() - self.lanes());
        let (rows, start_of) = (rows.as_ptr().cast_mut(), |row: u32| row as usize * stride);
        let transfer =
            Transfer::<_, false> { table: self, frame, rows, start_of, last_start, negate: false };
        // SAFETY: both are checked, and this direction only reads the rows.
        unsafe { transfer.run(backend) }
    }
}

/// The pointers reach every piece of the table, and every row that starts at `last_start` or before.
#[derive(Clone, Copy)]
struct Transfer<'a, F, const TO_ROWS: bool> {
    table: &'a Transposition,
    frame: *mut i8,
    rows: *mut i8,
    start_of: F,
    last_start: usize,
    negate: bool,
}

impl<F: Fn(u32) -> usize + Copy, const TO_ROWS: bool> Transfer<'_, F, TO_ROWS> {
    /// # Safety
    /// The side that it fills may be written.
    unsafe fn run(self, backend: Backend) {
        // SAFETY: `backend` proves each arm's instructions, and a row is no shorter than the vector.
        unsafe {
            match (backend.0, self.table.lanes()) {
                #[cfg(target_arch = "x86_64")]
                (Instructions::Avx512, 64..) => crate::avx512::enabled(
                    #[inline(always)]
                    move || self.squares::<core::arch::x86_64::__m512i, PIECE>(),
                ),
                #[cfg(target_arch = "x86_64")]
                (Instructions::Avx512 | Instructions::Avx2, lanes) => crate::avx2::enabled(
                    #[inline(always)]
                    move || match lanes {
                        32.. => self.squares::<core::arch::x86_64::__m256i, PIECE>(),
                        _ => self.single_pieces::<core::arch::x86_64::__m128i>(),
                    },
                ),
                #[cfg(target_arch = "aarch64")]
                (Instructions::Neon, _) => self.single_pieces::<wide::u8x16>(),
                (Instructions::Scalar | Instructions::Portable, _) => {
                    self.single_pieces::<wide::u8x16>()
                }
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`]. The CPU has `V`, which holds one piece.
    #[inline(always)]
    unsafe fn single_pieces<V: Pieces>(self) {
        // SAFETY: a row is no shorter than each arm needs: with fewer than 4 lanes there is none.
        unsafe {
            match self.table.lanes() {
                PIECE.. => self.squares::<V, PIECE>(),
                8.. => self.squares::<V, 8>(),
                _ => self.squares::<V, 4>(),
            }
        }
    }

    /// Transposes `LANES` vectors at a time. With fewer than 16, a vector is one piece on one side
    /// and parts of several rows on the other.
    ///
    /// # Safety
    /// As for [`Self::run`]. The CPU has `V`, and a row has at least `LANES * V::COUNT` lanes.
    #[inline(always)]
    unsafe fn squares<V: Pieces, const LANES: usize>(self) {
        let (lanes, width) = (self.table.lanes(), LANES * V::COUNT);
        for (rows, starts) in self.table.groups() {
            for first in (0..lanes).step_by(width) {
                // The last square may overlap the one before it.
                let first = first.min(lanes - width);
                let (starts, shuffles) =
                    (&starts[first..][..width], &self.table.shuffles[first..][..LANES]);
                // SAFETY: the caller vouches for `V`. Each piece and row is the table's, and
                // `width` lanes from `first` on are within a row.
                unsafe {
                    let piece = |lane: usize| self.frame.add(*starts.get_unchecked(lane) as usize);
                    let row = |row: usize| {
                        let start = (self.start_of)(rows[row]);
                        assert!(start <= self.last_start);
                        self.rows.add(start + first)
                    };
                    let shuffle = |lane: usize| V::load(shuffles[lane].as_ptr().cast());
                    let mut square = [shuffle(0); LANES];
                    let bytes = size_of::<[V; LANES]>() / PIECE;
                    if TO_ROWS {
                        unrolled!(lane in LANES => {
                            let pieces = V::gather(|index| piece(lane + PIECE * index));
                            square[lane] = pieces.signed(self.negate).shuffle(shuffle(lane));
                        });
                        square = zipped(square, LANES.ilog2());
                        unrolled!(index in PIECE => {
                            let part = square.as_ptr().cast::<i8>().add(index * bytes);
                            row(index).copy_from_nonoverlapping(part, bytes);
                        });
                    } else {
                        for index in 0..PIECE {
                            let part = square.as_mut_ptr().cast::<i8>().add(index * bytes);
                            row(index).copy_to_nonoverlapping(part, bytes);
                        }
                        for (lane, vector) in zipped(square, PIECE.ilog2()).iter().enumerate() {
                            let pieces = vector.shuffle(shuffle(lane));
                            pieces.scatter(|index| piece(lane + PIECE * index));
                        }
                    }
                }
            }
        }
    }
}

/// Each round rotates the bits of every byte's index in the square by one place. After as many
/// rounds as the index of a vector has bits, that index and the place within it have changed sides.
#[inline(always)]
fn zipped<V: Pieces, const LANES: usize>(mut square: [V; LANES], rounds: u32) -> [V; LANES] {
    for _ in 0..rounds {
        let before = square;
        unrolled!(index in LANES / 2 => {
            [square[2 * index], square[2 * index + 1]] = before[index].zip(before[index + LANES / 2]);
        });
    }
    square
}
