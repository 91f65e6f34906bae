//! How a modem code lays out its message: payload, CRC-32, BCH parity, then zeros.

use crate::{error::Error, limits};

pub(crate) const CRC_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Framing {
    pub payload_bytes: usize,
    /// How many bit errors the BCH code corrects; with 0 there is none.
    pub bch_errors: usize,
}

impl Framing {
    /// The payload and its CRC, which the BCH code protects.
    pub fn data_bytes(&self) -> usize {
        self.payload_bytes + CRC_BYTES
    }

    /// `m` of the smallest field GF(2^m) whose BCH code is long enough.
    pub fn field_bits(&self) -> usize {
        let mut m = 3;
        while (1 << m) <= 8 * self.data_bytes() + m * self.bch_errors {
            m += 1;
        }
        m
    }

    pub fn parity_bits(&self) -> usize {
        self.field_bits() * self.bch_errors
    }

    /// The bits of the message that are in use.
    pub fn bits(&self) -> usize {
        8 * self.data_bytes() + self.parity_bits()
    }

    pub fn check(&self, message_bits: usize) -> Result<(), Error> {
        let too_large = |needed: String| {
            let reason =
                format!("needs {needed} bits, but the information rows hold {message_bits}");
            Err(Error::code("payload_bytes", reason))
        };
        if self.payload_bytes == 0 {
            return Err(Error::code("payload_bytes", "must be at least 1"));
        }
        if self.payload_bytes > message_bits / 8 {
            return too_large(format!("8 x {}", self.payload_bytes));
        }
        if self.bch_errors > limits::BCH_ERRORS || self.parity_bits() > limits::BCH_PARITY_BITS {
            let (errors, bits) = (limits::BCH_ERRORS, limits::BCH_PARITY_BITS);
            let reason = format!("at most {errors} errors and {bits} parity bits are supported");
            return Err(Error::code("bch_errors", reason));
        }
        if self.bits() > message_bits {
            return too_large(format!("{} (with the CRC and the parity)", self.bits()));
        }
        Ok(())
    }
}
