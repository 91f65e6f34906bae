//! How the received constellation lies: its rotation, and whether I and Q are swapped.

use super::Symbol;
use crate::modulation::Modulation;
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

/// Swapping I and Q is a conjugation and a quarter turn.
#[derive(Clone, Copy, Default)]
pub(super) struct Orientation {
    is_conjugate: bool,
    /// In radians, after any conjugation.
    angle: f32,
}

impl Orientation {
    /// What puts a received symbol upright.
    #[inline(always)]
    pub fn correction(self) -> impl Fn(Symbol) -> Symbol + Copy {
        let (sine, cosine) = libm::sincosf(self.angle);
        let flip = if self.is_conjugate { -1.0 } else { 1.0 };
        move |[i, q]| [i * cosine + q * (flip * sine), q * (flip * cosine) - i * sine]
    }
}

/// How some received symbols compare with those that were sent.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub orientation: Orientation,
    /// The size of the received symbols over that of the sent ones.
    pub gain: f32,
    /// The share of the received energy that the sent symbols explain.
    pub share: f32,
    count: usize,
}

impl Fit {
    /// Symbols that are no numbers count as zero.
    pub fn new(sent: &[Symbol], received: &[Symbol], is_conjugate: bool) -> Self {
        const LANES: usize = 8;
        let flip = if is_conjugate { -1.0 } else { 1.0 };
        let number = |value: f32| if value.abs() < 1e15 { value } else { 0.0 };
        let mut sums = [[0.0f32; LANES]; 4];
        for (sent, received) in
            sent.as_chunks::<LANES>().0.iter().zip(received.as_chunks::<LANES>().0)
        {
            for lane in 0..LANES {
                let ([x, y], [i, q]) = (sent[lane], received[lane]);
                let (i, q) = (number(i), flip * number(q));
                sums[0][lane] += i * x + q * y;
                sums[1][lane] += q * x - i * y;
                sums[2][lane] += x * x + y * y;
                sums[3][lane] += i * i + q * q;
            }
        }
        let [real, imaginary, sent_energy, energy] = sums.map(|lanes| lanes.iter().sum::<f32>());
        let gain = libm::hypotf(real, imaginary) / sent_energy;
        Self {
            orientation: Orientation { is_conjugate, angle: libm::atan2f(imaginary, real) },
            gain,
            share: if energy > 0.0 {
                (gain * gain * sent_energy / energy).min(0.999_999)
            } else {
                0.0
            },
            count: sent.len(),
        }
    }

    /// The same comparison, for other symbols that arrived in this `orientation`.
    pub fn along(orientation: Orientation, sent: &[Symbol], received: &[Symbol]) -> Self {
        Self::new(sent, received, orientation.is_conjugate)
    }

    /// Es/N0.
    pub fn snr(&self) -> f32 {
        (self.share / (1.0 - self.share)).max(1e-6)
    }

    /// The standard error of the angle.
    fn angle_error(&self) -> f32 {
        (2.0 * self.count as f32 * self.snr()).sqrt().recip()
    }
}

/// Follows the angle from frame to frame.
///
/// A marker alone is too short for a precise angle. But a radio's carrier loop leaves the same
/// angle for a long time, up to a turn that maps the constellation onto itself.
pub(super) struct Tracker {
    /// The least such turn. For BPSK it is the quarter turn of swapped I and Q.
    turn: f32,
    /// That of the latest verified frame.
    pub latest: Orientation,
}

impl Tracker {
    pub fn new(modulation: Modulation) -> Self {
        let turn = if modulation == Modulation::Psk8 { FRAC_PI_4 } else { FRAC_PI_2 };
        Self { turn, latest: Orientation::default() }
    }

    /// How far an angle lies from the latest, whole turns apart.
    fn drift(&self, angle: f32) -> f32 {
        let drift = angle - self.latest.angle;
        drift - self.turn * (drift / self.turn).round()
    }

    /// The orientations in which to try the frame after a marker, the likeliest first.
    pub fn guesses(&self, marker: &Fit) -> [Option<Orientation>; 2] {
        /// A smaller error of the angle costs too little to be the reason for a failure.
        const HARMLESS: f32 = 0.1;
        let (measured, drift) = (marker.orientation, self.drift(marker.orientation.angle));
        let steady = Orientation { angle: measured.angle - drift, ..measured };
        let is_chance = drift.abs() < 3.5 * marker.angle_error();
        let (first, second) = if is_chance { (steady, measured) } else { (measured, steady) };
        [Some(first), (drift.abs() > HARMLESS).then_some(second)]
    }

    /// Learns from the symbols of a verified frame.
    pub fn follow(&mut self, frame: &Fit) {
        let drift = self.drift(frame.orientation.angle);
        // A drift that may be noise is only believed in part.
        let doubted = if drift.abs() < 3.0 * frame.angle_error() { 0.75 * drift } else { 0.0 };
        self.latest = Orientation { angle: frame.orientation.angle - doubted, ..frame.orientation };
    }
}
