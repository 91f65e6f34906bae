//! What the two ends of a link agree on: its format and its modes.

use super::{
    levels::{NUMBERED_CODES, level_db},
    wire::{LEAST_PAYLOAD_BYTES, frame_bytes, frame_symbols},
};
use crate::{
    code::Code,
    error::Error,
    modulation::Modulation::{self, *},
    named::{debug_by, named},
};
use std::{fmt, str::FromStr};

/// A code's modes have consecutive numbers, in this order.
const MODULATIONS: [Modulation; 6] = [Bpsk, Qpsk, Psk8, Qam16, Qam64, Qam256];
const FIRST_OWN_NUMBER: u8 = 192;

/// The wire format of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum LinkFormat {
    /// One mode, no pilots, and a new frame for each packet.
    #[default]
    #[cfg_attr(feature = "cli", value(name = "1"))]
    V1,
    /// A mode for each frame, pilots, and packets that share frames.
    #[cfg_attr(feature = "cli", value(name = "2"))]
    V2,
}

named!(LinkFormat, "link": V1 = "1", V2 = "2");

/// A code and a modulation, with the number that names them in format 2.
///
/// ```
/// use qcpolar::LinkMode;
///
/// let ladder = ["r14-16k-v2:qpsk", "r34-16k-v2:qpsk", "r34-16k-v2:16qam"]
///     .map(|name| name.parse::<LinkMode>().unwrap());
/// assert_eq!(LinkMode::fastest(&ladder, 10.5, 1.0), Some(&ladder[1]));
/// assert_eq!(LinkMode::fastest(&ladder, -4.0, 1.0), None);
/// ```
#[derive(Clone, PartialEq)]
pub struct LinkMode {
    code: Code,
    modulation: Modulation,
    number: u8,
    level_db: f32,
}

debug_by!(LinkMode: code, modulation, number, level_db);

impl LinkMode {
    /// `code` must have a CRC. A code with the name of a `-v2` one of the catalog gets that one's
    /// number. Any other gets 192 for BPSK, and so on up to 197 for 256-QAM.
    pub fn new(code: &Code, modulation: Modulation) -> Result<Self, Error> {
        if !code.has_crc() || code.payload_bytes() < LEAST_PAYLOAD_BYTES {
            let reason = format!(
                "a link needs a code with a CRC and {LEAST_PAYLOAD_BYTES} payload bytes or more, such as r12-16k-v2"
            );
            return Err(Error::option("code", reason));
        }
        let listed = NUMBERED_CODES.iter().position(|&(name, _)| code.name() == Some(name));
        let first = listed.map_or(FIRST_OWN_NUMBER, |index| (index * MODULATIONS.len()) as u8);
        Ok(Self {
            code: code.clone(),
            modulation,
            number: first + MODULATIONS.iter().take_while(|&&it| it != modulation).count() as u8,
            level_db: level_db(code, listed.map(|index| NUMBERED_CODES[index].1), modulation),
        })
    }

    /// Each `-v2` code of the catalog with each modulation, in the order of their numbers.
    pub fn catalog() -> Vec<Self> {
        let codes = NUMBERED_CODES.iter().flat_map(|(name, _)| Code::named(name));
        codes.flat_map(|code| MODULATIONS.map(|it| Self::new(&code, it))).flatten().collect()
    }

    /// The same mode under a number of your own, from 192 to 255. Both ends must give the same.
    pub fn with_number(self, number: u8) -> Result<Self, Error> {
        if number < FIRST_OWN_NUMBER {
            let reason = format!("must be from {FIRST_OWN_NUMBER} to 255, not {number}");
            return Err(Error::option("mode-number", reason));
        }
        Ok(Self { number, ..self })
    }

    /// The same mode with a [level](Self::level_db) that you have measured.
    pub fn with_level(self, esn0_db: f32) -> Result<Self, Error> {
        if !esn0_db.is_finite() {
            return Err(Error::option("level", format!("must be finite, not {esn0_db}")));
        }
        Ok(Self { level_db: esn0_db, ..self })
    }

    /// Its code.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Its modulation.
    pub fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// What the header of a frame calls it.
    pub fn number(&self) -> u8 {
        self.number
    }

    /// The Es/N0 in dB at which format 2 loses about one frame in 100. For a code of your own, it
    /// is estimated from the rate and the length.
    pub fn level_db(&self) -> f32 {
        self.level_db
    }

    /// The user's bits that format 2 carries in a symbol, with all airtime of a frame counted.
    pub fn bits_per_symbol(&self) -> f64 {
        8.0 * frame_bytes(LinkFormat::V2, self) as f64 / frame_symbols(self) as f64
    }

    /// The fastest of `modes` whose level lies at least `margin_db` below the Es/N0 `snr_db`.
    pub fn fastest(modes: &[Self], snr_db: f32, margin_db: f32) -> Option<&Self> {
        let working = modes.iter().filter(|mode| mode.level_db + margin_db <= snr_db);
        working.max_by(|a, b| {
            let by_speed = a.bits_per_symbol().total_cmp(&b.bits_per_symbol());
            by_speed.then(b.level_db.total_cmp(&a.level_db))
        })
    }
}

/// Writes the code's name and the modulation, as in `r12-16k-v2:qpsk`.
impl fmt::Display for LinkMode {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&format!("{}:{}", self.code.name().unwrap_or("unnamed"), self.modulation))
    }
}

/// Reads a catalog name and a modulation, as in `r12-16k-v2:qpsk`.
impl FromStr for LinkMode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, modulation) = text.split_once(':').ok_or_else(|| {
            Error::option("mode", format!("must be like r12-16k-v2:qpsk, not {text:?}"))
        })?;
        Self::new(&Code::named(name.trim())?, modulation.parse()?)
    }
}
