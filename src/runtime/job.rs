//! What a worker is given to do.

use crate::{
    code::Code,
    decode::{InputSample, SampleType, Scratch},
    frame::{Decoder, FrameOptions, Report},
};
use std::time::Instant;

pub(super) enum Job {
    Frame(Submission),
    Task(&'static (dyn Fn(&mut Decoder) + Sync)),
}

impl Job {
    pub fn run(&mut self, decoder: &mut Decoder) {
        match self {
            Self::Task(task) => task(decoder),
            Self::Frame(frame) => match frame.sample_type {
                SampleType::I8 => frame.decode::<i8>(decoder),
                SampleType::U8 => frame.decode::<u8>(decoder),
                SampleType::I16 => frame.decode::<i16>(decoder),
                SampleType::F32 => frame.decode::<f32>(decoder),
            },
        }
    }
}

/// A copy of a submitted frame, with room for any type of LLR.
pub(super) struct Submission {
    sample_type: SampleType,
    llrs: Scratch,
    pub options: FrameOptions,
    pub tag: u64,
    /// When its deadline started, if that is not left to the decoder.
    pub submitted: Option<Instant>,
    pub payload: Scratch,
    pub report: Report,
}

impl Submission {
    pub fn new(code: &Code) -> Self {
        Self {
            sample_type: SampleType::I8,
            llrs: Scratch::owned(code.transmitted_bits() * size_of::<f32>()),
            options: FrameOptions::default(),
            tag: 0,
            submitted: None,
            payload: Scratch::owned(code.payload_bytes()),
            report: Report::default(),
        }
    }

    pub fn fill<S: InputSample>(&mut self, llrs: &[S]) {
        self.sample_type = S::TYPE;
        self.llrs.values()[..llrs.len()].copy_from_slice(llrs);
    }

    fn decode<S: InputSample>(&mut self, decoder: &mut Decoder) {
        let waited = self.submitted.map(|since| since.elapsed()).unwrap_or_default();
        let deadline = self.options.deadline.or(decoder.options().deadline);
        let options =
            FrameOptions { deadline: deadline.map(|it| it.saturating_sub(waited)), ..self.options };
        let llrs: &[S] = &self.llrs.values()[..decoder.code().transmitted_bits()];
        // The lengths and the options were checked when the frame was submitted.
        self.report =
            decoder.decode_with(llrs, self.payload.values(), &options).unwrap_or_default();
    }
}
