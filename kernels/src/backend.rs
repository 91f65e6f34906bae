//! Choosing an instruction set at run time, and running programs on it.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use crate::segments::{Segments, Shuffle};
use crate::{
    Call, Carry, Llr, Program, Row, Share,
    portable::Portable,
    rows::{Fixed, Work},
    scalar::Array,
};
#[cfg(target_arch = "x86_64")]
use crate::{
    avx2,
    avx2_pair::{self, Pair},
    avx512,
    vbmi::{self, WholeRow},
};

/// The instruction sets that this target may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Instructions {
    Scalar,
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

/// An instruction set. Holding one proves that this CPU has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(pub(crate) Instructions);

/// What a program reads and writes.
pub struct Memory<'a, T> {
    /// The rows of LLRs.
    pub rows: &'a mut [T],
    /// The rows of decided bits.
    pub bits: &'a mut [u8],
    /// The sum of the doubts of each lane's decisions, rounded up to whole vectors.
    pub tally: &'a mut [T],
    /// A row that is -1 in the lanes to work on, and 0 in those whose rows and bits must stay as
    /// they are. Without one, all lanes are written.
    pub write_mask: Option<usize>,
}

/// [`Memory`] that is large enough for a program, in a form that threads can share.
#[derive(Clone, Copy)]
pub struct RawMemory<T> {
    /// See [`Memory::rows`].
    pub rows: *mut T,
    /// See [`Memory::bits`].
    pub bits: *mut u8,
    /// See [`Memory::tally`].
    pub tally: *mut T,
    /// See [`Memory::write_mask`].
    pub write_mask: Option<usize>,
}

impl Backend {
    /// The back ends of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Backend> {
        let all = [
            (Instructions::Scalar, true),
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, avx2::detected()),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, avx512::detected()),
            #[cfg(target_arch = "aarch64")]
            (Instructions::Neon, true),
        ];
        all.into_iter().filter(|&(_, present)| present).map(|(isa, _)| Backend(isa))
    }

    /// The back end with the widest vectors.
    pub fn widest() -> Backend {
        Self::available().last().unwrap_or(Backend(Instructions::Portable))
    }

    /// Which instruction set it is.
    pub fn instructions(self) -> Instructions {
        self.0
    }

    /// The name that users choose it by.
    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Scalar => "scalar",
            Instructions::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => "neon",
        }
    }

    /// Lanes of `T` in one vector.
    pub fn width<T: Llr>(self) -> usize {
        let (bytes, floats) = match self.0 {
            Instructions::Scalar => (8, 8),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => (32, 16),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => (64, 16),
            _ => (16, 8),
        };
        if T::IS_INTEGER { bytes } else { floats }
    }

    /// Whether it can run rows of `T` that are [in segments](Row::in_segments).
    pub fn has_segments<T: Llr>(self) -> bool {
        T::IS_INTEGER && !matches!(self.0, Instructions::Scalar | Instructions::Portable)
    }

    /// The tightest rows of this many lanes. Only their stride may be raised.
    ///
    /// # Panics
    /// If a program could not address such a row.
    #[inline]
    pub fn row<T: Llr>(self, lanes: usize, in_segments: bool) -> Row {
        assert!(lanes <= i32::MAX as usize, "a row has fewer than 2^31 lanes");
        let in_registers = in_segments || T::IS_INTEGER && self.holds_whole_rows(lanes);
        let padding = if in_registers { 0 } else { self.width::<T>() };
        Row { lanes, in_segments, padding, stride: self.whole_vectors::<T>(lanes + padding) }
    }

    /// Rounds up without a division, since a width is a power of two.
    #[inline]
    fn whole_vectors<T: Llr>(self, lanes: usize) -> usize {
        (lanes + self.width::<T>() - 1) & !(self.width::<T>() - 1)
    }

    #[cfg(target_arch = "x86_64")]
    fn holds_whole_rows(self, lanes: usize) -> bool {
        match self.0 {
            Instructions::Avx2 => lanes == avx2_pair::LANES,
            Instructions::Avx512 => vbmi::holds(lanes),
            _ => false,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn holds_whole_rows(self, _lanes: usize) -> bool {
        false
    }

    /// Runs `work` with this instruction set enabled, so that the compiler can vectorize its loops.
    /// Only what is inlined gains: mark the closure and what it calls `#[inline(always)]`.
    #[inline]
    pub fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            // SAFETY: `self` proves that the CPU has it.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { avx2::enabled(work) },
            // SAFETY: `self` proves that the CPU has it.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { avx512::enabled(work) },
            _ => work(),
        }
    }

    /// Runs some calls of a program, in order.
    ///
    /// # Panics
    /// As [`Self::check`] does.
    #[inline]
    pub fn run<T: Llr>(self, program: &Program, calls: &[Call], memory: Memory<'_, T>) {
        let memory = self.check(program, calls, memory);
        // SAFETY: the memory is checked, and was borrowed exclusively for this call.
        unsafe { self.run_share(program, calls, Share::WHOLE, memory) }
    }

    /// Prepares memory for [`Self::run_share`].
    ///
    /// # Panics
    /// If the memory is too small, or the program's rows do not suit this back end.
    #[inline]
    pub fn check<T: Llr>(
        self,
        program: &Program,
        calls: &[Call],
        memory: Memory<'_, T>,
    ) -> RawMemory<T> {
        let Row { lanes, in_segments, stride, .. } = program.row;
        let Memory { rows, bits, tally, write_mask } = memory;
        let holds = |count: usize| count.checked_mul(stride).is_some_and(|end| end <= rows.len());
        assert!(stride >= self.row::<T>(lanes, in_segments).stride);
        assert!(!in_segments || self.has_segments::<T>());
        assert!(holds(program.rows));
        let is_row = |row: usize| holds(row.saturating_add(1));
        assert!(write_mask.is_none_or(is_row));
        assert!(calls.iter().all(|call| !matches!(call.carry, Carry::Masked(row) if !is_row(row))));
        assert!(bits.len() >= program.bit_rows.saturating_mul(program.row.bit_bytes()));
        assert!(tally.len() >= self.whole_vectors::<T>(lanes));
        RawMemory {
            rows: rows.as_mut_ptr(),
            bits: bits.as_mut_ptr(),
            tally: tally.as_mut_ptr(),
            write_mask,
        }
    }

    /// Runs one thread's share of some calls.
    ///
    /// # Safety
    /// Each pointer of `memory` comes from [`Self::check`] with this program and calls of the same
    /// carries, and is still valid. Meanwhile no other thread uses what this share writes, or
    /// writes what it reads.
    #[inline]
    pub unsafe fn run_share<T: Llr>(
        self,
        program: &Program,
        calls: &[Call],
        share: Share,
        memory: RawMemory<T>,
    ) {
        // SAFETY: `Llr` is sealed, so the type is `i8` or `f32`. The caller vouches for the rest.
        unsafe {
            if T::IS_INTEGER {
                self.run_bytes(&Work { program, calls, share, memory: memory.cast() })
            } else {
                self.run_floats(&Work { program, calls, share, memory: memory.cast() })
            }
        }
    }

    /// # Safety
    /// As for [`Self::run_share`].
    unsafe fn run_bytes(self, work: &Work<i8>) {
        let program = work.program;
        // SAFETY: each arm's vector is that instruction set's, of the width that `check` assumed.
        unsafe {
            match self.0 {
                Instructions::Scalar => work.run::<Array<i8, 8>, _>(program.row.lanes),
                Instructions::Portable => work.run::<Portable, _>(program.row.lanes),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2
                    if !program.row.in_segments && self.holds_whole_rows(program.row.lanes) =>
                {
                    avx2::enabled(
                        #[inline(always)]
                        move || work.run::<Pair, _>(Fixed::<{ avx2_pair::LANES }>),
                    )
                }
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 => avx2::enabled(
                    #[inline(always)]
                    move || work.run_unrolled::<avx2::Avx2>(),
                ),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512
                    if !program.row.in_segments && self.holds_whole_rows(program.row.lanes) =>
                {
                    vbmi::enabled(
                        #[inline(always)]
                        move || match program.row.lanes {
                            64 => work.run::<WholeRow<1, true>, _>(Fixed::<64>),
                            128 => work.run::<WholeRow<2, true>, _>(Fixed::<128>),
                            256 => work.run::<WholeRow<4, true>, _>(Fixed::<256>),
                            lanes @ ..64 => work.run::<WholeRow<1, false>, _>(lanes),
                            lanes @ ..128 => work.run::<WholeRow<2, false>, _>(lanes),
                            lanes @ ..=192 => work.run::<WholeRow<3, false>, _>(lanes),
                            lanes => work.run::<WholeRow<4, false>, _>(lanes),
                        },
                    )
                }
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512 => avx512::enabled(
                    #[inline(always)]
                    move || work.run_unrolled::<avx512::Avx512>(),
                ),
                #[cfg(target_arch = "aarch64")]
                Instructions::Neon => work.run_unrolled::<crate::neon::Neon>(),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run_share`].
    unsafe fn run_floats(self, work: &Work<f32>) {
        let program = work.program;
        // SAFETY: arrays run on any CPU, and each arm has the width that `check` assumed.
        unsafe {
            match self.width::<f32>() {
                16 => self.vectorized(
                    #[inline(always)]
                    move || work.run::<Array<f32, 16>, _>(program.row.lanes),
                ),
                _ => work.run::<Array<f32, 8>, _>(program.row.lanes),
            }
        }
    }
}

impl<T> RawMemory<T> {
    /// The same addresses, for code that handles either type of LLR.
    pub fn cast<U>(&self) -> RawMemory<U> {
        let RawMemory { rows, bits, tally, write_mask } = *self;
        RawMemory { rows: rows.cast(), bits, tally: tally.cast(), write_mask }
    }
}

impl<T> Work<'_, T> {
    /// Uses code of its own for the row lengths of the catalog.
    ///
    /// # Safety
    /// As for [`Self::run`].
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    unsafe fn run_unrolled<V: Shuffle<Llr = T>>(&self) {
        // SAFETY: each arm passes the program's lanes, and rotates as its rows do.
        unsafe {
            match (self.program.row.lanes, self.program.row.in_segments) {
                (64, false) => self.run::<V, _>(Fixed::<64>),
                (128, false) => self.run::<V, _>(Fixed::<128>),
                (256, false) => self.run::<V, _>(Fixed::<256>),
                (lanes, false) => self.run::<V, _>(lanes),
                (16, true) => self.run::<Segments<V>, _>(Fixed::<16>),
                (128, true) => self.run::<Segments<V>, _>(Fixed::<128>),
                (lanes, true) => self.run::<Segments<V>, _>(lanes),
            }
        }
    }
}
