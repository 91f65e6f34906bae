//! The public face of the simulator.

use super::{Channel, Counts, Impairments, Limits, Mapping, Medium, Shard, Simulator};
use crate::{
    code::Code,
    error::{Error, check_count},
    frame::DecoderOptions,
    limits,
    modulation::{Constellation, Modulation},
    named::debug_by,
};

/// The settings of a [`Simulation`]. Change the fields of the default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulationOptions {
    /// The default is BPSK.
    pub constellation: Constellation,
    /// With this, the channel has Rayleigh fades of so many symbols, which the receiver knows.
    pub fade_symbols: Option<usize>,
    /// A point ends after this many frames. The default is 100,000.
    pub max_frames: u64,
    /// It also ends after this many wrong ones, unless this is 0. The default is 100.
    pub frame_errors: u64,
    /// A seed gives the same counts as in `qcpolar simulate`, at any number of threads.
    pub seed: u64,
    /// The default is one for each core.
    pub threads: Option<usize>,
}

impl Default for SimulationOptions {
    fn default() -> Self {
        Self {
            constellation: Constellation::new(Modulation::Bpsk),
            fade_symbols: None,
            max_frames: 100_000,
            frame_errors: 100,
            seed: 1,
            threads: None,
        }
    }
}

/// What was counted at one Eb/N0. Errors are those of the payload.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorRates {
    /// In dB, for each payload bit.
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

/// Sends random payloads through Gaussian noise, and counts the errors.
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
        check_count("fade_symbols", options.fade_symbols.unwrap_or(1), 1 << 30)?;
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
    pub fn run(
        &self,
        ebn0_db: f64,
        mut go_on: impl FnMut(&ErrorRates) -> bool,
    ) -> Result<ErrorRates, Error> {
        if !(-200.0..=200.0).contains(&ebn0_db) {
            return Err(Error::option(
                "ebn0_db",
                format!("must be from -200 to 200, not {ebn0_db}"),
            ));
        }
        let SimulationOptions { fade_symbols, max_frames, frame_errors, .. } = self.options;
        let channel = Channel {
            medium: if fade_symbols.is_some() { Medium::Rayleigh } else { Medium::Awgn },
            modulation: Mapping(self.options.constellation.clone()),
            impairments: Impairments {
                fade_symbols: fade_symbols.filter(|&it| it > 1),
                ..Impairments::default()
            },
            level: ebn0_db,
            rate: self.code.rate(),
        };
        let frame_errors = if frame_errors == 0 { u64::MAX } else { frame_errors };
        let (limits, mut counts) =
            (Limits { frames: max_frames, frame_errors, time: None }, Counts::default());
        self.simulator
            .run(&channel, &mut counts, &limits, |counts| go_on(&self.rates(ebn0_db, counts)));
        Ok(self.rates(ebn0_db, &counts))
    }

    fn rates(&self, ebn0_db: f64, counts: &Counts) -> ErrorRates {
        let Counts { frames, frame_errors, bit_errors, undetected_errors, .. } = *counts;
        ErrorRates {
            ebn0_db,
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
