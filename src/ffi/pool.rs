//! Worker pools.

use super::{
    arguments::{Growing, create, exclusive, free, input, shared},
    code::qcpolar_code,
    error::{Failure, QCPOLAR_ERROR_FULL, QCPOLAR_ERROR_STATE, fail, guarded, qcpolar_error},
    options::{qcpolar_decoder_options, qcpolar_pool_options},
    result::{Delivery, Destination, qcpolar_result},
};
use crate::{Pool, Sample};

/// Pinned worker threads, each with a decoder. One thread at a time may use the handle. Once it is
/// made it allocates nothing, and idle workers sleep.
pub struct qcpolar_pool {
    pool: Pool,
    delivery: Delivery,
}

impl qcpolar_pool {
    fn decode<S: Sample>(&mut self, llrs: &[S], to: Destination) -> Result<(), Failure> {
        self.delivery.decode(llrs, to, |llrs, payloads, reports| {
            self.pool.decode_batch(llrs, payloads, reports)
        })
    }

    fn submit<S: Sample>(&mut self, llrs: &[S]) -> Result<(), Failure> {
        self.pool
            .submit(llrs)?
            .then_some(())
            .ok_or_else(|| fail(QCPOLAR_ERROR_FULL, "the queue is full; receive a frame first"))
    }

    fn receive(&mut self, to: Destination) -> Result<(), Failure> {
        self.delivery.fill(to, |_, payload, reports| {
            reports[0] = self
                .pool
                .receive(payload)?
                .ok_or_else(|| fail(QCPOLAR_ERROR_STATE, "no frame is pending"))?;
            Ok(())
        })
    }
}

/// Starts a pool. Either options may be null, for the defaults.
///
/// The threads take `cores` in turn; with a `core_count` of 0, those of the calling thread's CPU set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_new(
    code: *const qcpolar_code,
    decoding: *const qcpolar_decoder_options,
    options: *const qcpolar_pool_options,
    cores: *const u32,
    core_count: usize,
    pool: *mut *mut qcpolar_pool,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(pool, || {
            let code = &shared("code", code)?.0;
            let (decoding, unpacked) =
                qcpolar_decoder_options::read("decoding", decoding)?.parse()?;
            let cores = if core_count == 0 { &[] } else { input("cores", cores, core_count)? };
            let pool = Pool::new(
                code,
                &decoding,
                &qcpolar_pool_options::read("options", options)?.parse(cores)?,
            )?;
            Ok(qcpolar_pool {
                delivery: Delivery::new(code, unpacked, pool.frames_per_call()),
                pool,
            })
        })
    })
}

/// Frees a pool. Null is allowed. Frames that are still queued are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_free(pool: *mut qcpolar_pool) {
    // SAFETY: see the module's contract.
    unsafe { free(pool) }
}

/// How many of its threads the system refused to pin. Those run unpinned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_unpinned_threads(pool: *const qcpolar_pool) -> usize {
    // SAFETY: see the module's contract.
    unsafe { pool.as_ref() }.map_or(0, |pool| pool.pool.refused_cores().len())
}

/// Like `qcpolar_decode_batch_i8`, on all the workers. No frame may be pending.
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
    guarded(|| unsafe {
        let to = Destination::new(payloads, payloads_length, results, frames)?;
        exclusive("pool", pool)?.decode(input("llrs", llrs, llr_count)?, to)
    })
}

/// Like `qcpolar_decode_batch_f32`, on all the workers. No frame may be pending.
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
    guarded(|| unsafe {
        let to = Destination::new(payloads, payloads_length, results, frames)?;
        exclusive("pool", pool)?.decode(input("llrs", llrs, llr_count)?, to)
    })
}

/// Queues a copy of one frame and returns at once, or gives `QCPOLAR_ERROR_FULL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_i8(
    pool: *mut qcpolar_pool,
    llrs: *const i8,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { exclusive("pool", pool)?.submit(input("llrs", llrs, llr_count)?) })
}

/// Queues a copy of one frame and returns at once, or gives `QCPOLAR_ERROR_FULL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit_f32(
    pool: *mut qcpolar_pool,
    llrs: *const f32,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { exclusive("pool", pool)?.submit(input("llrs", llrs, llr_count)?) })
}

/// Waits for the oldest submitted frame, or gives `QCPOLAR_ERROR_STATE` if none is pending.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_receive(
    pool: *mut qcpolar_pool,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        exclusive("pool", pool)?.receive(Destination::new(payload, payload_length, result, 1)?)
    })
}
