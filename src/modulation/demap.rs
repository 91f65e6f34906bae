//! From received symbols to LLRs. All of it is plain arithmetic with no fused multiplies, so every
//! instruction set gives the same bits.

use super::{
    Constellation, MOST_BITS, Modulation,
    antipodal::Antipodal,
    qam16::{FixedQam16, FloatQam16},
    search::Search,
};
use crate::{
    decode::Sample,
    error::{Error, check_length},
};
use bytemuck::cast_slice_mut;
use qcpolar_kernels::Backend;

/// How many symbols a kernel takes at once. What it keeps of them stays in the first cache.
pub(super) const RUN: usize = 256;

/// These bounds keep every log-likelihood finite.
const LEAST_N0: f32 = 1e-12;
const LARGEST_SYMBOL: f32 = 1e15;

/// The noise on received symbols, as N0: the variance of the complex noise, which is twice that of
/// I or of Q. For a mean symbol energy of 1, it is `1 / (Es/N0)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// One N0 for the frame. It may be zero.
    Stated(f32),
    /// An N0 for each symbol. After a fade `h`, give the symbol `y / h` and `N0 / |h|²`.
    /// An N0 that is infinite, NaN or negative erases its symbol.
    PerSymbol(&'a [f32]),
    /// The noise and the gain are [estimated](Constellation::estimate) from the frame. A short frame
    /// shows them only roughly, so decode with [`Scale::Auto`](crate::Scale::Auto).
    Estimated,
}

/// One way to compute LLRs.
pub(super) trait Kernel<S> {
    /// Takes `1 / N0` for each symbol of the runs that follow.
    fn weigh(&mut self, weights: &[f32; RUN]);
    /// Writes the LLRs of up to [`RUN`] symbols. Those of an erased one may be anything.
    fn demap(&mut self, symbols: &[[f32; 2]], llrs: &mut [S]);
}

/// The symbols of one frame, and their noise.
struct Frame<'a> {
    constellation: &'a Constellation,
    symbols: &'a [[f32; 2]],
    /// It holds for each symbol, unless there are `n0s`.
    n0: f32,
    n0s: Option<&'a [f32]>,
}

impl Constellation {
    /// Writes an LLR for each bit of one frame, with the decoder's default sign and scale.
    ///
    /// The length of `llrs` is the number of bits. A symbol that is NaN or infinite is erased: its
    /// LLRs are zero. So is one that is exactly zero, unless that is a point.
    pub fn demap<S: Sample>(
        &self,
        symbols: &[[f32; 2]],
        noise: Noise<'_>,
        llrs: &mut [S],
    ) -> Result<(), Error> {
        self.demap_on(Backend::widest(), symbols, noise, llrs)
    }

    /// Whether a symbol is no number, or the zero with which receivers fill a gap.
    #[inline]
    pub(super) fn is_erasure(&self, [i, q]: [f32; 2]) -> bool {
        let is_number = i.abs() < LARGEST_SYMBOL && q.abs() < LARGEST_SYMBOL;
        !is_number || [i, q] == [0.0; 2] && !self.has_origin
    }

    fn demap_on<S: Sample>(
        &self,
        backend: Backend,
        symbols: &[[f32; 2]],
        noise: Noise<'_>,
        llrs: &mut [S],
    ) -> Result<(), Error> {
        check_length("symbol", self.symbols_for(llrs.len()), symbols.len())?;
        let (gain, n0, n0s) = match noise {
            Noise::Stated(n0) if n0 >= 0.0 => (1.0, n0, None),
            Noise::Stated(_) => return Err(Error::option("n0", "must not be negative or NaN")),
            Noise::PerSymbol(n0s) => {
                check_length("n0", symbols.len(), n0s.len())?;
                (1.0, f32::INFINITY, Some(n0s))
            }
            Noise::Estimated => {
                let estimate = self.estimate_on(backend, symbols);
                (estimate.gain, estimate.n0, None)
            }
        };
        let frame = Frame { constellation: self, symbols, n0, n0s };
        match self.modulation {
            Some(Modulation::Bpsk | Modulation::Qpsk) => {
                let is_bpsk = self.bits_per_symbol() == 1;
                frame.demap(backend, &mut Antipodal::new(self.points[0][0], gain, is_bpsk), llrs);
            }
            Some(Modulation::Qam16) if S::IS_INTEGER => {
                frame.demap::<i8>(backend, &mut FixedQam16::new(gain), cast_slice_mut(llrs));
            }
            Some(Modulation::Qam16) => {
                frame.demap::<f32>(backend, &mut FloatQam16::new(gain), cast_slice_mut(llrs));
            }
            _ => frame.demap(backend, &mut Search::new(self, gain), llrs),
        }
        Ok(())
    }
}

impl Frame<'_> {
    fn demap<S: Sample>(&self, backend: Backend, kernel: &mut impl Kernel<S>, llrs: &mut [S]) {
        backend.vectorized(
            #[inline(always)]
            || self.demap_runs(kernel, llrs),
        );
    }

    #[inline(always)]
    fn demap_runs<S: Sample>(&self, kernel: &mut impl Kernel<S>, llrs: &mut [S]) {
        let bits = self.constellation.bits_per_symbol();
        let (mut weights, mut spare) = ([weight(self.n0); RUN], [S::ZERO; RUN * MOST_BITS]);
        let runs = self.symbols.chunks(RUN).zip(llrs.chunks_mut(RUN * bits));
        for (run, (symbols, llrs)) in runs.enumerate() {
            if let Some(n0s) = self.n0s {
                weights.iter_mut().zip(&n0s[run * RUN..]).for_each(|(to, &n0)| *to = weight(n0));
            }
            if run == 0 || self.n0s.is_some() {
                kernel.weigh(&weights);
            }
            let is_cut = llrs.len() < symbols.len() * bits;
            kernel.demap(symbols, if is_cut { &mut spare[..symbols.len() * bits] } else { llrs });
            if is_cut {
                llrs.copy_from_slice(&spare[..llrs.len()]);
            }
            if may_have_erasures(symbols) {
                self.erase(symbols, llrs);
            }
        }
    }

    fn erase<S: Sample>(&self, symbols: &[[f32; 2]], llrs: &mut [S]) {
        let bits = self.constellation.bits_per_symbol();
        for (&symbol, llrs) in symbols.iter().zip(llrs.chunks_mut(bits)) {
            if self.constellation.is_erasure(symbol) {
                llrs.fill(S::ZERO);
            }
        }
    }
}

#[inline(always)]
fn weight(n0: f32) -> f32 {
    let weight = 1.0 / larger(n0, LEAST_N0);
    if n0 >= 0.0 { weight } else { 0.0 }
}

/// Whether any I or Q is zero, too large or NaN.
#[inline(always)]
fn may_have_erasures(symbols: &[[f32; 2]]) -> bool {
    // Without its sign, and less one, a zero is the largest of all.
    let rank = |value: f32| (value.to_bits() << 1).wrapping_sub(1);
    symbols.as_flattened().iter().fold(0, |most, &value| rank(value).max(most))
        >= rank(LARGEST_SYMBOL)
}

/// One instruction on x86, unlike `f32::max`.
#[inline(always)]
pub(super) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn every_back_end_gives_the_same_bits() {
        let mut generator = SplitMix::new(1);
        let mut draw = || (generator.draw() % 3000) as f32 / 1000.0;
        let symbols: Vec<_> = (0..1001).map(|_| [draw() - 1.5, draw() - 1.5]).collect();
        let n0s: Vec<_> = symbols.iter().map(|_| draw().powi(3)).collect();
        use Modulation::*;
        for constellation in [Bpsk, Qpsk, Psk8, Qam16, Qam64, Qam256].map(Constellation::new) {
            for noise in [Noise::Stated(0.07), Noise::PerSymbol(&n0s), Noise::Estimated] {
                let mut outputs = Backend::available().map(|backend| {
                    let bits = symbols.len() * constellation.bits_per_symbol();
                    let (mut bytes, mut floats) = (vec![0i8; bits], vec![0f32; bits]);
                    constellation.demap_on(backend, &symbols, noise, &mut bytes).unwrap();
                    constellation.demap_on(backend, &symbols, noise, &mut floats).unwrap();
                    (bytes, floats)
                });
                let first = outputs.next().unwrap();
                assert!(outputs.all(|output| output == first), "{:?}", constellation.modulation);
            }
        }
    }
}
