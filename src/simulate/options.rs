//! The settings of a simulation, and the channel that they describe.

use super::{Channel, Impairments, Mapping, Medium};
use crate::{
    code::Code,
    error::{Error, check_count, check_range},
    modulation::{Constellation, Modulation},
};

const MOST_SYMBOLS: usize = 1 << 30;

/// How noisy a channel is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoiseLevel {
    /// Eb/N0 in dB, for each payload bit.
    EbN0(f64),
    /// Es/N0 in dB, for each symbol.
    EsN0(f64),
    /// That of an erasure on [`Medium::Bec`], or of a flip on [`Medium::Bsc`].
    Probability(f64),
}

/// The settings of a [`Simulation`](crate::Simulation). Change the fields of the default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulationOptions {
    /// The default is Gaussian noise, with Rayleigh fades if `fade_symbols` is given.
    pub channel: Option<Medium>,
    /// The default is BPSK.
    pub constellation: Constellation,
    /// How many symbols a Rayleigh fade lasts. The receiver knows the fades.
    pub fade_symbols: Option<usize>,
    /// The share of each frame that is erased in one piece.
    pub burst: Option<f64>,
    /// In place of that, some symbols are erased once in this many.
    pub erase_period: Option<usize>,
    /// How many symbols of each period are erased. The default is 1.
    pub erase_length: Option<usize>,
    /// The symbol at which the burst or a period starts. By default it is drawn for each frame.
    pub erase_start: Option<usize>,
    /// Whether each frame's bits are sent in a new random order, as by an ideal interleaver.
    pub random_interleaver: bool,
    /// A point ends after this many frames. The default is 100,000.
    pub max_frames: u64,
    /// It also ends after this many wrong ones, unless this is 0. The default is 100.
    pub frame_errors: u64,
    /// A seed gives the same counts as in `qcpolar simulate`, at any number of threads. With a
    /// [pace](crate::DecoderOptions::pace), only the counts of one thread repeat.
    pub seed: u64,
    /// The default is one for each core.
    pub threads: Option<usize>,
}

impl Default for SimulationOptions {
    fn default() -> Self {
        Self {
            channel: None,
            constellation: Constellation::new(Modulation::Bpsk),
            fade_symbols: None,
            burst: None,
            erase_period: None,
            erase_length: None,
            erase_start: None,
            random_interleaver: false,
            max_frames: 100_000,
            frame_errors: 100,
            seed: 1,
            threads: None,
        }
    }
}

impl SimulationOptions {
    fn medium(&self) -> Medium {
        let implied = if self.fade_symbols.is_some() { Medium::Rayleigh } else { Medium::Awgn };
        self.channel.unwrap_or(implied)
    }

    /// The channel for this code, at this level.
    pub(crate) fn channel_at(&self, code: &Code, level: NoiseLevel) -> Result<Channel, Error> {
        let (medium, modulation, rate) =
            (self.medium(), Mapping(self.constellation.clone()), code.rate());
        let (option, given, range, offset) = match level {
            NoiseLevel::EbN0(db) => ("ebn0_db", db, -200.0..=200.0, 0.0),
            NoiseLevel::EsN0(db) => ("esn0_db", db, -200.0..=200.0, modulation.offset_db(rate)),
            NoiseLevel::Probability(share) => ("probability", share, 0.0..=1.0, 0.0),
        };
        check_range(option, Some(given), range)?;
        if medium.has_snr() == matches!(level, NoiseLevel::Probability(_)) {
            let reason = "the channels bec and bsc take a probability, and the others an SNR";
            return Err(Error::option("channel", reason));
        }
        let impairments = self.impairments(code)?;
        Ok(Channel { medium, modulation, impairments, level: given - offset, rate })
    }

    /// Checks all that does not depend on the level.
    pub(super) fn impairments(&self, code: &Code) -> Result<Impairments, Error> {
        let Self { fade_symbols, burst, erase_period, erase_length, erase_start, .. } = *self;
        check_count("fade_symbols", fade_symbols.unwrap_or(1), MOST_SYMBOLS)?;
        check_count("erase_period", erase_period.unwrap_or(1), MOST_SYMBOLS)?;
        check_count("erase_length", erase_length.unwrap_or(1), MOST_SYMBOLS)?;
        check_range("burst", burst, 0.0..=1.0)?;
        let require = |holds: bool, option, reason: &str| {
            if holds { Ok(()) } else { Err(Error::option(option, reason)) }
        };
        let is_bpsk = self.constellation.modulation() == Some(Modulation::Bpsk);
        require(self.medium().has_snr() || is_bpsk, "modulation", "bec and bsc have none")?;
        let fades = self.medium() == Medium::Rayleigh;
        require(fades || fade_symbols.is_none(), "fade-symbols", "needs the channel rayleigh")?;
        require(burst.zip(erase_period).is_none(), "burst", "give it or a period, and not both")?;
        let fits = erase_length <= erase_period;
        require(fits, "erase-length", "needs a period, and cannot be more than that")?;
        let erases = burst.is_some() || erase_period.is_some();
        require(erases || erase_start.is_none(), "erase-start", "needs a burst or a period")?;

        let impairments = Impairments {
            fade_symbols: fade_symbols.filter(|&symbols| symbols > 1),
            burst,
            erase_period,
            erase_length: erase_period.map(|_| erase_length.unwrap_or(1)),
            erase_start,
            random_interleaver: self.random_interleaver,
        };
        let symbols = self.constellation.symbols_for(code.transmitted_bits());
        if let Some((length, start)) = impairments.burst_symbols(symbols).zip(erase_start) {
            let last = symbols - length;
            let reason = format!(
                "the burst has {length} of the frame's {symbols} symbols, so its start is at most {last}"
            );
            require(start <= last, "erase-start", &reason)?;
        }
        Ok(impairments)
    }
}
