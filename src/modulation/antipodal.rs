//! The LLRs of BPSK and QPSK, which are proportional to the symbols.

use super::demap::{Kernel, RUN};
use crate::decode::Sample;

pub(super) struct Antipodal {
    /// The LLR of an axis at 1, if N0 is 1.
    slope: f32,
    /// The same for the noise of each symbol, and for each of its bits.
    slopes: [f32; 2 * RUN],
    is_bpsk: bool,
}

impl Antipodal {
    #[inline(always)]
    pub fn new(amplitude: f32, gain: f32, is_bpsk: bool) -> Self {
        Self { slope: 4.0 * amplitude / gain, slopes: [0.0; _], is_bpsk }
    }
}

impl<S: Sample> Kernel<S> for Antipodal {
    #[inline(always)]
    fn weigh(&mut self, weights: &[f32; RUN]) {
        let factor = self.slope * S::UNIT;
        for (symbol, weight) in weights.iter().enumerate() {
            (self.slopes[2 * symbol], self.slopes[2 * symbol + 1]) =
                (weight * factor, weight * factor);
        }
    }

    #[inline(always)]
    fn demap(&mut self, symbols: &[[f32; 2]], llrs: &mut [S]) {
        let values = symbols.as_flattened().iter().zip(&self.slopes);
        if self.is_bpsk {
            let mut both = [S::ZERO; 2 * RUN];
            both.iter_mut().zip(values).for_each(|(llr, (y, slope))| *llr = S::saturate(y * slope));
            llrs.iter_mut().zip(both.as_chunks::<2>().0).for_each(|(llr, [i, _])| *llr = *i);
        } else {
            llrs.iter_mut().zip(values).for_each(|(llr, (y, slope))| *llr = S::saturate(y * slope));
        }
    }
}
