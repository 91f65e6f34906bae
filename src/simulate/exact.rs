//! BPSK, QPSK and 16-QAM with exact LLRs, and fades of one symbol.
//!
//! The library's demapper is faster. But saved results resume with the numbers drawn here.

use super::{
    channel::sign,
    gaussian::{DRAWS, gaussians},
};
use crate::{bits, modulation::Modulation};
use rand::Rng;

pub(super) fn exact_llrs(
    modulation: Modulation,
    fades: bool,
    codeword: &[u8],
    esn0: f64,
    rng: &mut impl Rng,
    llrs: &mut [f32],
) {
    let (length, per_symbol) = (llrs.len(), modulation.bits_per_symbol());
    let axes = per_symbol.min(2);
    // The level ±1 of an axis, in standard deviations of its noise.
    let energy = if modulation == Modulation::Qam16 { 10.0 } else { axes as f64 };
    let unit = (2.0 * esn0 / energy).sqrt() as f32;
    let bit = |index: usize| index < length && bits::get(codeword, index);
    let mut draws = [0.0; DRAWS];
    for (symbol, llrs) in llrs.chunks_mut(per_symbol).enumerate() {
        if 4 * symbol % DRAWS == 0 {
            draws = gaussians(rng);
        }
        let draws = &draws[4 * symbol % DRAWS..];
        let fade = if fades { ((draws[2].powi(2) + draws[3].powi(2)) / 2.0).sqrt() } else { 1.0 };
        let (gain, first) = (unit * fade, symbol * per_symbol);
        let mut exact = [0.0; 4];
        for axis in 0..axes {
            let is_outer = per_symbol == 4 && bit(first + 2 + axis);
            let received =
                gain * sign(bit(first + axis)) * if is_outer { 3.0 } else { 1.0 } + draws[axis];
            let likelihood = |level: f32| gain * level * (received - gain * level / 2.0);
            let either = |a: f32, b: f32| log_sum(likelihood(a), likelihood(b));
            if per_symbol == 4 {
                exact[axis] = either(1.0, 3.0) - either(-1.0, -3.0);
                exact[axis + 2] = either(1.0, -1.0) - either(3.0, -3.0);
            } else {
                exact[axis] = 2.0 * gain * received;
            }
        }
        llrs.copy_from_slice(&exact[..llrs.len()]);
    }
}

fn log_sum(a: f32, b: f32) -> f32 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}
