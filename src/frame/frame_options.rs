//! The settings that may change from one frame to the next.

use super::Scale;
use crate::{
    error::{Error, check_count, check_length},
    limits,
};
use std::time::Duration;

/// The settings of one frame. What is `None` stays as in the [`DecoderOptions`](crate::DecoderOptions).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameOptions {
    /// The scale of the frame's values, or the level of its noise.
    pub llr_scale: Option<Scale>,
    /// The BP engine's budget of work, in whole iterations, from 1 to 10,000.
    pub max_iterations: Option<usize>,
    /// The BP engine's budget of time.
    pub deadline: Option<Duration>,
}

impl FrameOptions {
    /// Checks a list that has no entry, one for all the frames, or one for each.
    pub(crate) fn check(list: &[Self], frames: usize) -> Result<(), Error> {
        if list.len() > 1 {
            check_length("frame options", frames, list.len())?;
        }
        list.iter().try_for_each(|options| {
            options.llr_scale.unwrap_or_default().check()?;
            check_count("iterations", options.max_iterations.unwrap_or(1), limits::ITERATIONS)
        })
    }
}
