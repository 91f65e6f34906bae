//! The speed of the encoder.

use super::Row;
use crate::{code::Code, frame::Encoder};
use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::{
    hint::black_box,
    time::{Duration, Instant},
};

/// The payloads of one call: enough that reading the clock does not count, and all in the cache.
const CALL_BYTES: usize = 1 << 15;

/// From payloads in memory to packed codewords in memory, on the calling thread.
pub(super) struct EncodingTest {
    encoder: Encoder,
    payloads: Vec<u8>,
    codewords: Vec<u8>,
    mbps: Vec<f64>,
}

impl EncodingTest {
    pub fn new(code: &Code) -> Self {
        let frames = CALL_BYTES.div_ceil(code.payload_bytes());
        let mut payloads = vec![0; frames * code.payload_bytes()];
        Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut payloads);
        let codewords = vec![0; frames * code.transmitted_bytes()];
        Self { encoder: Encoder::new(code), payloads, codewords, mbps: Vec::new() }
    }

    /// Adds a timing of about this length.
    pub fn time(&mut self, time: Duration) -> Result<()> {
        let (started, mut bytes) = (Instant::now(), 0u64);
        while bytes == 0 || started.elapsed() < time {
            self.encoder.encode_batch(&self.payloads, black_box(&mut self.codewords))?;
            bytes += self.payloads.len() as u64;
        }
        self.mbps.push(8e-6 * bytes as f64 / started.elapsed().as_secs_f64());
        Ok(())
    }

    pub fn row(&self) -> Row {
        let code = self.encoder.code();
        let row =
            Row::default().with("code", code.name()).with_spread("payload_mbps", self.mbps.clone());
        let frame_us = row.number("payload_mbps").map(|mbps| code.payload_bits() as f64 / mbps);
        row.with("frame_us", frame_us)
    }
}
