//! Reads a frame's message out of the engine, and checks it.

use crate::{
    code::Code,
    decode::Engine,
    encode::Unlabeler,
    frame::{Encoder, Status},
};

#[derive(Clone)]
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
            engine.finish();
            engine.decisions(slot, &mut self.message);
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

    /// Checks the message that was read. If it passes, returns the bits that the outer code corrected.
    pub fn verify(&mut self, engine: &mut Engine, slot: usize, thorough: bool) -> Option<u32> {
        match self.encoder.outer_code() {
            Some(outer) => outer.verify(&mut self.message, thorough),
            None => self.is_codeword(engine, slot).then_some(0),
        }
    }

    /// What [`Self::verify`] says of a frame.
    pub fn status(&self, corrected: Option<u32>) -> Status {
        match corrected {
            Some(_) if self.code().has_crc() => Status::Verified,
            Some(_) => Status::Unchecked,
            None => Status::Failed,
        }
    }

    /// Whether every posterior LLR has a sign, and those signs are the codeword of the message.
    fn is_codeword(&mut self, engine: &mut Engine, slot: usize) -> bool {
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
