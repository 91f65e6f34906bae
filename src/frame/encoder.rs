//! Payload to transmitted bits.

use super::outer::Outer;
use crate::{
    code::Code,
    encode::PolarEncoder,
    error::{Error, check_length},
    interleave::Interleaver,
    named::debug_by,
};
use std::sync::Arc;

/// Encodes frames of one code. Encoding allocates nothing.
#[derive(Clone)]
pub struct Encoder {
    pub(super) code: Code,
    pub(super) outer: Option<Outer>,
    pub(super) polar: PolarEncoder,
    pub(super) interleaver: Option<Arc<Interleaver>>,
    message: Vec<u8>,
}

debug_by!(Encoder: code);

impl Encoder {
    /// Compiles `code`. Cloning an encoder is cheaper than making another.
    pub fn new(code: &Code) -> Self {
        let definition = code.definition();
        Self {
            code: code.clone(),
            outer: Outer::of(code),
            polar: PolarEncoder::new(&definition.graph, definition.systematic),
            interleaver: Interleaver::of(code).map(Arc::new),
            message: vec![0; definition.graph.message_bits().div_ceil(8)],
        }
    }

    /// The code that it encodes.
    pub fn code(&self) -> &Code {
        &self.code
    }

    pub(super) fn outer_code(&mut self) -> Option<&mut Outer> {
        self.outer.as_mut()
    }

    /// All N bits of the polar code's word, in the order of its rows.
    pub(super) fn encode_message(&mut self, message: &[u8], codeword: &mut [u8]) {
        self.polar.encode(message, 0..self.code.graph().codeword_bits(), codeword);
    }

    /// All N bits for `payload` in the order of the rows, and at least one more word.
    pub(super) fn codeword(&mut self, payload: &[u8]) -> &[u64] {
        self.protect(payload);
        self.polar.codeword(&self.message)
    }

    /// Makes the message of `payload`.
    fn protect(&mut self, payload: &[u8]) {
        self.message[..payload.len()].copy_from_slice(payload);
        if let Some(outer) = &mut self.outer {
            outer.protect(&mut self.message);
        }
    }

    /// Encodes [`Code::payload_bytes`] bytes into [`Code::transmitted_bytes`] bytes.
    ///
    /// Bits are packed with the first one highest, and `codeword` is in the order of transmission.
    /// Spare bits of a last byte are ignored in `payload`, and zero in `codeword`.
    pub fn encode(&mut self, payload: &[u8], codeword: &mut [u8]) -> Result<(), Error> {
        check_length("payload", self.code.payload_bytes(), payload.len())?;
        check_length("codeword", self.code.transmitted_bytes(), codeword.len())?;
        self.protect(payload);
        match &self.interleaver {
            Some(order) => order.interleave_bits(self.polar.codeword(&self.message), codeword),
            None => self.polar.encode(&self.message, self.code.transmitted(), codeword),
        }
        Ok(())
    }

    /// Encodes any number of frames, which lie back to back and each start on a byte.
    pub fn encode_batch(&mut self, payloads: &[u8], codewords: &mut [u8]) -> Result<(), Error> {
        let (bytes, coded_bytes) = (self.code.payload_bytes(), self.code.transmitted_bytes());
        let frames = payloads.len().div_ceil(bytes);
        check_length("payload", frames * bytes, payloads.len())?;
        check_length("codeword", frames.saturating_mul(coded_bytes), codewords.len())?;
        let mut pairs = payloads.chunks(bytes).zip(codewords.chunks_mut(coded_bytes));
        pairs.try_for_each(|(payload, codeword)| self.encode(payload, codeword))
    }
}
