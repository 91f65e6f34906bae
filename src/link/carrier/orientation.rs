//! How the received constellation lies: its rotation, and whether I and Q are swapped.

use crate::{link::Symbol, modulation::Modulation};
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

/// Swapping I and Q is a conjugation and a quarter turn.
#[derive(Clone, Copy, Default)]
pub(in crate::link) struct Orientation {
    pub is_conjugate: bool,
    /// In radians, after any conjugation.
    pub angle: f32,
}

/// How some received symbols compare with those that were sent.
#[derive(Clone, Copy)]
pub(in crate::link) struct Fit {
    pub orientation: Orientation,
    /// The size of the received symbols over that of the sent ones.
    pub gain: f32,
    /// The share of the received energy that the sent symbols explain.
    pub share: f32,
    count: usize,
    /// How far the second half is turned from the first, if that was measured.
    twist: Option<f32>,
}

impl Fit {
    pub fn new(sent: &[Symbol], received: &[Symbol], is_conjugate: bool) -> Self {
        const LANES: usize = 8;
        let flip = if is_conjugate { -1.0 } else { 1.0 };
        let mut sums = [[0.0f32; LANES]; 4];
        for (sent, received) in
            sent.as_chunks::<LANES>().0.iter().zip(received.as_chunks::<LANES>().0)
        {
            for lane in 0..LANES {
                let ([x, y], [i, q]) = (sent[lane], received[lane]);
                let q = flip * q;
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
            twist: None,
        }
    }

    /// Also measures the frequency, on the same symbols.
    pub fn with_twist(self, sent: &[Symbol], received: &[Symbol]) -> Self {
        let half = sent.len() / 2;
        let [first, second] = [0, half].map(|start| {
            Self::new(&sent[start..][..half], &received[start..], self.orientation.is_conjugate)
                .orientation
                .angle
        });
        Self { twist: Some(second - first - TAU * ((second - first) / TAU).round()), ..self }
    }

    /// The log-likelihood that the symbols lose at this frequency, in radians a symbol. It has a bound,
    /// since a jump of the phase looks like a frequency too.
    pub fn doubt_of(&self, frequency: f32) -> f32 {
        let miss = self.twist.map_or(0.0, |twist| twist - frequency * (self.count / 2) as f32);
        (miss * miss * self.count as f32 * self.snr() / 4.0).min(8.0)
    }

    /// Noise fits this well at one place in about `e^evidence`.
    pub fn evidence(&self) -> f32 {
        -(self.count as f32) * libm::log1pf(-self.share)
    }

    /// Es/N0.
    pub fn snr(&self) -> f32 {
        (self.share / (1.0 - self.share)).max(1e-6)
    }

    /// The standard error of the angle.
    pub fn angle_error(&self) -> f32 {
        (2.0 * self.count as f32 * self.snr()).sqrt().recip()
    }
}

/// Follows the angle from frame to frame.
///
/// A marker alone is too short for a precise angle. But a radio's carrier loop leaves the same
/// angle for a long time, up to a turn that maps the constellation onto itself.
#[derive(Clone, Copy)]
pub(in crate::link) struct Tracker {
    /// The least such turn. For BPSK it is the quarter turn of swapped I and Q.
    turn: f32,
    /// That of the frames so far.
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

    /// The orientation after a marker if the angle has not drifted, and whether the marker agrees.
    pub fn steady(&self, marker: &Fit) -> (Orientation, bool) {
        let (measured, drift) = (marker.orientation, self.drift(marker.orientation.angle));
        let is_chance = drift.abs() < 3.5 * marker.angle_error();
        (Orientation { angle: measured.angle - drift, ..measured }, is_chance)
    }

    /// Learns from the known symbols of a frame.
    pub fn follow(&mut self, frame: &Fit) {
        let drift = self.drift(frame.orientation.angle);
        // A drift that may be noise is only believed in part.
        let doubted = if drift.abs() < 3.0 * frame.angle_error() { 0.75 * drift } else { 0.0 };
        self.latest = Orientation { angle: frame.orientation.angle - doubted, ..frame.orientation };
    }
}
