//! The library, through its public API.

mod calls;
mod catalog;
mod code_file;
mod control;
mod encoder;
mod engine;
mod frame_options;
mod interleaver;
mod link;
mod modem;
mod modulation;
mod pool;
mod reference;
mod routes;
mod scale;
mod soft_output;
#[path = "../support/mod.rs"]
mod support;
mod surface;
mod wire_format;
