//! The receiver of link format 2 delivers no packet that was not sent, whatever happens on the air.
#![no_main]

mod link;

libfuzzer_sys::fuzz_target!(|script: &[u8]| link::run(qcpolar::LinkFormat::V2, script));
