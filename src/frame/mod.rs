//! Whole frames: payload to transmitted bits, and LLRs to a checked payload.

mod bch;
mod decoder;
mod encoder;
mod iterative;
mod options;
mod outer;
mod plain;
mod report;
mod scale;
mod scrambler;

pub(crate) use decoder::Compiled;
pub use decoder::{Decoder, SoftOutput};
pub use encoder::Encoder;
pub use options::{Algorithm, DecoderOptions, Isa, LlrSign, Scale};
pub(crate) use report::{Phase, Probe};
pub use report::{Report, Status, Stop};
