//! Random frames through a channel.

use super::Channel;
use crate::{code::Code, decode::Sample, frame::Encoder};
use qcpolar_kernels::Backend;
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// The random numbers of one frame, which depend on nothing but these arguments.
pub(crate) fn stream(seed: u64, channel: &Channel, frame: u64) -> Xoshiro256PlusPlus {
    // Rounded, so that a level gives the same frames however it was typed or reached.
    let level = (channel.level * 1e9).round() as i64 as u64;
    let key = [seed, level, frame]
        .into_iter()
        .fold(0, |key, part| SplitMix64::seed_from_u64(key ^ part).next_u64());
    Xoshiro256PlusPlus::seed_from_u64(key)
}

#[derive(Clone)]
pub(super) struct Source {
    encoder: Encoder,
    codeword: Vec<u8>,
    seed: u64,
}

impl Source {
    pub fn new(code: &Code, seed: u64) -> Self {
        Self { encoder: Encoder::new(code), codeword: vec![0; code.transmitted_bytes()], seed }
    }

    /// Writes a frame's random payload, and the LLRs that arrive for it.
    pub fn draw(&mut self, channel: &Channel, frame: u64, payload: &mut [u8], llrs: &mut [f32]) {
        let mut rng = stream(self.seed, channel, frame);
        rng.fill_bytes(payload);
        let spare_bits = 8 * payload.len() - self.encoder.code().payload_bits();
        payload[payload.len() - 1] &= 0xFF << spare_bits;
        self.encoder
            .encode(payload, &mut self.codeword)
            .expect("the buffers have the code's lengths");
        channel.transmit(&self.codeword, &mut rng, llrs);
    }
}

/// Distinct noisy frames in memory, back to back, and what they carry.
pub(crate) struct FrameSet<S> {
    pub count: usize,
    llrs: Vec<S>,
    payloads: Vec<u8>,
}

impl<S: Sample> FrameSet<S> {
    pub fn new(code: &Code, channel: &Channel, count: usize, seed: u64) -> Self {
        let (mut source, mut exact) = (Source::new(code, seed), vec![0.0; code.transmitted_bits()]);
        let (mut llrs, mut payloads) =
            (vec![S::ZERO; count * exact.len()], vec![0; count * code.payload_bytes()]);
        let frames =
            llrs.chunks_exact_mut(exact.len()).zip(payloads.chunks_exact_mut(code.payload_bytes()));
        for (frame, (llrs, payload)) in (0..).zip(frames) {
            source.draw(channel, frame, payload, &mut exact);
            Backend::widest().vectorized(|| {
                llrs.iter_mut()
                    .zip(&exact)
                    .for_each(|(llr, exact)| *llr = S::saturate(exact * S::UNIT))
            });
        }
        Self { count, llrs, payloads }
    }

    /// The LLRs and the payloads of `count` frames from `first` on.
    pub fn frames(&self, first: usize, count: usize) -> (&[S], &[u8]) {
        let (llrs, bytes) = (self.llrs.len() / self.count, self.payloads.len() / self.count);
        (
            &self.llrs[first * llrs..][..count * llrs],
            &self.payloads[first * bytes..][..count * bytes],
        )
    }
}
