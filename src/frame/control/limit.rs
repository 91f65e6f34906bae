//! The evidence that a code's frames show where they are just too noisy for any decoder.

use crate::{
    code::Code,
    decode::{Engine, Evidence, Llrs, Plan, Scratch},
    frame::scale::gaussian_information,
    split_mix::SplitMix,
};
use std::sync::Arc;

/// Short frames scatter, so several are averaged: this many bits, or frames.
const BITS: usize = 1 << 18;
const MOST_FRAMES: usize = 256;
/// The evidence of such a frame has stopped growing by then.
const ITERATIONS: usize = 4;

/// Decodes a few such frames, and returns their mean [`Evidence::strength`].
pub(in crate::frame) fn evidence_at_the_limit(code: &Code, plan: &Arc<Plan>) -> f64 {
    let (bits, mean) = (code.transmitted_bits(), mean_llr_at_the_limit(code));
    let mut engine =
        Engine::new(plan.clone(), code.transmitted(), None, Scratch::owned(plan.scratch_bytes()));
    let (mut generator, mut sum) = (SplitMix::new(0), Evidence::default());
    let (frames, blocks) = ((BITS / bits).clamp(1, MOST_FRAMES), plan.blocks_with_work());
    for _ in 0..frames {
        // The decoder treats all codewords alike, so this one is zero. Eight random bytes add up to
        // a nearly Gaussian number, whose mean is 1020 and whose deviation is 209.
        let mut noise =
            || generator.draw().to_le_bytes().into_iter().map(i32::from).sum::<i32>() - 1020;
        let gain = (2.0 * mean).sqrt() / 209.0;
        let llrs: Vec<f32> = (0..bits).map(|_| mean + gain * noise() as f32).collect();
        engine.load(0, Llrs::F32(&llrs), 1.0);
        engine.start();
        for &block in (0..ITERATIONS).flat_map(|_| &blocks) {
            engine.visit(block, false);
        }
        sum.add(engine.evidence());
    }
    sum.strength().max(1.0)
}

/// Where BPSK carries just the message. The evidence of short frames scatters widely, so they get
/// the benefit of the doubt: a limit that is 1 dB lower at 1k bits, 0.6 at 4k and 0.1 at 16k.
fn mean_llr_at_the_limit(code: &Code) -> f32 {
    let rate = code.graph().message_bits() as f64 / code.transmitted_bits() as f64;
    let (mut low, mut high) = (0.0, 32.0);
    for _ in 0..20 {
        let mean = f64::midpoint(low, high);
        *if gaussian_information(mean) < rate { &mut low } else { &mut high } = mean;
    }
    let benefit_db = (libm::log2(21_000.0 / code.transmitted_bits() as f64) / 4.0).clamp(0.05, 1.0);
    (high * libm::exp10(-benefit_db / 10.0)) as f32
}
