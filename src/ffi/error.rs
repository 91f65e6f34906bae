//! Error codes and messages, and the fence that no panic crosses.

use crate::Error;
use std::{
    cell::Cell,
    ffi::{c_char, c_int},
    fmt::{self, Display, Write},
    panic::{AssertUnwindSafe, catch_unwind},
};

/// What a call returns: `QCPOLAR_OK`, or a negative code. A frame that fails to decode is no error.
pub type qcpolar_error = c_int;

/// The call succeeded.
pub const QCPOLAR_OK: qcpolar_error = 0;
/// A required pointer is null.
pub const QCPOLAR_ERROR_NULL: qcpolar_error = -1;
/// A buffer has the wrong length.
pub const QCPOLAR_ERROR_LENGTH: qcpolar_error = -2;
/// An option or an argument is out of range, or this CPU cannot honour it.
pub const QCPOLAR_ERROR_ARGUMENT: qcpolar_error = -3;
/// The catalog has no such name.
pub const QCPOLAR_ERROR_UNKNOWN_CODE: qcpolar_error = -4;
/// The text is not a valid code file.
pub const QCPOLAR_ERROR_INVALID_CODE: qcpolar_error = -5;
/// The handle is not in a state for this call.
pub const QCPOLAR_ERROR_STATE: qcpolar_error = -6;
/// A pool's queue is full: receive a frame first.
pub const QCPOLAR_ERROR_FULL: qcpolar_error = -7;
/// A thread could not be started, has ended, or stayed with the parent at a `fork`.
pub const QCPOLAR_ERROR_THREAD: qcpolar_error = -8;
/// A bug in the library. Free the handle.
pub const QCPOLAR_ERROR_INTERNAL: qcpolar_error = -9;
/// No frame of a pool was done in time.
pub const QCPOLAR_ERROR_TIMEOUT: qcpolar_error = -10;

/// A C string in place, so that reporting an error allocates nothing.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct ErrorText([u8; 512]);

thread_local! {
    static LAST: Cell<ErrorText> = const { Cell::new(ErrorText([0; 512])) };
}

impl Write for ErrorText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mut end = self.0.iter().position(|&byte| byte == 0).ok_or(fmt::Error)?;
        for character in text.chars().filter(|&character| character != '\0') {
            if end + character.len_utf8() >= self.0.len() {
                return Err(fmt::Error);
            }
            end += character.encode_utf8(&mut self.0[end..]).len();
        }
        Ok(())
    }
}

/// An error whose message is already stored.
pub(super) struct Failure(qcpolar_error);

pub(super) fn fail(code: qcpolar_error, cause: impl Display) -> Failure {
    let mut message = ErrorText([0; 512]);
    // A long message is cut short.
    let _ = write!(message, "{cause}");
    LAST.set(message);
    Failure(code)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::InvalidCode { .. } => QCPOLAR_ERROR_INVALID_CODE,
            Error::UnknownCode { .. } => QCPOLAR_ERROR_UNKNOWN_CODE,
            Error::InvalidOption { .. } => QCPOLAR_ERROR_ARGUMENT,
            Error::BufferLength { .. } => QCPOLAR_ERROR_LENGTH,
            Error::NoSoftOutput | Error::FramesPending | Error::Cancelled => QCPOLAR_ERROR_STATE,
            Error::Thread(_) | Error::Forked => QCPOLAR_ERROR_THREAD,
        };
        fail(code, error)
    }
}

/// Runs the body of an exported function.
pub(super) fn guarded(body: impl FnOnce() -> Result<(), Failure>) -> qcpolar_error {
    let outcome = catch_unwind(AssertUnwindSafe(body));
    match outcome.unwrap_or_else(|_| Err(fail(QCPOLAR_ERROR_INTERNAL, "the library panicked"))) {
        Ok(()) => QCPOLAR_OK,
        Err(Failure(code)) => code,
    }
}

/// A fixed description of an error code. It is never null.
#[unsafe(no_mangle)]
pub extern "C" fn qcpolar_strerror(error: qcpolar_error) -> *const c_char {
    let text = match error {
        QCPOLAR_OK => c"success",
        QCPOLAR_ERROR_NULL => c"a required pointer is null",
        QCPOLAR_ERROR_LENGTH => c"a buffer has the wrong length",
        QCPOLAR_ERROR_ARGUMENT => c"an argument is out of range",
        QCPOLAR_ERROR_UNKNOWN_CODE => c"the catalog has no such code",
        QCPOLAR_ERROR_INVALID_CODE => c"the code file is not valid",
        QCPOLAR_ERROR_STATE => c"the handle is not in a state for this call",
        QCPOLAR_ERROR_FULL => c"the queue is full",
        QCPOLAR_ERROR_THREAD => c"a thread failed",
        QCPOLAR_ERROR_INTERNAL => c"internal error",
        QCPOLAR_ERROR_TIMEOUT => c"no frame was done in time",
        _ => c"unknown error code",
    };
    text.as_ptr()
}

/// The cause of the calling thread's latest error, in UTF-8. It is never null, and lasts until that
/// thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn qcpolar_last_error() -> *const c_char {
    LAST.with(|message| message.as_ptr().cast_const().cast())
}
