//! The row operations, generic over lanes.

use crate::{
    Call, Carry, Kind, Program, RawMemory, Share,
    lanes::{Lanes, Rotates},
};

/// The number of lanes in a row. As a constant it unrolls the loops and turns wrapping into a mask.
pub(crate) trait RowLanes: Copy {
    fn lanes(self) -> usize;
    /// `position % lanes`, for a position below twice the lanes.
    fn wrap(self, position: usize) -> usize;
}

#[derive(Clone, Copy)]
pub(crate) struct Fixed<const LANES: usize>;

impl<const LANES: usize> RowLanes for Fixed<LANES> {
    #[inline(always)]
    fn lanes(self) -> usize {
        LANES
    }

    #[inline(always)]
    fn wrap(self, position: usize) -> usize {
        position % LANES
    }
}

impl RowLanes for usize {
    #[inline(always)]
    fn lanes(self) -> usize {
        self
    }

    #[inline(always)]
    fn wrap(self, position: usize) -> usize {
        position.min(position.wrapping_sub(self))
    }
}

/// One thread's share of some calls of a program.
pub(crate) struct Work<'a, T> {
    pub program: &'a Program,
    pub calls: &'a [Call],
    pub share: Share,
    pub memory: RawMemory<T>,
}

impl<T> Work<'_, T> {
    /// # Safety
    /// The CPU has `V`, `row_lanes` is the program's, and the memory passed its check for this
    /// program, these calls and the back end of `V`. No other thread uses what this share writes,
    /// or writes what it reads.
    #[inline(always)]
    pub unsafe fn run<V: Lanes<Llr = T>, N: RowLanes>(&self, row_lanes: N) {
        // SAFETY: the caller's obligations are the same.
        unsafe {
            match self.memory.write_mask {
                None => self.run_calls::<V, N, false>(row_lanes, 0),
                Some(row) => self.run_calls::<V, N, true>(row_lanes, row),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`], with the row of the write mask if there is one.
    #[inline(always)]
    unsafe fn run_calls<V: Lanes<Llr = T>, N: RowLanes, const MASKED: bool>(
        &self,
        row_lanes: N,
        write_mask: usize,
    ) {
        let Self { program, calls, share, ref memory } = *self;
        let (words, stride) = (&program.words[..], program.row.stride);
        for &Call { ref steps, carry } in calls {
            let rows = Rows::<V, N, MASKED> {
                memory: memory.cast(),
                row_lanes,
                margin: program.margin,
                carry,
                carry_mask: if let Carry::Masked(row) = carry { row * stride } else { 0 },
                write_mask: write_mask * stride,
            };
            for run in program.runs(steps.clone()) {
                let (mut first, mut end) = (0, run.operations as usize);
                if share.parts > 1 {
                    let boundary = |part: usize| end * part / share.parts;
                    (first, end) = (boundary(share.part), boundary(share.part + 1));
                }
                // Each arm passes a constant, so that the operation is compiled for that kind alone.
                macro_rules! dispatch {
                    ($($kind:ident)*) => {
                        match run.kind {
                            $(Kind::$kind => {
                                const WORDS: usize = Kind::$kind.entry_words();
                                let entries = &words[run.first_word as usize..];
                                let entries = &entries.as_chunks::<WORDS>().0[first..end];
                                // SAFETY: the entries are the program's, and the caller vouches
                                // for the rest.
                                unsafe { rows.run(Kind::$kind, entries) }
                            })*
                        }
                    };
                }
                dispatch!(
                    Copy Add Sum Box BoxOfSum BoxOfCarried Parity ParityThenAdd ParityAndAdd Merge
                    Decide DecideSum
                );
            }
        }
    }
}

/// If `MASKED`, the lanes outside the write mask keep their values.
struct Rows<V: Lanes, N, const MASKED: bool> {
    memory: RawMemory<V::Llr>,
    row_lanes: N,
    margin: u8,
    carry: Carry,
    /// The offsets of the rows of the masks.
    carry_mask: usize,
    write_mask: usize,
}

impl<V: Lanes, N: RowLanes, const MASKED: bool> Rows<V, N, MASKED> {
    #[inline(always)]
    fn vectors(&self) -> usize {
        if V::ROTATES == Rotates::AsWholeRow {
            1
        } else {
            self.row_lanes.lanes().div_ceil(V::WIDTH)
        }
    }

    /// # Safety
    /// As for [`Work::run`], with `entries` of that program that are of this `kind`.
    #[inline(always)]
    unsafe fn run<const WORDS: usize>(&self, kind: Kind, entries: &[[u32; WORDS]]) {
        // SAFETY: the caller's obligations are the same, and `Box` uses the start of a longer entry.
        unsafe {
            match (kind, self.carry) {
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
            for (&offset, mut value) in outputs.iter().zip(self.compute(kind, entry, lane)) {
                let row = self.memory.rows.add(offset as usize);
                if MASKED {
                    let mask = V::load(self.memory.rows.add(self.write_mask + lane));
                    value = value.blend(V::load(row.add(lane)), mask);
                }
                value.store(row.add(lane));
                if lane == 0 && V::ROTATES == Rotates::ByAddress {
                    value.store(row.add(self.row_lanes.lanes()));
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
                // The widest vector has 256 lanes.
                let (mut chosen, mut signs) = ([0; 32], [0; 32]);
                let (chosen, signs) = (&mut chosen[..V::WIDTH / 8], &mut signs[..V::WIDTH / 8]);
                if MASKED {
                    V::load(self.memory.rows.add(self.write_mask + lane)).write_signs(chosen);
                }
                for entry in entries {
                    let [value, _] = self.compute(kind, entry, lane);
                    let bits = self.memory.bits.add(entry[WORDS - 1] as usize + lane / 8);
                    let bits = core::slice::from_raw_parts_mut(bits, V::WIDTH / 8);
                    if MASKED {
                        value.write_signs(signs);
                        for byte in 0..V::WIDTH / 8 {
                            bits[byte] ^= (bits[byte] ^ signs[byte]) & chosen[byte];
                        }
                    } else {
                        value.write_signs(bits);
                    }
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
        let (rotation, lanes) = (entry[0] as usize, self.row_lanes.lanes());
        let from = match lane {
            _ if V::ROTATES == Rotates::InSegments => lane,
            0 => rotation,
            _ => self.row_lanes.wrap(lane + rotation),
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
                    let mask = V::load_from(self.memory.rows.add(self.carry_mask), from);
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
