//! Choosing an instruction set at run time, and running programs on it.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use crate::blocks::{Blocks, Shuffle};
use crate::{
    Llr, Program, Row, Share,
    lanes::Lanes,
    portable::Portable,
    rows::{self, Fixed, Lifting},
    scalar::Array,
};
#[cfg(target_arch = "x86_64")]
use crate::{
    avx2, avx512,
    vbmi::{self, WholeRow},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Isa {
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
pub struct Backend(pub(crate) Isa);

/// Which lanes of its `c` a [`BoxOfCarried`](crate::Kind::BoxOfCarried) takes. The others count as
/// zero, so that a new frame need not clear its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carry {
    /// Every lane.
    All,
    /// No lane.
    Nothing,
    /// Those that have all their bits set in the row of this index. The others have none.
    Masked(usize),
}

/// What a program reads and writes.
pub struct Memory<'a, T> {
    /// The rows of LLRs.
    pub rows: &'a mut [T],
    /// The rows of decided bits.
    pub bits: &'a mut [u8],
    /// The sum of the doubts of each lane's decisions, rounded up to whole vectors.
    pub tally: &'a mut [T],
    /// Which lanes of the carried rows count.
    pub carry: Carry,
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
    /// See [`Memory::carry`].
    pub carry: Carry,
}

impl Backend {
    /// The back ends of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Backend> {
        let all = [
            (Isa::Scalar, true),
            (Isa::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx2, avx2::detected()),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx512, avx512::detected()),
            #[cfg(target_arch = "aarch64")]
            (Isa::Neon, true),
        ];
        all.into_iter().filter(|&(_, present)| present).map(|(isa, _)| Backend(isa))
    }

    /// The back end with the widest vectors.
    pub fn widest() -> Backend {
        Self::available().last().unwrap_or(Backend(Isa::Portable))
    }

    /// The name that users choose it by.
    pub fn name(self) -> &'static str {
        match self.0 {
            Isa::Scalar => "scalar",
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Isa::Neon => "neon",
        }
    }

    /// Lanes of `T` in one vector.
    pub fn width<T: Llr>(self) -> usize {
        let (bytes, floats) = match self.0 {
            Isa::Scalar => (8, 8),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => (32, 16),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => (64, 16),
            _ => (16, 8),
        };
        if size_of::<T>() == 1 { bytes } else { floats }
    }

    /// Whether it can run rows of `T` that are [in blocks](Row::in_blocks).
    pub fn has_blocks<T: Llr>(self) -> bool {
        size_of::<T>() == 1 && !matches!(self.0, Isa::Scalar | Isa::Portable)
    }

    /// The tightest rows of this many lanes. Only their stride may be raised.
    pub fn row<T: Llr>(self, lanes: usize, in_blocks: bool) -> Row {
        let in_registers = in_blocks || size_of::<T>() == 1 && self.holds_whole_rows(lanes);
        let padding = if in_registers { 0 } else { self.width::<T>() };
        let stride = (lanes + padding).next_multiple_of(self.width::<T>());
        Row { lanes, in_blocks, padding, stride }
    }

    #[cfg(target_arch = "x86_64")]
    fn holds_whole_rows(self, lanes: usize) -> bool {
        self.0 == Isa::Avx512 && vbmi::holds(lanes)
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
            Isa::Avx2 => unsafe { avx2::enabled(work) },
            // SAFETY: `self` proves that the CPU has it.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { avx512::enabled(work) },
            _ => work(),
        }
    }

    /// Runs a whole program.
    ///
    /// # Panics
    /// As [`Self::check`] does.
    pub fn run<T: Llr>(self, program: &Program, memory: Memory<'_, T>) {
        let memory = self.check(program, memory);
        // SAFETY: the memory is checked, and was borrowed exclusively for this call.
        unsafe { self.run_share(program, &program.whole(), memory) }
    }

    /// Prepares memory for [`Self::run_share`].
    ///
    /// # Panics
    /// If the memory is too small, or the program's rows do not suit this back end.
    pub fn check<T: Llr>(self, program: &Program, memory: Memory<'_, T>) -> RawMemory<T> {
        let Row { lanes, in_blocks, stride, .. } = program.row;
        assert!(stride >= self.row::<T>(lanes, in_blocks).stride);
        assert!(!in_blocks || self.has_blocks::<T>());
        assert!(memory.rows.len() / stride >= program.rows);
        assert!(!matches!(memory.carry, Carry::Masked(row) if row >= memory.rows.len() / stride));
        assert!(memory.bits.len() / program.row.bit_bytes() >= program.bit_rows);
        assert!(memory.tally.len() >= lanes.next_multiple_of(self.width::<T>()));
        let Memory { rows, bits, tally, carry } = memory;
        RawMemory {
            rows: rows.as_mut_ptr(),
            bits: bits.as_mut_ptr(),
            tally: tally.as_mut_ptr(),
            carry,
        }
    }

    /// Runs one thread's share of a program.
    ///
    /// # Safety
    /// Each pointer of `memory` comes from [`Self::check`] with this program, and is still valid.
    /// Meanwhile no other thread uses what this share writes, or writes what it reads.
    pub unsafe fn run_share<T: Llr>(self, program: &Program, share: &Share, memory: RawMemory<T>) {
        // SAFETY: `Llr` is sealed, so the size tells `i8` from `f32`. The caller vouches for the rest.
        unsafe {
            if size_of::<T>() == 1 {
                self.run_bytes(program, share, memory.cast())
            } else {
                self.run_floats(program, share, memory.cast())
            }
        }
    }

    /// # Safety
    /// As for [`Self::run_share`].
    unsafe fn run_bytes(self, program: &Program, share: &Share, memory: RawMemory<i8>) {
        let job = Job { program, share, memory };
        // SAFETY: each arm's vector is that instruction set's, of the width that `check` assumed.
        unsafe {
            match self.0 {
                Isa::Scalar => job.run::<Array<i8, 8>, _>(program.row.lanes),
                Isa::Portable => job.run::<Portable, _>(program.row.lanes),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx2 => avx2::enabled(
                    #[inline(always)]
                    move || job.run_unrolled::<avx2::Avx2>(),
                ),
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512
                    if !program.row.in_blocks && self.holds_whole_rows(program.row.lanes) =>
                {
                    vbmi::enabled(
                        #[inline(always)]
                        move || match program.row.lanes {
                            64 => job.run::<WholeRow<1, true>, _>(Fixed::<64>),
                            128 => job.run::<WholeRow<2, true>, _>(Fixed::<128>),
                            256 => job.run::<WholeRow<4, true>, _>(Fixed::<256>),
                            lanes @ ..64 => job.run::<WholeRow<1, false>, _>(lanes),
                            lanes @ ..128 => job.run::<WholeRow<2, false>, _>(lanes),
                            lanes @ ..=192 => job.run::<WholeRow<3, false>, _>(lanes),
                            lanes => job.run::<WholeRow<4, false>, _>(lanes),
                        },
                    )
                }
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512 => avx512::enabled(
                    #[inline(always)]
                    move || job.run_unrolled::<avx512::Avx512>(),
                ),
                #[cfg(target_arch = "aarch64")]
                Isa::Neon => job.run_unrolled::<crate::neon::Neon>(),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run_share`].
    unsafe fn run_floats(self, program: &Program, share: &Share, memory: RawMemory<f32>) {
        let job = Job { program, share, memory };
        // SAFETY: arrays run on any CPU, and each arm has the width that `check` assumed.
        unsafe {
            match self.width::<f32>() {
                16 => self.vectorized(
                    #[inline(always)]
                    move || job.run::<Array<f32, 16>, _>(program.row.lanes),
                ),
                _ => job.run::<Array<f32, 8>, _>(program.row.lanes),
            }
        }
    }
}

impl<T> RawMemory<T> {
    /// The same addresses, for code that handles either type of LLR.
    pub fn cast<U>(self) -> RawMemory<U> {
        let RawMemory { rows, bits, tally, carry } = self;
        RawMemory { rows: rows.cast(), bits, tally: tally.cast(), carry }
    }
}

struct Job<'a, T> {
    program: &'a Program,
    share: &'a Share,
    memory: RawMemory<T>,
}

impl<T> Job<'_, T> {
    /// # Safety
    /// As for [`rows::run`].
    #[inline(always)]
    unsafe fn run<V: Lanes<Llr = T>, Q: Lifting>(self, lifting: Q) {
        // SAFETY: the caller's obligations are the same.
        unsafe { rows::run::<V, Q>(self.program, self.share, lifting, self.memory) }
    }

    /// Uses code of its own for the row lengths of the catalog.
    ///
    /// # Safety
    /// As for [`rows::run`].
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    unsafe fn run_unrolled<V: Shuffle<Llr = T>>(self) {
        // SAFETY: each arm passes the program's lanes, and rotates as its rows do.
        unsafe {
            match (self.program.row.lanes, self.program.row.in_blocks) {
                (64, false) => self.run::<V, _>(Fixed::<64>),
                (128, false) => self.run::<V, _>(Fixed::<128>),
                (256, false) => self.run::<V, _>(Fixed::<256>),
                (lanes, false) => self.run::<V, _>(lanes),
                (16, true) => self.run::<Blocks<V>, _>(Fixed::<16>),
                (128, true) => self.run::<Blocks<V>, _>(Fixed::<128>),
                (lanes, true) => self.run::<Blocks<V>, _>(lanes),
            }
        }
    }
}
