//! Whole frames: payload to transmitted bits, and LLRs to a checked payload.

mod bp;
mod compiled;
mod control;
mod decoder;
mod diagnosis;
mod encoder;
mod frame_options;
mod options;
mod outer;
mod reference;
#[cfg(feature = "design")]
mod rehearsal;
mod report;
mod scale;

pub(crate) use compiled::Compiled;
pub(crate) use control::Pace;
pub use decoder::{Decoder, SoftOutput};
pub use diagnosis::Diagnosis;
pub(crate) use diagnosis::share;
pub use encoder::Encoder;
pub use frame_options::FrameOptions;
pub use options::{Algorithm, DecoderOptions, Isa, LlrSign, Scale};
pub(crate) use outer::Scrambler;
#[cfg(feature = "design")]
pub(crate) use rehearsal::Rehearsal;
pub(crate) use report::{Phase, Probe};
pub use report::{Report, Status, Stop};
pub use scale::weigh_copies;
