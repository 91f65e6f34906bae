//! The scrambler, which makes any message look random.
//!
//! Its sequence is not from a shift register, whose words can lie in a cyclic code such as BCH.

use crate::split_mix::SplitMix;
use std::{iter::repeat_with, sync::Arc};

#[derive(Clone)]
pub(crate) struct Scrambler {
    sequence: Arc<[u8]>,
}

impl Scrambler {
    pub fn new(seed: u64, message_bytes: usize) -> Self {
        let mut generator = SplitMix::new(seed);
        let bytes = repeat_with(|| generator.draw().to_be_bytes()).flatten();
        Self { sequence: bytes.take(message_bytes).collect() }
    }

    /// It is its own inverse.
    pub fn apply(&self, message: &mut [u8]) {
        message.iter_mut().zip(&*self.sequence).for_each(|(byte, mask)| *byte ^= mask);
    }
}
