//! Reads a frame's message out of the engine, and checks it.

use super::Encoder;
use crate::{code::Code, decode::Engine, encode::Unlabeler};

pub(super) struct Checker {
    /// Checks a frame by its outer code, or else by encoding it again.
    encoder: Encoder,
    unlabeler: Unlabeler,
    /// Of the frame that was read last.
    message: Vec<u8>,
    posterior: Vec<u8>,
    reencoded: Vec<u8>,
}

impl Checker {
    pub fn new(encoder: Encoder, unlabeler: Unlabeler) -> Self {
        let graph = encoder.code().graph();
        let message = vec![0; graph.message_bits().div_ceil(8)];
        let codeword = vec![0; graph.codeword_bits().div_ceil(8)];
        Self { encoder, unlabeler, message, posterior: codeword.clone(), reencoded: codeword }
    }

    pub fn code(&self) -> &Code {
        self.encoder.code()
    }

    pub fn read(&mut self, engine: &mut Engine, slot: usize) {
        if self.code().definition().systematic {
            engine.systematic_bits(slot, &mut self.message);
        } else {
            engine.decisions(slot, &mut self.message);
            self.unlabeler.apply(&mut self.message);
        }
        if let Some(outer) = self.encoder.outer_code() {
            outer.unscramble(&mut self.message);
        }
    }

    pub fn payload(&self) -> &[u8] {
        &self.message[..self.code().payload_bytes()]
    }

    /// If the outer code accepts the message, returns the bits that it corrected.
    pub fn verify(&mut self, thorough: bool) -> Option<u32> {
        self.encoder.outer_code()?.verify(&mut self.message, thorough)
    }

    /// Whether every posterior LLR has a sign, and those signs are the codeword of the message.
    pub fn is_codeword(&mut self, engine: &mut Engine, slot: usize) -> bool {
        if !engine.codeword(slot, &mut self.posterior) {
            return false;
        }
        self.encoder.encode_message(&self.message, &mut self.reencoded);
        self.reencoded == self.posterior
    }

    /// The codeword that was sent, if the payload is right.
    pub fn codeword(&mut self) -> &[u64] {
        let payload = &self.message[..self.code().payload_bytes()];
        self.encoder.codeword(payload)
    }
}
