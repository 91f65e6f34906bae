//! Products of polynomials over GF(2), where the CPU has an instruction for them.

/// Holding one proves that this CPU multiplies without carries.
#[derive(Clone, Copy, Debug)]
pub struct Carryless(fn(&[u64], &[u64]) -> u128);

impl Carryless {
    /// The multiplier of this CPU, if it has one that is supported.
    pub fn detect() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if x86::detected() {
            // SAFETY: the CPU has the instruction.
            return Some(Self(|a, b| unsafe { x86::dot(a, b) }));
        }
        None
    }

    /// The sum of the products of each word of `a` and its partner in `b`.
    pub fn dot(self, a: &[u64], b: &[u64]) -> u128 {
        let length = a.len().min(b.len());
        self.0(&a[..length], &b[..length])
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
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
}
