//! The engine of the qcpolar decoder, written once and run on any back end.
//!
//! A [`Tree`] is a code laid out in memory, and a [`Walk`] goes through it for one frame. The few
//! other special instructions that the decoder uses are here too. This crate is a part of `qcpolar`
//! and makes no promise of stability of its own.
#![no_std]

extern crate alloc;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod cache;
mod carryless;
// A target with no shuffles has no use for rows in registers.
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]
mod lanes;
mod llr;
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]
mod loops;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod row_vectors;
mod scalar;
mod transpose;
mod tree;

pub use backend::{Backend, Instructions};
pub use carryless::{Carryless, FieldMultiplier, LANES, Terms};
pub use llr::{Llr, ROUNDER, STEPS_PER_LLR, exp_negated};
pub use loops::{MOST_DOUBT, box_plus_rows};
pub use transpose::{PIECE, Transposition};
pub use tree::{DecidedRow, Decisions, Order, Protograph, Team, Tree, Walk};
