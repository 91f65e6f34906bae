//! Quasi-cyclic polar codes: fast forward error correction near capacity, on a CPU.
//!
//! Take a [`Code`] from the catalog or a file, and make an [`Encoder`] and a [`Decoder`] for it.
//! [`Decoder::decode_batch_with`] is the general way to decode: any type of LLR, any number of frames,
//! and options for each. [`Decoder::decode`] is its short form for one frame.
//!
//! A [`Pool`] decodes on pinned threads. A [`Constellation`] maps bits to symbols, and those to LLRs.
//! A [`Transmitter`] and a [`Receiver`] carry any bytes over a radio.
//!
//! ```
//! use qcpolar::{Code, Decoder, DecoderOptions, Encoder, Report};
//!
//! let code = Code::named("r12-4k-v2")?;
//! let payload: Vec<u8> = (0..code.payload_bytes()).map(|index| index as u8).collect();
//! let mut codeword = vec![0; code.transmitted_bytes()];
//! Encoder::new(&code).encode(&payload, &mut codeword)?;
//!
//! // The first bit of a byte is its highest, and a positive LLR means 0.
//! let llr = |bit: usize| if codeword[bit / 8] << (bit % 8) < 128 { 4.0 } else { -4.0 };
//! let mut llrs: Vec<f32> = (0..code.transmitted_bits()).map(llr).collect();
//! llrs[7] = -llrs[7];
//!
//! let mut decoder = Decoder::new(&code, &DecoderOptions::default())?;
//! let (mut decoded, mut reports) = (vec![0; code.payload_bytes()], [Report::default()]);
//! decoder.decode_batch_with(&llrs, &mut decoded, &mut reports, &[])?;
//! assert!(reports[0].is_ok());
//! assert_eq!(decoded, payload);
//! # Ok::<(), qcpolar::Error>(())
//! ```
//!
//! | Feature | Gives |
//! |---|---|
//! | `cli` (default) | The `qcpolar` command, and with it most dependencies |
//! | `ffi` (default) | The symbols of the C interface |
//! | `simulate` | `Simulation`, for error rates |
//! | `design` | `Code::design` |
//!
//! A program that only encodes and decodes needs none of them.
// Some of the shared code serves only the command or the C interface.
#![cfg_attr(not(all(feature = "cli", feature = "ffi")), allow(dead_code, unused_imports))]
#![warn(missing_debug_implementations)]

mod aligned;
mod bits;
mod calls;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod code;
mod decode;
#[cfg(feature = "design")]
mod design;
mod encode;
mod error;
#[cfg(feature = "ffi")]
mod ffi;
mod frame;
mod interleave;
mod limits;
mod link;
#[cfg(feature = "cli")]
mod measure;
mod modulation;
mod named;
mod reference;
mod runtime;
#[cfg(feature = "simulate")]
mod simulate;
mod split_mix;
mod text;

pub use code::{Code, CodeParts};
pub use decode::{InputSample, Precision, Sample, Schedule, combine};
#[cfg(feature = "design")]
pub use design::*;
pub use error::Error;
pub use frame::{
    Algorithm, Decoder, DecoderOptions, Diagnosis, Encoder, FrameOptions, Isa, LlrSign, Report,
    Scale, SoftOutput, Status, Stop, weigh_copies,
};
pub use link::*;
pub use modulation::{Constellation, Estimate, Modulation, Noise};
pub use runtime::{Mode, Pool, PoolOptions};
#[cfg(feature = "simulate")]
pub use simulate::*;
