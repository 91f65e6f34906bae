//! The row operations, generic over lanes.

use crate::{
    Carry, Kind, Program, RawMemory, Share,
    lanes::{Lanes, Rotates},
};

/// The number of lanes in a row. As a constant it unrolls the loops and turns wrapping into a mask.
pub(crate) trait Lifting: Copy {
    fn lanes(self) -> usize;
    /// `position % lanes`, for a position below twice the lanes.
    fn wrap(self, position: usize) -> usize;
}

#[derive(Clone, Copy)]
pub(crate) struct Fixed<const LANES: usize>;

impl<const LANES: usize> Lifting for Fixed<LANES> {
    #[inline(always)]
    fn lanes(self) -> usize {
        LANES
    }

    #[inline(always)]
    fn wrap(self, position: usize) -> usize {
        position % LANES
    }
}

impl Lifting for usize {
    #[inline(always)]
    fn lanes(self) -> usize {
        self
    }

    #[inline(always)]
    fn wrap(self, position: usize) -> usize {
        position.min(position.wrapping_sub(self))
    }
}

/// Runs a share of `program`.
///
/// # Safety
/// The CPU has `V`, `lifting` is the program's, and `memory` passed its check for this program and
/// the back end of `V`. No other thread uses what this share writes, or writes what it reads.
#[inline(always)]
pub(crate) unsafe fn run<V: Lanes, Q: Lifting>(
    program: &Program,
    share: &Share,
    lifting: Q,
    memory: RawMemory<V::Llr>,
) {
    let mask = if let Carry::Masked(row) = memory.carry { row * program.row.stride } else { 0 };
    let rows = Rows::<V, Q> { memory, lifting, margin: program.margin, mask };
    let words = &program.words[..];
    for run in program.runs(share.steps.clone()) {
        let (mut first, mut end) = (0, run.operations as usize);
        if share.parts > 1 {
            (first, end) = (end * share.part / share.parts, end * (share.part + 1) / share.parts);
        }
        // Each arm passes a constant, so that the operation is compiled for that kind alone.
        macro_rules! dispatch {
            ($($kind:ident)*) => {
                match run.kind {
                    $(Kind::$kind => {
                        const WORDS: usize = Kind::$kind.entry_words();
                        let entries = &words[run.first_word as usize..][first * WORDS..end * WORDS];
                        // SAFETY: the entries are the program's; the caller vouches for the rest.
                        unsafe { rows.run(Kind::$kind, entries.as_chunks::<WORDS>().0) }
                    })*
                }
            };
        }
        dispatch!(
            Copy Add Sum Box BoxOfSum BoxOfCarried Parity ParityThenAdd ParityAndAdd Merge Decide
            DecideSum
        );
    }
}

struct Rows<V: Lanes, Q> {
    memory: RawMemory<V::Llr>,
    lifting: Q,
    margin: u8,
    /// The offset of the row of a [`Carry::Masked`].
    mask: usize,
}

impl<V: Lanes, Q: Lifting> Rows<V, Q> {
    #[inline(always)]
    fn vectors(&self) -> usize {
        if V::ROTATES == Rotates::AsWholeRow { 1 } else { self.lifting.lanes().div_ceil(V::WIDTH) }
    }

    /// # Safety
    /// As for [`run`], with `entries` of that program that are of this `kind`.
    #[inline(always)]
    unsafe fn run<const WORDS: usize>(&self, kind: Kind, entries: &[[u32; WORDS]]) {
        // SAFETY: the caller's obligations are the same, and `Box` uses the start of a longer entry.
        unsafe {
            match (kind, self.memory.carry) {
                (Kind::Decide | Kind::DecideSum, _) => self.decide(kind, entries),
                (Kind::BoxOfCarried, Carry::All) => self.update(Kind::BoxOfSum, entries),
                (Kind::BoxOfCarried, Carry::Nothing) => self.update(Kind::Box, entries),
                _ => self.update(kind, entries),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`].
    #[inline(always)]
    unsafe fn update<const WORDS: usize>(&self, kind: Kind, entries: &[[u32; WORDS]]) {
        // Each entry is a copy, which the stores cannot alias.
        for &entry in entries {
            // SAFETY: every lane is a multiple of the width and less than the lanes.
            unsafe {
                self.update_at(kind, &entry, 0);
                for vector in 1..self.vectors() {
                    self.update_at(kind, &entry, vector * V::WIDTH);
                }
            }
        }
    }

    /// # Safety
    /// As for [`Self::compute`].
    #[inline(always)]
    unsafe fn update_at(&self, kind: Kind, entry: &[u32], lane: usize) {
        // SAFETY: neither store starts past the end of the lanes; see `compute`.
        unsafe {
            let outputs = &entry[entry.len() - kind.outputs()..];
            for (&offset, value) in outputs.iter().zip(self.compute(kind, entry, lane)) {
                let row = self.memory.rows.add(offset as usize);
                value.store(row.add(lane));
                if lane == 0 && V::ROTATES == Rotates::ByAddress {
                    value.store(row.add(self.lifting.lanes()));
                }
            }
        }
    }

    /// Goes through the rows for each vector in turn, so that its tally stays in a register.
    ///
    /// # Safety
    /// As for [`Self::run`].
    #[inline(always)]
    unsafe fn decide<const WORDS: usize>(&self, kind: Kind, entries: &[[u32; WORDS]]) {
        for lane in (0..self.vectors()).map(|vector| vector * V::WIDTH) {
            // SAFETY: the lane is as `compute` needs it. The tally and the rows of bits are rounded
            // up to whole vectors.
            unsafe {
                let mut tally = V::load(self.memory.tally.add(lane));
                for entry in entries {
                    let [value, _] = self.compute(kind, entry, lane);
                    let bits = self.memory.bits.add(entry[WORDS - 1] as usize + lane / 8);
                    value.write_signs(core::slice::from_raw_parts_mut(bits, V::WIDTH / 8));
                    tally = tally.add(value.doubt(self.margin));
                }
                tally.store(self.memory.tally.add(lane));
            }
        }
    }

    /// One vector of each output.
    ///
    /// # Safety
    /// As for [`Self::run`]; `lane` is a multiple of the width and less than the lanes.
    #[inline(always)]
    unsafe fn compute(&self, kind: Kind, entry: &[u32], lane: usize) -> [V; 2] {
        let (rotation, lanes) = (entry[0] as usize, self.lifting.lanes());
        let from = match lane {
            _ if V::ROTATES == Rotates::InBlocks => lane,
            0 => rotation,
            _ => self.lifting.wrap(lane + rotation),
        };
        // Macros, because a closure would not be compiled for the instruction set.
        macro_rules! row {
            ($input:literal) => {
                self.memory.rows.add(entry[1 + $input] as usize)
            };
        }
        macro_rules! near {
            ($input:literal) => {
                V::load(row!($input).add(lane))
            };
        }
        macro_rules! far {
            ($input:literal) => {
                V::load_from(row!($input), from)
            };
        }
        macro_rules! rotated {
            ($far:expr) => {
                $far.finish_rotation(rotation, lanes)
            };
        }
        // SAFETY: `Program::push` recorded every row of the entry and bounded its rotation, and the
        // memory holds those rows and any mask, with the padding that `V` needs after each. So any
        // access that starts at or before the last lane's end is in bounds.
        unsafe {
            match kind {
                Kind::Copy => [rotated!(far!(0)); 2],
                Kind::Decide => [near!(0); 2],
                Kind::Add | Kind::DecideSum => [near!(0).add(rotated!(far!(1))); 2],
                Kind::Sum => [rotated!(far!(0).add(far!(1))); 2],
                Kind::Box => [near!(0).box_plus(rotated!(far!(1))); 2],
                Kind::BoxOfSum => [near!(0).box_plus(rotated!(far!(1).add(far!(2)))); 2],
                Kind::BoxOfCarried => {
                    let mask = V::load_from(self.memory.rows.add(self.mask), from);
                    [near!(0).box_plus(rotated!(far!(1).add(far!(2).masked(mask)))); 2]
                }
                Kind::Parity => [rotated!(far!(0).box_plus(far!(1))); 2],
                Kind::ParityThenAdd | Kind::ParityAndAdd => {
                    let parity = rotated!(far!(0).box_plus(far!(1)));
                    [parity.add(near!(2)), parity]
                }
                Kind::Merge => {
                    [near!(0).box_plus(rotated!(far!(1).add(far!(2)))), near!(2).add(near!(3))]
                }
            }
        }
    }
}
