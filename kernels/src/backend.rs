//! Choosing an instruction set at run time.

#[cfg(target_arch = "x86_64")]
use crate::{avx2, avx512};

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
}
