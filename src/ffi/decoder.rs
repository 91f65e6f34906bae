//! Decoders.

use super::{
    arguments::{choice, create, exclusive, free, input, output, shared},
    code::qcpolar_code,
    error::{Failure, guarded, qcpolar_error},
    llrs::{Llrs, OptionList, with_values},
    options::{ISAS, qcpolar_decoder_options, qcpolar_frame_options},
    result::{Delivery, Destination, qcpolar_result},
};
use crate::{
    Decoder, FrameOptions, InputSample, Sample, SoftOutput, combine, decode::Scratch,
    error::check_length, frame::Compiled,
};
use std::ffi::c_void;

/// Soft output: all that is known of each bit.
pub const QCPOLAR_POSTERIOR: u32 = 0;
/// Soft output: the posterior without the bit's own input.
pub const QCPOLAR_EXTRINSIC: u32 = 1;

/// A decoder. One thread at a time may use it. It has no thread of its own, and decoding takes no
/// lock and allocates nothing.
#[derive(Clone)]
pub struct qcpolar_decoder {
    decoder: Decoder,
    delivery: Delivery,
}

impl qcpolar_decoder {
    fn decode<S: InputSample>(
        &mut self,
        llrs: &[S],
        options: &OptionList,
        to: Destination,
    ) -> Result<(), Failure> {
        let is_single = to.frames == 1;
        self.delivery.decode(llrs, options, to, |llrs, payloads, reports, options| {
            self.decoder.decode_batch_with(llrs, payloads, reports, options)
        })?;
        // The last part of a long batch may be one frame.
        if !is_single {
            self.decoder.forget_last_frame();
        }
        Ok(())
    }

    fn decode_copies<S: InputSample>(
        &mut self,
        llrs: &[S],
        copies: usize,
        options: &FrameOptions,
        to: Destination,
    ) -> Result<(), Failure> {
        let bits = self.decoder.code().transmitted_bits();
        check_length("LLR", copies.saturating_mul(bits), llrs.len())?;
        let copies: Vec<&[S]> = llrs.chunks(bits).collect();
        self.delivery.fill(to, |_, payload, reports| {
            reports[0] = self.decoder.decode_copies(&copies, payload, options)?;
            Ok(())
        })
    }

    fn soft_output<S: Sample>(&mut self, kind: u32, llrs: &mut [S]) -> Result<(), Failure> {
        let kinds = [
            (QCPOLAR_POSTERIOR, SoftOutput::Posterior),
            (QCPOLAR_EXTRINSIC, SoftOutput::Extrinsic),
        ];
        Ok(self.decoder.soft_output(choice("kind", kind, &kinds)?, llrs)?)
    }
}

/// Also returns whether payloads are unpacked.
unsafe fn compile(
    code: *const qcpolar_code,
    options: *const qcpolar_decoder_options,
) -> Result<(Compiled, bool), Failure> {
    // SAFETY: see the module's contract.
    let (code, options) =
        unsafe { (shared("code", code)?, qcpolar_decoder_options::read_or_default(options)?) };
    let (options, unpacked) = options.parse()?;
    Ok((Compiled::new(&code.0, &options)?, unpacked))
}

/// Gives the bytes of scratch memory that a decoder needs on this CPU. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decoder_scratch_size(
    code: *const qcpolar_code,
    options: *const qcpolar_decoder_options,
    size: *mut usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        *exclusive("size", size)? = Scratch::lent_bytes(compile(code, options)?.0.scratch_bytes());
        Ok(())
    })
}

/// Makes a decoder. `options` may be null, for the defaults.
///
/// With a null `scratch` the decoder allocates its own. Otherwise `scratch` may have any alignment,
/// and is the decoder's alone until that is freed. The plan and some small buffers are always
/// allocated here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decoder_new(
    code: *const qcpolar_code,
    options: *const qcpolar_decoder_options,
    scratch: *mut c_void,
    scratch_size: usize,
    decoder: *mut *mut qcpolar_decoder,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(decoder, || {
            let (compiled, unpacked) = compile(code, options)?;
            let decoder = if scratch.is_null() {
                compiled.decoder()
            } else {
                let memory = output("scratch", scratch.cast(), scratch_size)?;
                compiled.decoder_in(Scratch::lent(memory, compiled.scratch_bytes())?)
            };
            Ok(qcpolar_decoder {
                decoder,
                delivery: Delivery::new(compiled.code(), unpacked, compiled.frames_per_call()),
            })
        })
    })
}

/// Makes another decoder of the same kind, for another thread. It shares the plan, which is quicker
/// than `qcpolar_decoder_new`, and allocates its own scratch memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decoder_clone(
    decoder: *const qcpolar_decoder,
    clone: *mut *mut qcpolar_decoder,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { create(clone, || Ok(shared("decoder", decoder)?.clone())) })
}

/// The instruction set that it runs on, as one of `QCPOLAR_ISA_*`; `QCPOLAR_ISA_AUTO` for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decoder_isa(decoder: *const qcpolar_decoder) -> u32 {
    // SAFETY: see the module's contract.
    let chosen = unsafe { decoder.as_ref() }.map(|decoder| decoder.decoder.isa());
    ISAS.iter().find(|&&(_, isa)| Some(isa) == chosen).unwrap_or(&ISAS[0]).0
}

/// Frees a decoder. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decoder_free(decoder: *mut qcpolar_decoder) {
    // SAFETY: see the module's contract.
    unsafe { free(decoder) }
}

/// Decodes `frames` frames that lie back to back, with a result for each. A frame that fails still
/// gives `QCPOLAR_OK` and a best guess: see its result.
///
/// `llr_type` is one of `QCPOLAR_LLR_*`. `option_count` is 0, and then `options` may be null; or 1,
/// for all the frames; or `frames`, for each its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode(
    decoder: *mut qcpolar_decoder,
    llr_type: u32,
    llrs: *const c_void,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    option_count: usize,
    payloads: *mut u8,
    payloads_length: usize,
    results: *mut qcpolar_result,
    frames: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let options = OptionList::new(options, option_count, frames)?;
        let to = Destination::new(payloads, payloads_length, results, frames)?;
        let decoder = exclusive("decoder", decoder)?;
        with_values!(Llrs::new(llr_type, llrs, llr_count)?, llrs => decoder.decode(llrs, &options, to))
    })
}

/// Decodes one frame from `copies` transmissions of it, which lie back to back. `options` may be null.
///
/// Where the scale is estimated, each copy is weighed by its own reliability. If the sum fails, each
/// copy is tried alone, so that a jammed one cannot spoil a good one. Unlike the other ways to
/// decode, this allocates; `qcpolar_combine_i8` does not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_copies(
    decoder: *mut qcpolar_decoder,
    llr_type: u32,
    llrs: *const c_void,
    llr_count: usize,
    copies: usize,
    options: *const qcpolar_frame_options,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (decoder, options) = (exclusive("decoder", decoder)?, OptionList::single(options)?);
        let to = Destination::new(payload, payload_length, result, 1)?;
        let llrs = Llrs::new(llr_type, llrs, llr_count)?;
        with_values!(llrs, llrs => decoder.decode_copies(llrs, copies, &options, to))
    })
}

/// Writes an LLR for each transmitted bit of the frame that was decoded last, with the input's sign
/// and stated scale. That call must have been for exactly one frame. `kind` is `QCPOLAR_POSTERIOR`
/// or `QCPOLAR_EXTRINSIC`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_soft_output_i8(
    decoder: *mut qcpolar_decoder,
    kind: u32,
    llrs: *mut i8,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        exclusive("decoder", decoder)?.soft_output(kind, output("llrs", llrs, llr_count)?)
    })
}

/// The same as `qcpolar_soft_output_i8`, for floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_soft_output_f32(
    decoder: *mut qcpolar_decoder,
    kind: u32,
    llrs: *mut f32,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        exclusive("decoder", decoder)?.soft_output(kind, output("llrs", llrs, llr_count)?)
    })
}

/// Adds the LLRs of a retransmission to `sum`, saturating (Chase combining).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_combine_i8(
    sum: *mut i8,
    retransmission: *const i8,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let retransmission = input("retransmission", retransmission, llr_count)?;
        Ok(combine(output("sum", sum, llr_count)?, retransmission)?)
    })
}

/// The same as `qcpolar_combine_i8`, for floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_combine_f32(
    sum: *mut f32,
    retransmission: *const f32,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let retransmission = input("retransmission", retransmission, llr_count)?;
        Ok(combine(output("sum", sum, llr_count)?, retransmission)?)
    })
}
