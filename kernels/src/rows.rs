//! The row operations, generic over lanes.

use crate::{Kind, Program, RawMemory, Share, lanes::Lanes};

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
    let rows = Rows::<V, Q> { memory, lifting, margin: program.margin };
    let words = &program.words[..];
    for run in program.runs(share.steps.clone()) {
        let (mut first, mut end) = (0, run.operations as usize);
        if share.parts > 1 {
            (first, end) = (end * share.part / share.parts, end * (share.part + 1) / share.parts);
        }
        // Each arm passes a constant, so that `apply` is compiled for that kind alone.
        macro_rules! dispatch {
            ($($kind:ident)*) => {
                match run.kind {
                    $(Kind::$kind => {
                        const WORDS: usize = Kind::$kind.entry_words();
                        let entries = &words[run.first_word as usize..][first * WORDS..end * WORDS];
                        for entry in entries.as_chunks::<WORDS>().0 {
                            // SAFETY: the entry is the program's; the caller vouches for the rest.
                            unsafe { rows.apply(Kind::$kind, entry) }
                        }
                    })*
                }
            };
        }
        dispatch!(Copy Add Box BoxOfSum BoxThenAdd BoxAndAdd Merge Decide DecideSum);
    }
}

struct Rows<V: Lanes, Q> {
    memory: RawMemory<V::Llr>,
    lifting: Q,
    margin: u8,
}

impl<V: Lanes, Q: Lifting> Rows<V, Q> {
    /// # Safety
    /// As for [`run`], with an `entry` of that program that is of this `kind`.
    #[inline(always)]
    unsafe fn apply<const WORDS: usize>(&self, kind: Kind, entry: &[u32; WORDS]) {
        // A copy, which the stores below cannot alias.
        let entry = *entry;
        // SAFETY: every `lane` is a multiple of the width and less than the lanes.
        unsafe {
            self.apply_at(kind, &entry, 0);
            for vector in 1..self.lifting.lanes().div_ceil(V::WIDTH) {
                self.apply_at(kind, &entry, vector * V::WIDTH);
            }
        }
    }

    /// # Safety
    /// As for [`Self::apply`]; `lane` is a multiple of the width and less than the lanes.
    #[inline(always)]
    unsafe fn apply_at(&self, kind: Kind, entry: &[u32], lane: usize) {
        // SAFETY: `Program::push` recorded every row of the entry and bounded its rotations, and the
        // memory holds those rows with the padding that `V` needs after each. So any access that
        // starts at or before the last lane's end is in bounds. The tally and the rows of bits are
        // rounded up to whole vectors.
        unsafe {
            let a = self.input(kind, entry, 0, lane);
            let b = if kind.inputs() > 1 { self.input(kind, entry, 1, lane) } else { a };
            let c = if kind.inputs() > 2 { self.input(kind, entry, 2, lane) } else { a };
            let d = if kind.inputs() > 3 { self.input(kind, entry, 3, lane) } else { a };
            let (first, second) = match kind {
                Kind::Copy | Kind::Decide => (a, a),
                Kind::Add | Kind::DecideSum => (a.add(b), a),
                Kind::Box => (a.box_plus(b), a),
                Kind::BoxOfSum | Kind::Merge => (a.box_plus(b.add(c)), d.add(c)),
                Kind::BoxThenAdd | Kind::BoxAndAdd => {
                    let parity = a.box_plus(b);
                    (parity.add(c), parity)
                }
            };
            if kind.decides() {
                let bits = self.memory.bits.add(entry[0] as usize + lane / 8);
                first.write_signs(core::slice::from_raw_parts_mut(bits, V::WIDTH / 8));
                let tally = self.memory.tally.add(lane);
                V::load(tally).add(first.doubt(self.margin)).store(tally);
            } else {
                self.output(entry[0], lane, first);
                if kind.outputs() > 1 {
                    self.output(entry[1], lane, second);
                }
            }
        }
    }

    /// # Safety
    /// As for [`Self::apply_at`].
    #[inline(always)]
    unsafe fn input(&self, kind: Kind, entry: &[u32], index: usize, lane: usize) -> V {
        let word = kind.outputs() + 2 * index;
        let (offset, rotation) = (entry[word] as usize, entry[word + 1] as usize);
        // SAFETY: each load starts within the lanes; see `apply_at`.
        unsafe {
            let row = self.memory.rows.add(offset);
            match lane {
                _ if index == 0 && !kind.decides() => V::load(row.add(lane)),
                0 => V::load_from(row, rotation),
                _ => V::load_from(row, self.lifting.wrap(lane + rotation)),
            }
        }
    }

    /// # Safety
    /// As for [`Self::apply_at`].
    #[inline(always)]
    unsafe fn output(&self, offset: u32, lane: usize, value: V) {
        // SAFETY: neither store starts past the end of the lanes; see `apply_at`.
        unsafe {
            let row = self.memory.rows.add(offset as usize);
            value.store(row.add(lane));
            if lane == 0 && !V::IS_WHOLE_ROW {
                value.store(row.add(self.lifting.lanes()));
            }
        }
    }
}
