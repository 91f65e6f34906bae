//! The Es/N0 at which each mode works.

use crate::{code::Code, modulation::Modulation};

/// The codes that have numbers in format 2, in the order of those. A new code goes at the end.
/// Each has the Eb/N0 of `docs/codes.md`, at which bare frames on BPSK have a FER of 1e-2.
pub(super) const NUMBERED_CODES: [(&str, f32); 23] = [
    ("r14-64k-v2", -0.09),
    ("r14-16k-v2", 0.20),
    ("r14-4k-v2", 0.73),
    ("r13-64k-v2", 0.12),
    ("r13-16k-v2", 0.38),
    ("r13-4k-v2", 0.77),
    ("r12-1m-v2", 0.55),
    ("r12-64k-v2", 0.77),
    ("r12-16k-v2", 0.85),
    ("r12-4k-v2", 1.25),
    ("r12-1k-v2", 1.91),
    ("r23-64k-v2", 1.63),
    ("r23-16k-v2", 1.71),
    ("r23-4k-v2", 1.94),
    ("r34-64k-v2", 2.09),
    ("r34-16k-v2", 2.24),
    ("r34-4k-v2", 2.47),
    ("r56-64k-v2", 2.84),
    ("r56-16k-v2", 2.92),
    ("r56-4k-v2", 3.16),
    ("r910-64k-v2", 3.59),
    ("r910-16k-v2", 3.69),
    ("r910-4k-v2", 3.98),
];

/// The Es/N0 that each 64k code needs on BPSK, 8PSK, 16-, 64- and 256-QAM. A code needs the same
/// information in each bit on any modulation, so other codes lie between these rows.
const EQUIVALENTS: [[f32; 5]; 7] = [
    [-6.23, -0.5, 1.4, 4.7, 7.4],
    [-4.75, 1.1, 3.1, 6.9, 10.1],
    [-2.31, 3.9, 6.0, 10.4, 14.6],
    [-0.19, 6.6, 8.7, 13.7, 18.5],
    [0.79, 7.8, 9.9, 15.1, 20.1],
    [2.01, 9.3, 11.3, 16.8, 22.2],
    [3.09, 10.6, 12.5, 18.2, 23.7],
];

/// The Es/N0 in dB at which format 2 has a FER of 1e-2, from the code's Eb/N0 if that is listed.
pub(super) fn level_db(code: &Code, listed_ebn0_db: Option<f32>, modulation: Modulation) -> f32 {
    let (rate, bits) = (code.rate() as f32, code.payload_bits() as f32);
    let on_bpsk = match listed_ebn0_db {
        Some(ebn0_db) => ebn0_db + 10.0 * libm::log10f(rate),
        // The Gaussian capacity, and a gap that is fitted to the catalog from above.
        None => {
            let gap_db = 0.8 + 3.2 * libm::powf(rate, 5.5) + 30.0 / bits.sqrt();
            10.0 * libm::log10f((libm::exp2f(2.0 * rate) - 1.0) / 2.0) + gap_db
        }
    };
    let between_rows = |column: usize| {
        let upper = (1..6).find(|&row| EQUIVALENTS[row][0] > on_bpsk).unwrap_or(6);
        let (low, high) = (EQUIVALENTS[upper - 1], EQUIVALENTS[upper]);
        low[column] + (high[column] - low[column]) * (on_bpsk - low[0]) / (high[0] - low[0])
    };
    let bare_db = match modulation {
        Modulation::Bpsk => on_bpsk,
        Modulation::Qpsk => on_bpsk + 3.01,
        Modulation::Psk8 => between_rows(1),
        Modulation::Qam16 => between_rows(2),
        Modulation::Qam64 => between_rows(3),
        Modulation::Qam256 => between_rows(4),
    };
    // The error of the tracked phase takes from the signal, and adds to the noise.
    let amplitude = libm::exp10f(bare_db / 20.0);
    bare_db + 0.05 + 0.05 * (amplitude + amplitude.recip())
}
