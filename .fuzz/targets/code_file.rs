//! A code file is refused, or is a code that saves and loads.
#![no_main]

use qcpolar::Code;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    if let Ok(code) = Code::from_toml(content) {
        assert_eq!(Code::from_toml(code.to_toml()), Ok(code));
    }
});
