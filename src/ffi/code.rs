//! Codes, and the version.

use super::{
    arguments::{create, free, input, output, shared},
    error::{guarded, qcpolar_error},
};
use crate::{Code, error::check_length};
use std::{
    ffi::{CStr, CString, c_char, c_int},
    ptr,
    sync::LazyLock,
};

/// A code. It is immutable, so any number of threads may use it at once. What is made from it keeps
/// working after it is freed.
pub struct qcpolar_code(pub(super) Code, Option<CString>);

impl qcpolar_code {
    fn new(code: Code) -> Self {
        let name = code.name().and_then(|name| CString::new(name).ok());
        Self(code, name)
    }
}

/// The version of this header. `qcpolar_version` gives that of the library.
#[allow(dead_code, reason = "it is for the header")]
pub const QCPOLAR_VERSION_MAJOR: u32 = 0;
/// See `QCPOLAR_VERSION_MAJOR`.
#[allow(dead_code, reason = "it is for the header")]
pub const QCPOLAR_VERSION_MINOR: u32 = 1;
/// See `QCPOLAR_VERSION_MAJOR`.
#[allow(dead_code, reason = "it is for the header")]
pub const QCPOLAR_VERSION_PATCH: u32 = 0;

/// The name of the catalog's code of this index, from 0, or null past the last. It is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn qcpolar_catalog_name(index: usize) -> *const c_char {
    static NAMES: LazyLock<Vec<CString>> =
        LazyLock::new(|| Code::catalog().flat_map(CString::new).collect());
    NAMES.get(index).map_or(ptr::null(), |name| name.as_ptr())
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn qcpolar_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Gets the catalog's code of this name, such as "r12-64k-v2".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_from_name(
    name: *const c_char,
    code: *mut *mut qcpolar_code,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(code, || {
            shared("name", name)?;
            Ok(qcpolar_code::new(Code::named(&CStr::from_ptr(name).to_string_lossy())?))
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
            Ok(qcpolar_code::new(Code::from_toml(input("text", text.cast::<u8>(), length)?)?))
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

/// 1 if a CRC lets the decoder verify a frame; 0 for a bare or a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_has_crc(code: *const qcpolar_code) -> c_int {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.is_some_and(|code| code.0.has_crc()).into()
}

/// The name that the catalog or the file gives a code, or null. It lasts as long as the code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_name(code: *const qcpolar_code) -> *const c_char {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.and_then(|code| code.1.as_deref()).map_or(ptr::null(), CStr::as_ptr)
}

/// The bytes in the text of a code's file; 0 for a null code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_text_length(code: *const qcpolar_code) -> usize {
    // SAFETY: see the module's contract.
    unsafe { code.as_ref() }.map_or(0, |code| code.0.to_toml().len())
}

/// Writes that text, with no zero after it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_code_to_text(
    code: *const qcpolar_code,
    text: *mut c_char,
    length: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let content = shared("code", code)?.0.to_toml();
        check_length("text", content.len(), length)?;
        output("text", text.cast(), length)?.copy_from_slice(content.as_bytes());
        Ok(())
    })
}

#[test]
fn the_version_macros_are_the_package_s() {
    let version =
        format!("{QCPOLAR_VERSION_MAJOR}.{QCPOLAR_VERSION_MINOR}.{QCPOLAR_VERSION_PATCH}");
    assert_eq!(version, env!("CARGO_PKG_VERSION"));
}
