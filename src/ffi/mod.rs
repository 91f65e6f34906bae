//! The C interface. `include/qcpolar.h` is generated from these files, doc comments included.
//!
//! Every function has one safety contract, which the header states: each pointer is null, or
//! valid for the length that comes with it; a handle is live; and output buffers overlap nothing.
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod code;
mod constellation;
mod decoder;
mod encoder;
mod error;
mod link;
mod llrs;
mod options;
mod pool;
mod result;
mod short_forms;
