//! The library, through its public API.

mod catalog;
mod code_file;
mod encoder;
mod engine;
mod modem;
mod pool;
mod reference;
#[path = "../support/mod.rs"]
mod support;
