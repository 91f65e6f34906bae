//! The CRC, the BCH code and the scrambler between the payload and the polar code's message.

use super::{bch::Bch, scrambler::Scrambler};
use crate::code::{CRC_BYTES, Code};

const SCRAMBLER_SEED: u64 = 1;

#[derive(Clone)]
pub(super) struct Outer {
    payload_bytes: usize,
    bch: Option<Bch>,
    scrambler: Option<Scrambler>,
}

impl Outer {
    /// `None` for a bare code.
    pub fn of(code: &Code) -> Option<Self> {
        let framing = code.definition().framing?;
        let scrambler = || Scrambler::new(SCRAMBLER_SEED, code.graph().message_bits().div_ceil(8));
        Some(Self {
            payload_bytes: framing.payload_bytes,
            bch: (framing.bch_errors > 0).then(|| Bch::new(framing)),
            scrambler: code.definition().scrambled.then(scrambler),
        })
    }

    /// Completes a message whose payload is in place.
    pub fn protect(&mut self, message: &mut [u8]) {
        let (payload, rest) = message.split_at_mut(self.payload_bytes);
        rest.fill(0);
        rest[..CRC_BYTES].copy_from_slice(&crc32fast::hash(payload).to_be_bytes());
        if let Some(bch) = &mut self.bch {
            bch.write_parity(message);
        }
        self.scrambler.iter().for_each(|scrambler| scrambler.apply(message));
    }

    /// Readies a decoded message for [`Self::verify`], and for its payload to be read.
    pub fn unscramble(&self, message: &mut [u8]) {
        self.scrambler.iter().for_each(|scrambler| scrambler.apply(message));
    }

    /// If the payload is right or can be corrected, corrects it and returns the bits that took.
    /// Otherwise the message stays as it is.
    ///
    /// The CRC comes first, so a clean frame costs nothing more. It is never zero for a zero
    /// payload, so a decoder that outputs only zeros does not pass. For `thorough`, see
    /// [`Bch::correct`].
    pub fn verify(&mut self, message: &mut [u8], thorough: bool) -> Option<u32> {
        let crc_matches = |message: &[u8]| {
            let (payload, rest) = message.split_at(self.payload_bytes);
            rest[..CRC_BYTES] == crc32fast::hash(payload).to_be_bytes()
        };
        if crc_matches(message) {
            return Some(0);
        }
        self.bch.as_mut()?.correct(message, thorough, crc_matches)
    }
}
