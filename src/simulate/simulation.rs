//! The public face of the simulator.

use super::{Channel, Counts, Limits, NoiseLevel, Shard, SimulationOptions, Simulator};
use crate::{
    code::Code,
    error::{Error, check_count},
    frame::DecoderOptions,
    limits,
    named::debug_by,
};

/// What was counted at one level of noise. Errors are those of the payload.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorRates {
    /// In dB, for each payload bit. It is NaN on a channel whose level is a probability.
    pub ebn0_db: f64,
    /// Frames that were sent.
    pub frames: u64,
    /// Frames with a wrong bit.
    pub frame_errors: u64,
    /// Wrong bits.
    pub bit_errors: u64,
    /// Frames that were reported good, but are wrong.
    pub undetected_errors: u64,
    /// The frame error rate.
    pub fer: f64,
    /// Its 95% interval.
    pub fer_interval: (f64, f64),
    /// The bit error rate.
    pub ber: f64,
    /// The mean of [`Report::iterations`](crate::Report::iterations).
    pub mean_iterations: f64,
    /// Box-plus operations for each transmitted bit. The reference decoders do not count theirs.
    pub mean_work: Option<f64>,
}

/// Sends random payloads through a channel, and counts the errors.
///
/// ```
/// use qcpolar::{Code, Simulation, SimulationOptions};
///
/// let mut options = SimulationOptions::default();
/// options.max_frames = 200;
/// let simulation = Simulation::new(&Code::named("r12-1k-v2")?, &Default::default(), &options)?;
/// assert!(simulation.run(3.0, |_| true)?.fer < 0.02);
/// # Ok::<(), qcpolar::Error>(())
/// ```
pub struct Simulation {
    code: Code,
    options: SimulationOptions,
    simulator: Simulator,
}

debug_by!(Simulation: code);

impl Simulation {
    /// Starts the threads. The channel gives true LLRs, so `decoding` should keep its default sign.
    pub fn new(
        code: &Code,
        decoding: &DecoderOptions,
        options: &SimulationOptions,
    ) -> Result<Self, Error> {
        check_count("threads", options.threads.unwrap_or(1), limits::THREADS)?;
        options.impairments(code)?;
        let decoding = DecoderOptions { batch: true, ..decoding.clone() };
        let simulator =
            Simulator::new(code, &decoding, options.threads, options.seed, Shard::WHOLE)?;
        Ok(Self { code: code.clone(), options: options.clone(), simulator })
    }

    /// The code that it simulates.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Measures one point. `go_on` hears the counts a few times a second, and may end the run.
    pub fn run_at(
        &self,
        level: NoiseLevel,
        mut go_on: impl FnMut(&ErrorRates) -> bool,
    ) -> Result<ErrorRates, Error> {
        let channel = self.options.channel_at(&self.code, level)?;
        let SimulationOptions { max_frames, frame_errors, .. } = self.options;
        let frame_errors = if frame_errors == 0 { u64::MAX } else { frame_errors };
        let (limits, mut counts) =
            (Limits { frames: max_frames, frame_errors, time: None }, Counts::default());
        self.simulator
            .run(&channel, &mut counts, &limits, |counts| go_on(&self.rates(&channel, counts)));
        Ok(self.rates(&channel, &counts))
    }

    /// [`run_at`](Self::run_at) an Eb/N0.
    pub fn run(
        &self,
        ebn0_db: f64,
        go_on: impl FnMut(&ErrorRates) -> bool,
    ) -> Result<ErrorRates, Error> {
        self.run_at(NoiseLevel::EbN0(ebn0_db), go_on)
    }

    fn rates(&self, channel: &Channel, counts: &Counts) -> ErrorRates {
        let Counts { frames, frame_errors, bit_errors, undetected_errors, .. } = *counts;
        ErrorRates {
            ebn0_db: if channel.medium.has_snr() { channel.level } else { f64::NAN },
            frames,
            frame_errors,
            bit_errors,
            undetected_errors,
            fer: counts.per_frame(frame_errors),
            fer_interval: counts.fer_interval(),
            ber: counts.per_frame(bit_errors) / self.code.payload_bits() as f64,
            mean_iterations: counts.per_frame(counts.iterations),
            mean_work: counts.mean_work(self.code.transmitted_bits()),
        }
    }
}
