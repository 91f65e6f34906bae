//! The `qcpolar` command, as users run it.
#![cfg(feature = "cli")]

mod channels;
mod containers;
mod curves;
mod design;
mod faults;
mod formats;
mod link;
mod measure;
mod process;
mod released;
mod results;
mod routes;
mod shell;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod symbols;
mod tables;
