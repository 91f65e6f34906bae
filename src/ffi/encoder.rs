//! Encoders.

use super::{
    arguments::{create, exclusive, free, input, is_unpacked, output, shared},
    code::qcpolar_code,
    error::{Failure, QCPOLAR_ERROR_ARGUMENT, fail, guarded, qcpolar_error},
};
use crate::{Encoder, bits, error::check_length};

/// An encoder. One thread at a time may use it.
pub struct qcpolar_encoder {
    encoder: Encoder,
    /// The packed payload and codeword, if the caller's are unpacked.
    packed: Option<(Vec<u8>, Vec<u8>)>,
}

impl qcpolar_encoder {
    fn encode(&mut self, payload: &[u8], codeword: &mut [u8]) -> Result<(), Failure> {
        let Some((packed_payload, packed_codeword)) = &mut self.packed else {
            return Ok(self.encoder.encode(payload, codeword)?);
        };
        check_length("payload", self.encoder.code().payload_bits(), payload.len())?;
        check_length("codeword", self.encoder.code().transmitted_bits(), codeword.len())?;
        bits::pack_bytes(payload, packed_payload).map_err(|index| {
            fail(QCPOLAR_ERROR_ARGUMENT, format_args!("unpacked bit {index} is not 0 or 1"))
        })?;
        self.encoder.encode(packed_payload, packed_codeword)?;
        bits::unpack(packed_codeword, codeword);
        Ok(())
    }
}

/// Makes an encoder. `bits` is the form of its payloads and codewords: one of `QCPOLAR_BITS_*`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_encoder_new(
    code: *const qcpolar_code,
    bits: u32,
    encoder: *mut *mut qcpolar_encoder,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(encoder, || {
            let code = &shared("code", code)?.0;
            let packed = is_unpacked(bits)?
                .then(|| (vec![0; code.payload_bytes()], vec![0; code.transmitted_bytes()]));
            Ok(qcpolar_encoder { encoder: Encoder::new(code), packed })
        })
    })
}

/// Frees an encoder. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_encoder_free(encoder: *mut qcpolar_encoder) {
    // SAFETY: see the module's contract.
    unsafe { free(encoder) }
}

/// Encodes one frame. It allocates nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_encode(
    encoder: *mut qcpolar_encoder,
    payload: *const u8,
    payload_length: usize,
    codeword: *mut u8,
    codeword_length: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        exclusive("encoder", encoder)?.encode(
            input("payload", payload, payload_length)?,
            output("codeword", codeword, codeword_length)?,
        )
    })
}
