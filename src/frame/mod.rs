//! Whole frames: payload to transmitted bits, and LLRs to a checked payload.

mod bch;
mod budget;
mod checker;
mod decoder;
mod diagnosis;
mod encoder;
mod frame_options;
mod guide;
mod iterative;
mod meter;
mod options;
mod outer;
mod pace;
mod reference;
mod report;
mod routed_reference;
mod scale;
mod scrambler;
mod slot;
mod stopping;
mod walker;
mod weights;

pub(crate) use decoder::Compiled;
pub use decoder::{Decoder, SoftOutput};
pub use diagnosis::Diagnosis;
pub(crate) use diagnosis::share;
pub use encoder::Encoder;
pub use frame_options::FrameOptions;
pub use options::{Algorithm, DecoderOptions, Isa, LlrSign, Scale};
pub(crate) use pace::Pace;
pub(crate) use report::{Phase, Probe};
pub use report::{Report, Status, Stop};
pub(crate) use scrambler::Scrambler;
pub use weights::weigh_copies;
