//! Row operations of the qcpolar decoder, written once and run on any back end.
//!
//! A [`Program`] is a flat list of operations on rows of LLRs, and a [`Backend`] runs it. The few
//! other special instructions that the decoder uses are here too. This crate is a part of `qcpolar`
//! and makes no promise of stability of its own.
#![no_std]

extern crate alloc;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_pair;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod cache;
mod carryless;
mod lanes;
mod llr;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod program;
mod rows;
mod scalar;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod segments;
mod transpose;
#[cfg(target_arch = "x86_64")]
mod vbmi;

pub use backend::{Backend, Instructions, Memory, RawMemory};
pub use cache::prefetch;
pub use carryless::{Carryless, FOLDED_WORDS, FieldMultiplier, LANES, Stretch, Terms};
pub use llr::{Llr, ROUNDER, STEPS_PER_LLR, exp_negated};
pub use program::{Call, Carry, Kind, Operation, Program, Row, SEGMENT_LANES, Share};
pub use transpose::{PIECE, Transposition};
