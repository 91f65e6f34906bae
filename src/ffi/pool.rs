//! Worker pools.

use super::{
    arguments::{Growing, create, exclusive, free, input, shared},
    code::qcpolar_code,
    error::{
        Failure, QCPOLAR_ERROR_FULL, QCPOLAR_ERROR_STATE, QCPOLAR_ERROR_TIMEOUT, fail, guarded,
        qcpolar_error,
    },
    llrs::{Llrs, OptionList, with_values},
    options::{qcpolar_decoder_options, qcpolar_frame_options, qcpolar_pool_options},
    result::{Delivery, Destination, qcpolar_result},
};
use crate::{InputSample, Pool};
use std::{
    ffi::c_void,
    sync::{Mutex, PoisonError},
    time::Duration,
};

/// As a timeout: wait for as long as it takes.
pub const QCPOLAR_WAIT_FOREVER: u32 = 0xFFFF_FFFF;

/// Worker threads, each with a decoder. Once it is made it allocates nothing, and idle workers sleep.
///
/// One thread may submit while another receives, and any may ask about the pool meanwhile. Decoding
/// a batch and freeing need the handle alone. After `fork`, the child's copy gives
/// `QCPOLAR_ERROR_THREAD`, and may be freed.
pub struct qcpolar_pool {
    pool: Pool,
    /// Held by the thread that receives.
    delivery: Mutex<Delivery>,
}

impl qcpolar_pool {
    fn decode<S: InputSample>(
        &mut self,
        llrs: &[S],
        options: &OptionList,
        to: Destination,
    ) -> Result<(), Failure> {
        let delivery = self.delivery.get_mut().unwrap_or_else(PoisonError::into_inner);
        delivery.decode(llrs, options, to, |llrs, payloads, reports, options| {
            self.pool.decode_batch_with(llrs, payloads, reports, options)
        })
    }

    /// Gives the frame's tag, or fails with `none` if there is no frame in time.
    fn receive(
        &self,
        to: Destination,
        timeout: Duration,
        none: (qcpolar_error, &str),
    ) -> Result<u64, Failure> {
        self.pool.check_process()?;
        let is_busy = |_| fail(QCPOLAR_ERROR_STATE, "another thread is receiving");
        let mut tag = 0;
        self.delivery.try_lock().map_err(is_busy)?.fill(to, |_, payload, reports| {
            let received = self.pool.receive_tagged(payload, timeout)?;
            (reports[0], tag) = received.ok_or_else(|| fail(none.0, none.1))?;
            Ok(())
        })?;
        Ok(tag)
    }
}

fn timeout(microseconds: u32) -> Duration {
    match microseconds {
        QCPOLAR_WAIT_FOREVER => Duration::MAX,
        _ => Duration::from_micros(microseconds.into()),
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
                qcpolar_decoder_options::read_or_default(decoding)?.parse()?;
            let cores = if core_count == 0 { &[] } else { input("cores", cores, core_count)? };
            let pool = Pool::new(
                code,
                &decoding,
                &qcpolar_pool_options::read("options", options)?.parse(cores)?,
            )?;
            Ok(qcpolar_pool {
                delivery: Mutex::new(Delivery::new(code, unpacked, pool.preferred_batch())),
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

/// How many frames can be pending at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_capacity(pool: *const qcpolar_pool) -> usize {
    // SAFETY: see the module's contract.
    unsafe { pool.as_ref() }.map_or(0, |pool| pool.pool.capacity())
}

/// How many frames are submitted and not yet received.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_pending(pool: *const qcpolar_pool) -> usize {
    // SAFETY: see the module's contract.
    unsafe { pool.as_ref() }.map_or(0, |pool| pool.pool.pending())
}

/// How many frames make a call of `qcpolar_pool_decode` long enough to keep the workers busy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_preferred_batch(pool: *const qcpolar_pool) -> usize {
    // SAFETY: see the module's contract.
    unsafe { pool.as_ref() }.map_or(0, |pool| pool.pool.preferred_batch())
}

/// Like `qcpolar_decode`, on all the workers. No frame may be pending.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_decode(
    pool: *mut qcpolar_pool,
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
        let pool = exclusive("pool", pool)?;
        with_values!(Llrs::new(llr_type, llrs, llr_count)?, llrs => pool.decode(llrs, &options, to))
    })
}

/// Queues a copy of one frame. `llr_type` is one of `QCPOLAR_LLR_*`, `options` may be null, and `tag`
/// comes back with the frame.
///
/// It waits up to `timeout_us` for room, which may be 0 or `QCPOLAR_WAIT_FOREVER`, and then gives
/// `QCPOLAR_ERROR_FULL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_submit(
    pool: *mut qcpolar_pool,
    llr_type: u32,
    llrs: *const c_void,
    llr_count: usize,
    options: *const qcpolar_frame_options,
    tag: u64,
    timeout_us: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (pool, llrs) = (&shared("pool", pool)?.pool, Llrs::new(llr_type, llrs, llr_count)?);
        let (options, timeout) = (OptionList::single(options)?, timeout(timeout_us));
        if with_values!(llrs, llrs => pool.submit_tagged(llrs, &options, tag, timeout))? {
            return Ok(());
        }
        Err(fail(QCPOLAR_ERROR_FULL, "the queue is full; receive a frame first"))
    })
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
        let (pool, to) =
            (shared("pool", pool)?, Destination::new(payload, payload_length, result, 1)?);
        let none = (QCPOLAR_ERROR_STATE, "no frame is pending");
        pool.receive(to, pool.pool.timeout_for_pending(), none).map(drop)
    })
}

/// Gives the oldest frame and its tag, or `QCPOLAR_ERROR_TIMEOUT` if it is not done within
/// `timeout_us`. That may be 0, or `QCPOLAR_WAIT_FOREVER`. It waits even while no frame is pending,
/// since another thread may submit one. `tag` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_pool_receive_tagged(
    pool: *mut qcpolar_pool,
    payload: *mut u8,
    payload_length: usize,
    result: *mut qcpolar_result,
    tag: *mut u64,
    timeout_us: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (pool, to) =
            (shared("pool", pool)?, Destination::new(payload, payload_length, result, 1)?);
        let place = if tag.is_null() { &mut 0 } else { exclusive("tag", tag)? };
        let none = (QCPOLAR_ERROR_TIMEOUT, "no frame was done in time");
        *place = pool.receive(to, timeout(timeout_us), none)?;
        Ok(())
    })
}
