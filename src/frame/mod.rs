//! Whole frames: payload to transmitted bits, and LLRs to a checked payload.

mod batch;
mod bch;
mod checker;
mod control;
mod decoder;
mod diagnosis;
mod encoder;
mod frame_options;
mod iterative;
mod meter;
mod options;
mod outer;
mod reference;
mod report;
mod scale;
mod scrambler;
mod weights;

pub(crate) use control::Pace;
pub(crate) use decoder::Compiled;
pub use decoder::{Decoder, SoftOutput};
pub use diagnosis::Diagnosis;
pub(crate) use diagnosis::share;
pub use encoder::Encoder;
pub use frame_options::FrameOptions;
pub use options::{Algorithm, DecoderOptions, Isa, LlrSign, Scale};
pub(crate) use report::{Phase, Probe};
pub use report::{Report, Status, Stop};
pub(crate) use scrambler::Scrambler;
pub use weights::weigh_copies;
