//! The command's readers: LLRs, bits, SigMF metadata, reliability files and results.
#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| qcpolar::cli::fuzzing::read_as_everything(content));
