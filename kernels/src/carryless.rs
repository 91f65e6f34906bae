//! Products of polynomials over GF(2), where the CPU has an instruction for them.

/// A polynomial of degree 31 or less to reduce by, with what Barrett's method needs for that.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Modulus {
    polynomial: u32,
    degree: u32,
    /// `x^(2 degree)` divided by the polynomial.
    reciprocal: u32,
}

impl Modulus {
    /// # Panics
    /// If `polynomial` is zero.
    pub fn new(polynomial: u32) -> Self {
        let degree = polynomial.ilog2();
        let (mut rest, mut reciprocal) = (1u64 << (2 * degree), 0);
        for term in (0..=degree).rev() {
            if rest >> (degree + term) != 0 {
                rest ^= u64::from(polynomial) << term;
                reciprocal |= 1 << term;
            }
        }
        Self { polynomial, degree, reciprocal }
    }
}

/// Holding one proves that this CPU multiplies without carries.
#[derive(Clone, Copy, Debug)]
pub struct Carryless {
    dot: unsafe fn(&[u64], &[u64]) -> u128,
    multiply: unsafe fn(u32, u32, &Modulus) -> u32,
    add_scaled: unsafe fn(&mut [u32], u32, &[u32], &Modulus),
}

impl Carryless {
    /// The multiplier of this CPU, if it has one that is supported.
    pub fn detect() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if x86::detected() {
            return Some(Self {
                dot: x86::dot,
                multiply: x86::multiply,
                add_scaled: x86::add_scaled,
            });
        }
        None
    }

    /// The sum of the products of each word of `a` and its partner in `b`.
    #[inline]
    pub fn dot(&self, a: &[u64], b: &[u64]) -> u128 {
        let length = a.len().min(b.len());
        // SAFETY: `self` proves that the CPU has the instruction.
        unsafe { (self.dot)(&a[..length], &b[..length]) }
    }

    /// `a * b % modulus`, for factors that are reduced.
    #[inline]
    pub fn multiply(&self, a: u32, b: u32, modulus: &Modulus) -> u32 {
        // SAFETY: `self` proves that the CPU has the instruction.
        unsafe { (self.multiply)(a, b, modulus) }
    }

    /// Adds [`Self::multiply`] of `factor` and each of `terms` to its partner in `sum`.
    #[inline]
    pub fn add_scaled(&self, sum: &mut [u32], factor: u32, terms: &[u32], modulus: &Modulus) {
        // SAFETY: `self` proves that the CPU has the instruction.
        unsafe { (self.add_scaled)(sum, factor, terms, modulus) }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Modulus;
    use bytemuck::cast;
    use core::arch::x86_64::*;

    cpufeatures::new!(cpu, "pclmulqdq");

    pub(super) fn detected() -> bool {
        cpu::get()
    }

    #[target_feature(enable = "pclmulqdq")]
    pub(super) fn dot(a: &[u64], b: &[u64]) -> u128 {
        let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
        let mut sum = _mm_setzero_si128();
        for (&a, &b) in a_pairs.iter().zip(b_pairs) {
            let low = _mm_clmulepi64_si128::<0x00>(cast(a), cast(b));
            let high = _mm_clmulepi64_si128::<0x11>(cast(a), cast(b));
            sum = _mm_xor_si128(sum, _mm_xor_si128(low, high));
        }
        if let (&[a], &[b]) = (a_rest, b_rest) {
            sum = _mm_xor_si128(sum, _mm_clmulepi64_si128::<0x00>(cast([a, 0]), cast([b, 0])));
        }
        cast(sum)
    }

    #[inline]
    #[target_feature(enable = "pclmulqdq")]
    pub(super) fn multiply(a: u32, b: u32, modulus: &Modulus) -> u32 {
        let vector = |value: u32| _mm_cvtsi32_si128(value as i32);
        let times = |a, b: u32| _mm_clmulepi64_si128::<0>(a, vector(b));
        let upper = |product| _mm_srl_epi64(product, vector(modulus.degree));
        let product = times(vector(a), b);
        let quotient = upper(times(upper(product), modulus.reciprocal));
        _mm_cvtsi128_si32(_mm_xor_si128(product, times(quotient, modulus.polynomial))) as u32
    }

    #[target_feature(enable = "pclmulqdq")]
    pub(super) fn add_scaled(sum: &mut [u32], factor: u32, terms: &[u32], modulus: &Modulus) {
        for (sum, &term) in sum.iter_mut().zip(terms) {
            *sum ^= multiply(term, factor, modulus);
        }
    }
}
