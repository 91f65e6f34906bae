//! Quasi-cyclic polar codes: fast forward error correction near capacity, on a CPU.
//!
//! Take a [`Code`] from the catalog or a file, and make an [`Encoder`] and a [`Decoder`] for it.
//! A [`Pool`] decodes on pinned threads. A [`Constellation`] maps bits to symbols, and those to LLRs.
//!
//! ```
//! use qcpolar::{Code, Decoder, DecoderOptions, Encoder};
//!
//! let code = Code::named("paper-n4")?;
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
//! let mut decoded = vec![0; code.payload_bytes()];
//! let report = decoder.decode(&llrs, &mut decoded)?;
//! assert!(report.is_ok());
//! assert_eq!(decoded, payload);
//! # Ok::<(), qcpolar::Error>(())
//! ```
//!
//! The default feature `cli` builds the `qcpolar` command. A program that only encodes and decodes
//! can turn it off, and with it most dependencies.

mod bits;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod code;
mod decode;
#[cfg(feature = "cli")]
mod design;
mod encode;
mod error;
mod ffi;
mod frame;
mod interleave;
mod limits;
#[cfg(feature = "cli")]
mod measure;
mod modulation;
mod reference;
mod runtime;
mod split_mix;
mod text;

pub use code::Code;
pub use decode::{Precision, Sample, Schedule, combine};
pub use error::Error;
pub use frame::{
    Algorithm, Decoder, DecoderOptions, Encoder, Isa, LlrSign, Report, Scale, SoftOutput, Status,
    Stop,
};
pub use modulation::{Constellation, Estimate, Modulation, Noise};
pub use runtime::{Mode, Pool, PoolOptions};
