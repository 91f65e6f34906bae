//! The noisy frames that are made before the clock starts.

use super::PhaseTimes;
use crate::{
    code::Code,
    decode::{Precision, Sample},
    frame::{Decoder, Report},
    simulate::{Channel, FrameSet},
};

/// Hides the type of the LLRs, so that each measurement is compiled only once.
pub(crate) enum Frames {
    I8(FrameSet<i8>),
    F32(FrameSet<f32>),
}

impl Frames {
    pub(super) fn new(code: &Code, ebn0_db: f64, llr: Precision, count: usize, seed: u64) -> Self {
        let channel = Channel::awgn(ebn0_db, code.rate());
        match llr {
            Precision::I8 => Self::I8(FrameSet::new(code, &channel, count, seed)),
            Precision::F32 => Self::F32(FrameSet::new(code, &channel, count, seed)),
        }
    }

    pub(super) fn count(&self) -> usize {
        match self {
            Self::I8(set) => set.count,
            Self::F32(set) => set.count,
        }
    }

    /// The memory of a frame's LLRs, and the payload that was sent.
    pub(super) fn frame(&self, index: usize) -> (&[u8], &[u8]) {
        fn of<S: Sample>(set: &FrameSet<S>, index: usize) -> (&[u8], &[u8]) {
            let (llrs, sent) = set.frames(index, 1);
            (bytemuck::cast_slice(llrs), sent)
        }
        match self {
            Self::I8(set) => of(set, index),
            Self::F32(set) => of(set, index),
        }
    }

    /// Decodes a frame for each report, from `first` on.
    pub(super) fn decode(
        &self,
        decoder: &mut Decoder,
        first: usize,
        (payloads, reports): (&mut [u8], &mut [Report]),
        phases: Option<&mut PhaseTimes>,
    ) {
        let count = reports.len();
        let outcome = match (self, phases) {
            (Self::I8(set), None) => {
                decoder.decode_batch(set.frames(first, count).0, payloads, reports)
            }
            (Self::F32(set), None) => {
                decoder.decode_batch(set.frames(first, count).0, payloads, reports)
            }
            (Self::I8(set), Some(phases)) => {
                decoder.decode_probed(set.frames(first, count).0, payloads, reports, &[], phases)
            }
            (Self::F32(set), Some(phases)) => {
                decoder.decode_probed(set.frames(first, count).0, payloads, reports, &[], phases)
            }
        };
        outcome.expect("the set has the code's lengths");
    }
}
