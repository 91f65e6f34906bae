//! The CRC, the BCH code and the scrambler between the payload and the polar code's message.

mod bch;
mod scrambler;

pub(crate) use scrambler::Scrambler;

use crate::{
    bits,
    code::{CRC_BYTES, Code},
};
use bch::Bch;
use std::sync::Arc;

const SCRAMBLER_SEED: u64 = 1;

/// That of CRC-32, with its highest term in the lowest bit.
const CRC_POLYNOMIAL: u64 = 0xEDB8_8320;

#[derive(Clone)]
pub(super) struct Outer {
    payload_bytes: usize,
    bch: Option<(Bch, CrcChanges)>,
    scrambler: Option<Scrambler>,
}

impl Outer {
    /// `None` for a bare code.
    pub fn of(code: &Code) -> Option<Self> {
        let framing = code.definition().framing?;
        let scrambler = || Scrambler::new(SCRAMBLER_SEED, code.graph().message_bits().div_ceil(8));
        Some(Self {
            payload_bytes: framing.payload_bytes,
            bch: (framing.bch_errors > 0)
                .then(|| (Bch::new(framing), CrcChanges::new(framing.payload_bytes))),
            scrambler: code.definition().scrambled.then(scrambler),
        })
    }

    /// Completes a message whose payload is in place.
    pub fn protect(&mut self, message: &mut [u8]) {
        let (payload, rest) = message.split_at_mut(self.payload_bytes);
        rest.fill(0);
        rest[..CRC_BYTES].copy_from_slice(&crc32fast::hash(payload).to_be_bytes());
        if let Some((bch, _)) = &mut self.bch {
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
    /// [`Bch::locate`].
    pub fn verify(&mut self, message: &mut [u8], thorough: bool) -> Option<u32> {
        let (payload, rest) = message.split_at(self.payload_bytes);
        let mismatch = crc32fast::hash(payload) ^ u32::from_be_bytes(*rest.first_chunk()?);
        if mismatch == 0 {
            return Some(0);
        }
        let (bch, changes) = self.bch.as_mut()?;
        let errors = bch.locate(message, thorough, |errors| changes.of(errors) == mismatch)?;
        errors.iter().for_each(|&bit| bits::flip(message, bit));
        Some(errors.len() as u32)
    }
}

/// What flipping bits of a message does to the mismatch between its CRC and that of its payload.
/// A CRC is linear, so a correction is checked without a second pass over the payload.
///
/// It holds the change for the first bit of each byte. Each later bit takes one more step.
#[derive(Clone)]
struct CrcChanges(Arc<[u32]>);

impl CrcChanges {
    fn new(payload_bytes: usize) -> Self {
        let (mut changes, mut change) = (vec![0; payload_bytes], crc_steps(1, 1));
        for entry in changes.iter_mut().rev() {
            *entry = change;
            change = crc_steps(change.into(), 8);
        }
        changes.extend([1 << 31, 1 << 23, 1 << 15, 1 << 7]);
        Self(changes.into())
    }

    fn of(&self, flipped: &[usize]) -> u32 {
        // Seven steps at the end serve all bits, since a shift to the left takes a step back.
        let change = |bit: usize| u64::from(*self.0.get(bit / 8).unwrap_or(&0)) << (7 - bit % 8);
        crc_steps(flipped.iter().fold(0, |sum, &bit| sum ^ change(bit)), 7)
    }
}

/// The CRC's register after it has taken so many zeros.
fn crc_steps(register: u64, zeros: usize) -> u32 {
    (0..zeros).fold(register, |register, _| (register >> 1) ^ ((register & 1) * CRC_POLYNOMIAL))
        as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn the_change_of_the_crc_is_that_of_a_second_pass() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for payload_bytes in [1, 2, 58, 997] {
            let changes = CrcChanges::new(payload_bytes);
            let mismatch = |message: &[u8]| {
                let (payload, rest) = message.split_at(payload_bytes);
                crc32fast::hash(payload) ^ u32::from_be_bytes(*rest.first_chunk().unwrap())
            };
            let mut message: Vec<u8> = (0..payload_bytes + 8).map(|_| rng.random()).collect();
            for trial in 0..500 {
                let before = mismatch(&message);
                let flipped: Vec<usize> =
                    (0..trial % 12).map(|_| rng.random_range(0..8 * message.len())).collect();
                flipped.iter().for_each(|&bit| bits::flip(&mut message, bit));
                assert_eq!(changes.of(&flipped), before ^ mismatch(&message), "{flipped:?}");
            }
        }
    }
}
