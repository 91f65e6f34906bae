//! Decoding a frame that was sent more than once.

use crate::{
    decode::{InputSample, combine},
    error::{Error, check_length},
    frame::{Decoder, Diagnosis, FrameOptions, Report, Scale, Status, weigh_copies},
};
use std::time::Instant;

impl Decoder {
    /// Decodes one frame from the LLRs of each of its transmissions (Chase combining).
    ///
    /// Where the scale is estimated, each copy is weighed by its own reliability. If the sum fails,
    /// each copy is tried alone, so that a jammed one cannot spoil a good one. One deadline covers
    /// all the attempts. [`Self::soft_output`] works afterwards.
    ///
    /// Unlike the other ways to decode, this allocates. [`combine`] does not.
    pub fn decode_copies<S: InputSample>(
        &mut self,
        copies: &[&[S]],
        payload: &mut [u8],
        options: &FrameOptions,
    ) -> Result<Report, Error> {
        let started = Instant::now();
        if copies.is_empty() {
            return Err(Error::option("copies", "there must be at least one"));
        }
        let bits = self.code().transmitted_bits();
        copies.iter().try_for_each(|copy| check_length("LLR", bits, copy.len()))?;
        let settings = self.options().for_frame(options);
        // The sum is of floats, whose standard scale is not that of every type.
        let scale = match settings.llr_scale {
            Scale::Standard => S::STANDARD_STEPS.map_or(Scale::Auto, Scale::Stated),
            other => other,
        };
        let time_left = || settings.deadline.map(|all| all.saturating_sub(started.elapsed()));
        let attempt = || FrameOptions { llr_scale: Some(scale), deadline: time_left(), ..*options };

        let mut report = self.decode_with(&sum_of(copies, scale)?, payload, &attempt())?;
        if report.status == Status::Unchecked && copies.iter().any(|it| Diagnosis::sees_bits(it)) {
            report.status = Status::Failed;
        }
        let is_late = || time_left().is_some_and(|left| left.is_zero());
        // Without a CRC, the result of one copy is no better founded than that of the sum.
        if report.is_ok() || copies.len() == 1 || !self.code().has_crc() || is_late() {
            return Ok(report);
        }
        // Another decoder makes the trials, so that this one keeps the soft output of the sum.
        let (mut trial, mut guess) = (self.clone(), payload.to_vec());
        for copy in copies.iter().take_while(|_| !is_late()) {
            if trial.decode_with(copy, &mut guess, &attempt())?.is_ok() {
                return self.decode_with(copy, payload, &attempt());
            }
        }
        Ok(report)
    }
}

fn sum_of<S: InputSample>(copies: &[&[S]], scale: Scale) -> Result<Vec<f32>, Error> {
    let floats = |copy: &&[S]| copy.iter().map(|llr| llr.value()).collect();
    let mut copies: Vec<Vec<f32>> = copies.iter().map(floats).collect();
    if scale == Scale::Auto && copies.len() > 1 {
        weigh_copies(&mut copies)?;
    }
    let mut sum = copies.remove(0);
    copies.iter().try_for_each(|copy| combine(&mut sum, copy))?;
    Ok(sum)
}
