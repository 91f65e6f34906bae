//! The C header is what the source generates.

use std::{env, fs};

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate();
    let mut generated = Vec::new();
    bindings.unwrap().write(&mut generated);
    if env::var_os("QCPOLAR_BLESS").is_some() {
        fs::write("include/qcpolar.h", &generated).unwrap();
    }
    let is_current = fs::read("include/qcpolar.h").unwrap() == generated;
    assert!(is_current, "include/qcpolar.h is stale; run QCPOLAR_BLESS=1 cargo test --test header");
}
