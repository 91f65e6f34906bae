//! The library's one error type.

/// Why a call was refused. A frame that fails to decode is no error: see [`Status`](crate::Status).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A code, or its file, is not valid.
    #[error("invalid code: `{field}`: {reason}")]
    #[non_exhaustive]
    InvalidCode {
        /// The key of the code file that is at fault, or `file` for its syntax or size.
        field: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The catalog has no code of this name.
    #[error("no catalog code is named `{name}`; the nearest names are {}", nearest.join(", "))]
    #[non_exhaustive]
    UnknownCode {
        /// The name that was asked for.
        name: String,
        /// The catalog names most like it.
        nearest: Vec<&'static str>,
    },
    /// An option is out of range, or this CPU cannot honour it.
    #[error("invalid option `{option}`: {reason}")]
    #[non_exhaustive]
    InvalidOption {
        /// The option's name.
        option: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A buffer has the wrong length.
    #[error("the {buffer} buffer has {found} elements, but {expected} are needed")]
    #[non_exhaustive]
    BufferLength {
        /// Which buffer.
        buffer: &'static str,
        /// The length that the call needs.
        expected: usize,
        /// The length that it got.
        found: usize,
    },
    /// Soft output was asked of a decoder that has none.
    #[error("soft output needs a frame just decoded, on its own, by the BP engine")]
    NoSoftOutput,
    /// A pool was given a batch while it had frames to be received.
    #[error("receive the pool's pending frames before giving it a batch")]
    FramesPending,
    /// A worker thread could not be started, or has ended.
    #[error("thread failure: {0}")]
    Thread(String),
    /// A pool was used in a child of the process that made it.
    #[error("a pool's threads do not survive `fork`; make a new pool in the child")]
    Forked,
    /// The caller ended a design.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn code(field: &str, reason: impl Into<String>) -> Self {
        Self::InvalidCode { field: field.to_owned(), reason: reason.into() }
    }

    pub(crate) fn option(option: &'static str, reason: impl Into<String>) -> Self {
        Self::InvalidOption { option, reason: reason.into() }
    }
}

pub(crate) fn check_length(
    buffer: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::BufferLength { buffer, expected, found }) }
}

/// Refuses an option outside `1..=limit`.
pub(crate) fn check_count(option: &'static str, count: usize, limit: usize) -> Result<(), Error> {
    if (1..=limit).contains(&count) {
        return Ok(());
    }
    Err(Error::option(option, format!("must be from 1 to {limit}, not {count}")))
}

/// Refuses a number outside `range`, and NaN.
pub(crate) fn check_range(
    option: &'static str,
    value: Option<f64>,
    range: std::ops::RangeInclusive<f64>,
) -> Result<(), Error> {
    let Some(value) = value.filter(|value| !range.contains(value)) else { return Ok(()) };
    let (least, most) = range.into_inner();
    Err(Error::option(option, format!("must be from {least} to {most}, not {value}")))
}
