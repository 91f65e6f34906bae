//! The library, through its public API.

mod catalog;
mod code_file;
mod encoder;
mod engine;
mod interleaver;
mod modem;
mod modulation;
mod pool;
mod reference;
mod routes;
mod scale;
mod soft_output;
#[path = "../support/mod.rs"]
mod support;
mod wire_format;
