//! What a channel does beyond its noise: slow fades, bursts and periodic erasures.

use rand::{Rng, RngExt};
use std::ops::Range;

/// Lengths and positions count symbols. A result file that lacks a key has none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "cli", serde(default))]
pub(crate) struct Impairments {
    /// How long a Rayleigh fade lasts, if longer than a symbol.
    pub fade_symbols: Option<usize>,
    /// The share of each frame that is erased in one piece.
    pub burst: Option<f64>,
    pub erase_period: Option<usize>,
    /// How much of each period is erased.
    pub erase_length: Option<usize>,
    /// Where the burst or a period starts. Without it, that is drawn for each frame.
    pub erase_start: Option<usize>,
    /// Whether each frame is sent in a new random order, which the receiver knows.
    pub random_interleaver: bool,
}

impl Impairments {
    /// The length of the burst in a frame of this many symbols.
    pub fn burst_symbols(&self, symbols: usize) -> Option<usize> {
        self.burst.map(|share| ((share * symbols as f64).round() as usize).min(symbols))
    }

    /// A few words on each that is there.
    pub fn descriptions(&self) -> impl Iterator<Item = String> {
        let periodic = self.erase_length.zip(self.erase_period);
        let each = [
            self.fade_symbols.map(|symbols| format!("fades of {symbols}")),
            self.burst.map(|share| format!("burst of {share}")),
            periodic.map(|(length, period)| format!("{length} in {period} erased")),
            self.erase_start.map(|start| format!("from {start}")),
            self.random_interleaver.then(|| "random interleaver".into()),
        ];
        each.into_iter().flatten()
    }

    /// Hands each erased stretch of a frame to `erase`.
    pub fn draw_erasures(
        &self,
        symbols: usize,
        rng: &mut impl Rng,
        mut erase: impl FnMut(Range<usize>),
    ) {
        let mut start =
            |last: usize| self.erase_start.unwrap_or_else(|| rng.random_range(0..=last));
        if let Some(length) = self.burst_symbols(symbols) {
            let start = start(symbols - length);
            erase(start..start + length);
        }
        if let Some((period, length)) = self.erase_period.zip(self.erase_length) {
            // The pattern also runs before its start, so each frame loses the same share.
            let phase = start(period - 1) % period;
            erase(0..(phase + length).saturating_sub(period).min(symbols));
            for start in (phase..symbols).step_by(period) {
                erase(start..(start + length).min(symbols));
            }
        }
    }
}
