//! The carrier within a frame: its frequency, its phase and its gain.
//!
//! Each cell of a frame gives one noisy look at the carrier: a pilot in format 2, and the symbols
//! raised to a power in format 1. The peak of their spectrum is the frequency, and their local mean
//! is the phase. The result is a [`Correction`].

mod blind;
mod correction;
mod orientation;
mod pilots;
mod smoother;
mod spectrum;

pub(super) use blind::{Blind, Carrier, Carriers, Memory};
pub(super) use correction::Correction;
pub(super) use orientation::{Fit, Orientation, Tracker};
pub(super) use pilots::Pilots;
pub(super) use spectrum::vertex;

use super::wire::CELL;

/// The variance that phase noise of 0.3 degrees a symbol adds in a cell. We expect this much, and
/// let each frame show that it has more or less.
const WANDER: f32 = 2.74e-5 * CELL as f32;

/// The cells over which to average a phase that gains the variance `wander` in each, if each shows
/// it with this SNR. It is the time constant of the Kalman filter.
fn best_span(snr: f32, wander: f32) -> f32 {
    (2.0 * snr * wander).sqrt().recip()
}

/// What a frame shows of the channel.
#[derive(Clone, Copy, Default)]
pub(super) struct Measurement {
    /// Es/N0.
    pub snr: f32,
    /// The size of the received symbols over that of the sent ones.
    pub gain: f32,
    /// In radians a symbol, before any conjugation.
    pub frequency: f32,
}
