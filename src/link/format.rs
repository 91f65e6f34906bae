//! What both ends of a link derive from its code and its modulation.

use super::{
    header::{HEADER_BYTES, PACKET_CRC_BYTES},
    marker::Marker,
};
use crate::{
    code::Code,
    error::Error,
    frame::Scrambler,
    modulation::{Constellation, Modulation},
};

const SCRAMBLER_SEED: u64 = 3;

pub(super) struct Format {
    pub modulation: Modulation,
    pub constellation: Constellation,
    pub marker: Marker,
    /// The symbols of a codeword.
    pub body_symbols: usize,
    /// For the payload, so that a code without a scrambler of its own also looks random.
    pub scrambler: Scrambler,
}

impl Format {
    pub fn new(code: &Code, modulation: Modulation) -> Result<Self, Error> {
        let least = HEADER_BYTES + PACKET_CRC_BYTES + 1;
        if !code.has_crc() || code.payload_bytes() < least {
            let reason = format!(
                "a link needs a code with a CRC and {least} payload bytes or more, such as r12-16k-v2"
            );
            return Err(Error::option("code", reason));
        }
        let constellation = Constellation::new(modulation);
        Ok(Self {
            modulation,
            marker: Marker::new(code, modulation),
            body_symbols: constellation.symbols_for(code.transmitted_bits()),
            scrambler: Scrambler::new(SCRAMBLER_SEED, code.payload_bytes()),
            constellation,
        })
    }

    pub fn frame_symbols(&self) -> usize {
        self.marker.symbols.len() + self.body_symbols
    }
}
