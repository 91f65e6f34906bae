//! Products of polynomials over GF(2), where the CPU has an instruction for them.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code, unused))]

mod field;
mod long;
mod vectors;

pub use field::{FieldMultiplier, LANES, Terms};

use field::{FieldKernels, Modulus};

/// Holding one proves that this CPU multiplies without carries.
#[derive(Clone, Copy, Debug)]
pub struct Carryless {
    /// Like the other kernels, it needs the instructions that it was compiled for.
    dot: unsafe fn(&[[u8; 8]], &[u64]) -> u128,
    /// For fields whose products fit 32 bits, and for larger ones.
    fields: &'static [FieldKernels; 2],
}

/// Compiles kernels for one type of vector.
macro_rules! kernels {
    (dot, $vector:ty, $features:literal) => {{
        kernels! { $features, dot(words: &[[u8; 8]], by: &[u64]) -> u128 = long::dot::<$vector>; }
        dot
    }};
    (all, $vector:ty, $features:literal) => {{
        kernels! { $features,
            multiply(modulus: &Modulus, a: u32, b: u32) -> u32 = field::multiply::<$vector>;
            add_weighted<WIDE>(modulus: &Modulus, sum: &mut Terms, by: &[u32], rows: &[Terms]) -> ()
                = field::add_weighted::<$vector, WIDE>;
            multiply_add<WIDE>(modulus: &Modulus, x: &mut [Terms], a: &[Terms], b: &[Terms], c: u32)
                -> () = field::multiply_add::<$vector, WIDE>;
            combine<WIDE>(modulus: &Modulus, x: &mut [Terms], a: u32, y: &[Terms], b: u32) -> ()
                = field::combine::<$vector, WIDE>;
        }
        const fn field_kernels<const WIDE: bool>() -> FieldKernels {
            FieldKernels {
                multiply,
                add_weighted: add_weighted::<WIDE>,
                multiply_add: multiply_add::<WIDE>,
                combine: combine::<WIDE>,
            }
        }
        static FIELDS: [FieldKernels; 2] = [field_kernels::<false>(), field_kernels::<true>()];
        Carryless { dot: kernels!(dot, $vector, $features), fields: &FIELDS }
    }};
    ($features:literal, $(
        $name:ident $(<$flag:ident>)? ($($argument:ident: $type:ty),*) -> $result:ty
            = $generic:path;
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
            use core::arch::x86_64::{__m128i, __m256i, __m512i};
            cpufeatures::new!(sse, "ssse3", "pclmulqdq");
            cpufeatures::new!(avx2, "pclmulqdq", "avx2", "vpclmulqdq");
            cpufeatures::new!(avx512, "avx512f", "avx512bw");
            let wide = kernels!(all, __m256i, "avx2,vpclmulqdq");
            // The terms of a field fill only half of the widest vector.
            let widest = Self { dot: kernels!(dot, __m512i, "avx512bw,vpclmulqdq"), ..wide };
            [
                (kernels!(all, __m128i, "ssse3,pclmulqdq"), sse::get()),
                (wide, avx2::get()),
                (widest, avx2::get() && avx512::get()),
            ]
        };
        #[cfg(target_arch = "aarch64")]
        let all = {
            // PMULL comes with the AES instructions.
            cpufeatures::new!(pmull, "aes");
            [(kernels!(all, core::arch::aarch64::uint64x2_t, "aes"), pmull::get())]
        };
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let all: [(Self, bool); 0] = [];
        all.into_iter().filter_map(|(multiplier, is_present)| is_present.then_some(multiplier))
    }

    /// The fastest multiplier of this CPU, if it has one.
    pub fn detect() -> Option<Self> {
        Self::available().last()
    }

    /// The sum of the products of each word, whose highest byte is first, and its factor.
    ///
    /// # Panics
    /// If the factors are fewer than the words.
    #[inline]
    pub fn dot(self, words: &[[u8; 8]], factors: &[u64]) -> u128 {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.dot)(words, factors) }
    }

    /// Arithmetic modulo `polynomial`. Gives nothing unless that has three or five terms and a
    /// degree below 32, and its second term has at most half that degree, rounded up.
    pub fn field(self, polynomial: u32) -> Option<FieldMultiplier> {
        let modulus = Modulus::new(polynomial)?;
        Some(FieldMultiplier { kernels: self.fields[usize::from(modulus.is_wide())], modulus })
    }
}
