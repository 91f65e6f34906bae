//! Counts of errors, and their confidence intervals.

use crate::frame::Report;

/// The 97.5% quantile of the normal distribution.
const Z_95: f64 = 1.959_964;

/// Whole numbers only, so that the counts of separate runs add up exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Counts {
    pub frames: u64,
    pub bit_errors: u64,
    pub frame_errors: u64,
    /// Frames reported good but wrong.
    pub undetected_errors: u64,
    /// Frames reported as failed, whether or not their payload is wrong.
    pub reported_failures: u64,
    pub iterations: u64,
    /// The sum over frames of their bit errors squared, which shows how errors cluster.
    pub bit_errors_squared: u64,
    /// The engine's box-plus operations, and the frames that they were counted for. Older result
    /// files have neither.
    #[cfg_attr(feature = "cli", serde(default))]
    pub box_plus: u64,
    #[cfg_attr(feature = "cli", serde(default))]
    pub box_plus_frames: u64,
}

impl Counts {
    pub fn of_frame(sent: &[u8], decoded: &[u8], report: &Report) -> Self {
        let differences = sent.iter().zip(decoded).map(|(a, b)| u64::from((a ^ b).count_ones()));
        let bit_errors = if sent == decoded { 0 } else { differences.sum() };
        Self {
            frames: 1,
            bit_errors,
            frame_errors: u64::from(bit_errors > 0),
            undetected_errors: u64::from(bit_errors > 0 && report.is_ok()),
            reported_failures: u64::from(!report.is_ok()),
            iterations: report.iterations.into(),
            bit_errors_squared: bit_errors * bit_errors,
            box_plus: report.box_plus,
            box_plus_frames: u64::from(report.box_plus > 0),
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (total, part) in [
            (&mut self.frames, other.frames),
            (&mut self.bit_errors, other.bit_errors),
            (&mut self.frame_errors, other.frame_errors),
            (&mut self.undetected_errors, other.undetected_errors),
            (&mut self.reported_failures, other.reported_failures),
            (&mut self.iterations, other.iterations),
            (&mut self.bit_errors_squared, other.bit_errors_squared),
            (&mut self.box_plus, other.box_plus),
            (&mut self.box_plus_frames, other.box_plus_frames),
        ] {
            *total = total.saturating_add(part);
        }
    }

    /// The mean of `total` over the frames.
    pub fn per_frame(&self, total: u64) -> f64 {
        total as f64 / self.frames.max(1) as f64
    }

    /// Box-plus operations for each transmitted bit, if any were counted.
    pub fn mean_work(&self, transmitted_bits: usize) -> Option<f64> {
        let bits = self.box_plus_frames as f64 * transmitted_bits as f64;
        (bits > 0.0).then(|| self.box_plus as f64 / bits)
    }

    pub fn fer_interval(&self) -> (f64, f64) {
        wilson(self.per_frame(self.frame_errors), self.frames as f64)
    }

    /// Bit errors come in bursts, so the interval is that of as many independent bits as would
    /// give the variance that the frames show. With no error it is the FER's.
    pub fn ber_interval(&self, payload_bits: usize) -> (f64, f64) {
        let (bits, mean) = (payload_bits as f64, self.per_frame(self.bit_errors));
        let (ber, variance) = (mean / bits, self.per_frame(self.bit_errors_squared) - mean * mean);
        let clustering =
            if variance > 0.0 { (variance / (mean * (1.0 - ber))).clamp(1.0, bits) } else { bits };
        wilson(ber, self.frames as f64 * bits / clustering)
    }
}

/// Wilson's 95% interval of a rate seen in this many trials.
fn wilson(rate: f64, trials: f64) -> (f64, f64) {
    if trials == 0.0 {
        return (0.0, 1.0);
    }
    let weight = Z_95 * Z_95 / trials;
    let radius = (weight * (rate * (1.0 - rate) + weight / 4.0)).sqrt();
    let bound = |radius: f64| ((rate + weight / 2.0 + radius) / (1.0 + weight)).clamp(0.0, 1.0);
    (bound(-radius).min(rate), bound(radius).max(rate))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_matches_the_textbook_example() {
        let (low, high) = wilson(81.0 / 263.0, 263.0);
        assert!((low - 0.2553).abs() < 1e-4 && (high - 0.3662).abs() < 1e-4, "{low} to {high}");
    }

    #[test]
    fn errors_that_take_whole_frames_give_the_interval_of_the_frames() {
        let counts = Counts {
            frames: 1000,
            frame_errors: 10,
            bit_errors: 640,
            bit_errors_squared: 40960,
            ..Counts::default()
        };
        let (bits, frames) = (counts.ber_interval(64), counts.fer_interval());
        assert!((bits.0 - frames.0).abs() < 1e-9 && (bits.1 - frames.1).abs() < 1e-9);
    }
}
