//! Products of polynomials over GF(2), where the CPU has an instruction for them.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code, unused))]

mod field;
mod long;
mod vectors;

pub use field::{FieldMultiplier, LANES, Terms};
pub use long::{FOLDED_WORDS, Stretch};

use field::{FieldKernels, Modulus};

/// Holding one proves that this CPU multiplies without carries.
#[derive(Clone, Copy, Debug)]
pub struct Carryless(&'static Kernels);

/// Each needs the instructions that it was compiled for.
#[derive(Debug)]
struct Kernels {
    dot: unsafe fn(&[u64], &[u64]) -> u128,
    fold: unsafe fn(&[Stretch], [u64; 2]) -> Stretch,
    /// For fields whose products fit 32 bits, and for larger ones.
    fields: [FieldKernels; 2],
}

/// Compiles the kernels for one type of vector.
macro_rules! kernels {
    ($vector:ty, $features:literal) => {{
        kernels! { $features,
            dot(a: &[u64], b: &[u64]) -> u128 = long::dot::<$vector>;
            fold(stretches: &[Stretch], step: [u64; 2]) -> Stretch = long::fold::<$vector>;
            multiply(modulus: &Modulus, a: u32, b: u32) -> u32 = field::multiply::<$vector>;
            add_weighted<WIDE>(modulus: &Modulus, sum: &mut Terms, by: &[u32], rows: &[Terms]) -> ()
                = field::add_weighted::<$vector, WIDE>;
            lane_sums<WIDE>(modulus: &Modulus, a: &[Terms], b: &[Terms]) -> Terms
                = field::lane_sums::<$vector, WIDE>;
            combine<WIDE>(modulus: &Modulus, x: &mut [Terms], a: u32, y: &[Terms], b: u32) -> ()
                = field::combine::<$vector, WIDE>;
        }
        const fn field_kernels<const WIDE: bool>() -> FieldKernels {
            FieldKernels {
                multiply,
                add_weighted: add_weighted::<WIDE>,
                lane_sums: lane_sums::<WIDE>,
                combine: combine::<WIDE>,
            }
        }
        static KERNELS: Kernels =
            Kernels { dot, fold, fields: [field_kernels::<false>(), field_kernels::<true>()] };
        Carryless(&KERNELS)
    }};
    ($features:literal, $(
        $name:ident $(<$flag:ident>)? ($($argument:ident: $type:ty),*) -> $result:ty = $generic:path;
    )*) => {$(
        #[target_feature(enable = $features)]
        fn $name $(<const $flag: bool>)? ($($argument: $type),*) -> $result {
            // SAFETY: this function has the vector's instructions.
            unsafe { $generic($($argument),*) }
        }
    )*};
}

impl Carryless {
    /// The multipliers of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let all = {
            use core::arch::x86_64::{__m128i, __m256i};
            cpufeatures::new!(narrow, "pclmulqdq");
            cpufeatures::new!(wide, "avx2", "vpclmulqdq");
            [
                (kernels!(__m128i, "pclmulqdq"), narrow::get()),
                (kernels!(__m256i, "avx2,vpclmulqdq"), narrow::get() && wide::get()),
            ]
        };
        #[cfg(target_arch = "aarch64")]
        let all = {
            // PMULL comes with the AES instructions.
            cpufeatures::new!(pmull, "aes");
            [(kernels!(core::arch::aarch64::uint64x2_t, "aes"), pmull::get())]
        };
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let all: [(Self, bool); 0] = [];
        all.into_iter().filter_map(|(multiplier, is_present)| is_present.then_some(multiplier))
    }

    /// The fastest multiplier of this CPU, if it has one.
    pub fn detect() -> Option<Self> {
        Self::available().last()
    }

    /// The sum of the products of each word of `a` and its partner in `b`.
    #[inline]
    pub fn dot(self, a: &[u64], b: &[u64]) -> u128 {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.0.dot)(a, b) }
    }

    /// Shortens a polynomial to one stretch, and keeps its remainder modulo another of degree 64 or
    /// less. Words and stretches are in order from the lowest. `step` has the remainders of `x^(64 k)`
    /// for `k` = [`FOLDED_WORDS`] and one more.
    #[inline]
    pub fn fold(self, stretches: &[Stretch], step: [u64; 2]) -> Stretch {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.0.fold)(stretches, step) }
    }

    /// Arithmetic modulo `polynomial`. Gives nothing unless that has three or five terms and a
    /// degree below 32, and its second term has at most half that degree, rounded up.
    pub fn field(self, polynomial: u32) -> Option<FieldMultiplier> {
        let modulus = Modulus::new(polynomial)?;
        Some(FieldMultiplier { kernels: self.0.fields[usize::from(modulus.is_wide())], modulus })
    }
}
