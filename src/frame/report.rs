//! What a decoder says about a frame.

use crate::named::named;

/// How far a decoded payload can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Its CRC matches.
    Verified,
    /// The decoder reached a codeword of a bare code, which has no CRC to show that it is the right one.
    Unchecked,
    /// The payload is only a best guess.
    #[default]
    Failed,
}

/// Why the decoder stopped working on a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It came to its own end.
    #[default]
    Finished,
    /// It spent its budget of iterations.
    Iterations,
    /// One more iteration, or one more visit of a route, would have passed the deadline.
    Deadline,
}

/// The outcome of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How far the payload can be trusted.
    pub status: Status,
    /// Whether a budget cut the work short.
    pub stop: Stop,
    /// The work of belief propagation, as the nearest count of whole iterations; 1 for SC and SCL.
    pub iterations: u32,
    /// Bits that the outer code corrected.
    pub corrected_bits: u32,
    /// The box-plus operations that the engine spent on the frame, each on one pair of messages,
    /// without those that send its `R` to the channel. The reference decoders do not count theirs.
    pub box_plus: u64,
    /// The steps of the input that counted as one unit of LLR, whether stated or estimated.
    pub llr_scale: f32,
    /// With [`measure_channel`](crate::DecoderOptions::measure_channel): the Es/N0 in dB at which
    /// BPSK gives such LLRs, within ±60. For a failed frame it is a rough, blind estimate.
    pub snr_db: Option<f32>,
    /// With `measure_channel`, for a frame that is ok: how many LLRs had the wrong sign.
    pub channel_errors: Option<u32>,
}

/// The decoder puts no NaN into a report.
impl Eq for Report {}

impl Report {
    /// Whether the frame is verified, or has converged on a bare code.
    pub fn is_ok(&self) -> bool {
        matches!(self.status, Status::Verified | Status::Unchecked)
    }
}

/// A part of the work on a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Input,
    Iteration,
    StopTest,
    OuterCode,
}

/// Watches the decoder.
pub(crate) trait Probe {
    /// The time since the last call went to `phase`.
    fn ended(&mut self, phase: Phase);

    /// The engine visits a block.
    fn visited(&mut self) {}

    /// The engine has run so many iterations.
    fn iterated(&mut self, iterations: f64);
}

/// The probe of a call, if it has one.
pub(super) struct Probes<'a>(pub Option<&'a mut dyn Probe>);

impl Probes<'_> {
    pub fn ended(&mut self, phase: Phase) {
        self.0.iter_mut().for_each(|probe| probe.ended(phase));
    }

    pub fn visited(&mut self) {
        self.0.iter_mut().for_each(|probe| probe.visited());
    }

    pub fn iterated(&mut self, iterations: f64) {
        self.0.iter_mut().for_each(|probe| probe.iterated(iterations));
    }
}

named!(Status, "status": Verified = "verified", Unchecked = "unchecked", Failed = "failed");
named!(Stop, "stop": Finished = "finished", Iterations = "iterations", Deadline = "deadline");
