//! Whole frames: payload to transmitted bits, and LLRs to a checked payload.

mod bch;
mod budget;
mod checker;
mod decoder;
mod encoder;
mod guide;
mod iterative;
mod options;
mod outer;
mod reference;
mod report;
mod routed_reference;
mod scale;
mod scrambler;
mod slot;
mod stopping;
mod walker;

pub(crate) use decoder::Compiled;
pub use decoder::{Decoder, SoftOutput};
pub use encoder::Encoder;
pub use options::{Algorithm, DecoderOptions, Isa, LlrSign, Scale};
pub(crate) use report::{Phase, Probe};
pub use report::{Report, Status, Stop};
