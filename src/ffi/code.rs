//! Codes, and the version.

use super::{
    arguments::{create, free, input, shared},
    error::{guarded, qcpolar_error},
};
use crate::Code;
use std::ffi::{CStr, c_char};

/// A code. It is immutable, so any number of threads may use it at once. What is made from it keeps
/// working after it is freed.
pub struct qcpolar_code(pub(super) Code);

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn qcpolar_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Gets the catalog's code of this name, such as "r12-64k".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_from_name(
    name: *const c_char,
    code: *mut *mut qcpolar_code,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(code, || {
            shared("name", name)?;
            Ok(qcpolar_code(Code::named(&CStr::from_ptr(name).to_string_lossy())?))
        })
    })
}

/// Reads the `length` bytes of the text of a code file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_from_text(
    text: *const c_char,
    length: usize,
    code: *mut *mut qcpolar_code,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(code, || {
            Ok(qcpolar_code(Code::from_toml(input("text", text.cast::<u8>(), length)?)?))
        })
    })
}

/// Frees a code. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_free(code: *mut qcpolar_code) {
    // SAFETY: see the module's contract.
    unsafe { free(code) }
}

/// The user's bits in a frame; 0 for a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_payload_bits(code: *const qcpolar_code) -> usize {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.map_or(0, |code| code.0.payload_bits())
}

/// The length of a packed payload; 0 for a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_payload_bytes(code: *const qcpolar_code) -> usize {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.map_or(0, |code| code.0.payload_bytes())
}

/// The bits that are sent for a frame, and so its LLRs; 0 for a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_transmitted_bits(code: *const qcpolar_code) -> usize {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.map_or(0, |code| code.0.transmitted_bits())
}

/// The length of a packed codeword; 0 for a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_transmitted_bytes(code: *const qcpolar_code) -> usize {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.map_or(0, |code| code.0.transmitted_bytes())
}
