//! Short forms of the general calls, each for one type of LLR.

use super::{
    decoder::*, error::qcpolar_error, llrs::*, options::qcpolar_frame_options, pool::*,
    result::qcpolar_result,
};
use std::{ffi::c_void, ptr};

/// `qcpolar_decode` for one frame of `int8_t`, with no options of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_i8(
    decoder: *mut qcpolar_decoder,
    llrs: *const i8,
    llr_count: usize,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_decode_with_i8(
            decoder,
            llrs,
            llr_count,
            ptr::null(),
            payload,
            payload_length,
            result,
        )
    }
}

/// `qcpolar_decode` for one frame of floats, with no options of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_f32(
    decoder: *mut qcpolar_decoder,
    llrs: *const f32,
    llr_count: usize,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_decode_with_f32(
            decoder,
            llrs,
            llr_count,
            ptr::null(),
            payload,
            payload_length,
            result,
        )
    }
}

/// `qcpolar_decode` for one frame of `int8_t`. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_with_i8(
    decoder: *mut qcpolar_decoder,
    llrs: *const i8,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        decode_one(
            decoder,
            (QCPOLAR_LLR_I8, llrs.cast(), llr_count),
            options,
            (payload, payload_length, result),
        )
    }
}

/// `qcpolar_decode` for one frame of `int16_t`. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_with_i16(
    decoder: *mut qcpolar_decoder,
    llrs: *const i16,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        decode_one(
            decoder,
            (QCPOLAR_LLR_I16, llrs.cast(), llr_count),
            options,
            (payload, payload_length, result),
        )
    }
}

/// `qcpolar_decode` for one frame of floats. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_with_f32(
    decoder: *mut qcpolar_decoder,
    llrs: *const f32,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        decode_one(
            decoder,
            (QCPOLAR_LLR_F32, llrs.cast(), llr_count),
            options,
            (payload, payload_length, result),
        )
    }
}

/// `qcpolar_decode` for `int8_t`, with no options for the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_batch_i8(
    decoder: *mut qcpolar_decoder,
    llrs: *const i8,
    llr_count: usize,
    payloads: *mut u8,
    payloads_length: usize,
    results: *mut qcpolar_result,
    frames: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_decode(
            decoder,
            QCPOLAR_LLR_I8,
            llrs.cast(),
            llr_count,
            ptr::null(),
            0,
            payloads,
            payloads_length,
            results,
            frames,
        )
    }
}

/// `qcpolar_decode` for floats, with no options for the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_decode_batch_f32(
    decoder: *mut qcpolar_decoder,
    llrs: *const f32,
    llr_count: usize,
    payloads: *mut u8,
    payloads_length: usize,
    results: *mut qcpolar_result,
    frames: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_decode(
            decoder,
            QCPOLAR_LLR_F32,
            llrs.cast(),
            llr_count,
            ptr::null(),
            0,
            payloads,
            payloads_length,
            results,
            frames,
        )
    }
}

/// `qcpolar_pool_decode` for `int8_t`, with no options for the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_decode_i8(
    pool: *mut qcpolar_pool,
    llrs: *const i8,
    llr_count: usize,
    payloads: *mut u8,
    payloads_length: usize,
    results: *mut qcpolar_result,
    frames: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_pool_decode(
            pool,
            QCPOLAR_LLR_I8,
            llrs.cast(),
            llr_count,
            ptr::null(),
            0,
            payloads,
            payloads_length,
            results,
            frames,
        )
    }
}

/// `qcpolar_pool_decode` for floats, with no options for the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_decode_f32(
    pool: *mut qcpolar_pool,
    llrs: *const f32,
    llr_count: usize,
    payloads: *mut u8,
    payloads_length: usize,
    results: *mut qcpolar_result,
    frames: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_pool_decode(
            pool,
            QCPOLAR_LLR_F32,
            llrs.cast(),
            llr_count,
            ptr::null(),
            0,
            payloads,
            payloads_length,
            results,
            frames,
        )
    }
}

/// `qcpolar_pool_submit` for `int8_t`, with no options and no tag. It does not wait.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_i8(
    pool: *mut qcpolar_pool,
    llrs: *const i8,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe { qcpolar_pool_submit(pool, QCPOLAR_LLR_I8, llrs.cast(), llr_count, ptr::null(), 0, 0) }
}

/// `qcpolar_pool_submit` for floats, with no options and no tag. It does not wait.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_f32(
    pool: *mut qcpolar_pool,
    llrs: *const f32,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe { qcpolar_pool_submit(pool, QCPOLAR_LLR_F32, llrs.cast(), llr_count, ptr::null(), 0, 0) }
}

/// `qcpolar_pool_submit` for `int8_t`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_tagged_i8(
    pool: *mut qcpolar_pool,
    llrs: *const i8,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    tag: u64,
    timeout_us: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_pool_submit(pool, QCPOLAR_LLR_I8, llrs.cast(), llr_count, options, tag, timeout_us)
    }
}

/// `qcpolar_pool_submit` for `int16_t`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_tagged_i16(
    pool: *mut qcpolar_pool,
    llrs: *const i16,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    tag: u64,
    timeout_us: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_pool_submit(pool, QCPOLAR_LLR_I16, llrs.cast(), llr_count, options, tag, timeout_us)
    }
}

/// `qcpolar_pool_submit` for floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_tagged_f32(
    pool: *mut qcpolar_pool,
    llrs: *const f32,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    tag: u64,
    timeout_us: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe {
        qcpolar_pool_submit(pool, QCPOLAR_LLR_F32, llrs.cast(), llr_count, options, tag, timeout_us)
    }
}

unsafe fn decode_one(
    decoder: *mut qcpolar_decoder,
    (llr_type, llrs, count): (u32, *const c_void, usize),
    options: *const qcpolar_frame_options,
    (payload, length, result): (*mut u8, usize, *mut qcpolar_result),
) -> qcpolar_error {
    let given = usize::from(!options.is_null());
    // SAFETY: the caller's obligations are the same.
    unsafe {
        qcpolar_decode(decoder, llr_type, llrs, count, options, given, payload, length, result, 1)
    }
}
