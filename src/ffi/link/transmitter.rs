//! Bytes to symbols.

use super::{modes::qcpolar_link_modes, parse_format, parse_mode_number, parse_then, required};
use crate::{
    Transmitter, TransmitterOptions,
    ffi::{
        arguments::{Growing, create, exclusive, free, input, shared},
        code::qcpolar_code,
        constellation::parse_modulation,
        error::{Failure, guarded, qcpolar_error},
        options::time_limit,
        pool::QCPOLAR_WAIT_FOREVER,
    },
};
use std::ffi::c_void;

/// As the length of a lead-in or a tail: none.
pub const QCPOLAR_NO_SYMBOLS: u32 = 0xFFFF_FFFF;

/// Turns bytes into symbols. One thread at a time may use it, and sending allocates nothing.
pub struct qcpolar_transmitter(Transmitter);

/// The settings of a transmitter. Start from `QCPOLAR_TRANSMITTER_OPTIONS_INIT`; zero is each default.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_transmitter_options {
    /// The size of this struct.
    pub size: u32,
    /// Symbols before the first frame, on which the radio's loops settle, or `QCPOLAR_NO_SYMBOLS`.
    /// By default 4096.
    pub lead_in_symbols: u32,
    /// Symbols after the last frame, which push it through the filters, or `QCPOLAR_NO_SYMBOLS`. By
    /// default 256.
    pub tail_symbols: u32,
    /// A call of `qcpolar_transmit` that finds bytes held for this many microseconds sends them, as
    /// `QCPOLAR_THEN_PAUSE` does. By default there is no limit.
    pub max_delay_us: u32,
}

impl Growing for qcpolar_transmitter_options {
    const SIZES: &'static [usize] = &[12, 16];
}

/// Null means the defaults. See the module's contract.
unsafe fn parse_options(
    options: *const qcpolar_transmitter_options,
) -> Result<TransmitterOptions, Failure> {
    // SAFETY: the caller's obligations are the same.
    let given = unsafe { Growing::read("options", options) }?;
    let usual = TransmitterOptions::default();
    let symbols = |given: u32, usual: usize| match given {
        0 => usual,
        QCPOLAR_NO_SYMBOLS => 0,
        count => count as usize,
    };
    Ok(TransmitterOptions {
        lead_in_symbols: symbols(given.lead_in_symbols, usual.lead_in_symbols),
        tail_symbols: symbols(given.tail_symbols, usual.tail_symbols),
        max_delay: time_limit(given.max_delay_us),
        ..usual
    })
}

/// Takes `symbol_count` symbols of two floats each, which last until it returns. It must not use
/// the transmitter.
pub type qcpolar_symbol_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, symbols: *const f32, symbol_count: usize)>;

/// Makes a transmitter that starts in the first of `modes`. `format` is one of
/// `QCPOLAR_LINK_FORMAT_*`, and format 1 takes exactly one mode. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_with_modes(
    format: u32,
    modes: *const qcpolar_link_modes,
    options: *const qcpolar_transmitter_options,
    transmitter: *mut *mut qcpolar_transmitter,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(transmitter, || {
            let (format, modes) = (parse_format(format)?, &shared("modes", modes)?.0);
            Ok(qcpolar_transmitter(Transmitter::with_modes(
                format,
                modes,
                &parse_options(options)?,
            )?))
        })
    })
}

/// `qcpolar_transmitter_with_modes` for format 1, with a code that has a CRC and a modulation such
/// as `QCPOLAR_QPSK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_new(
    code: *const qcpolar_code,
    modulation: u32,
    options: *const qcpolar_transmitter_options,
    transmitter: *mut *mut qcpolar_transmitter,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(transmitter, || {
            let modulation = parse_modulation(modulation)?;
            let options = TransmitterOptions { modulation, ..parse_options(options)? };
            Ok(qcpolar_transmitter(Transmitter::new(&shared("code", code)?.0, &options)?))
        })
    })
}

/// Frees a transmitter. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_free(transmitter: *mut qcpolar_transmitter) {
    // SAFETY: see the module's contract.
    unsafe { free(transmitter) }
}

/// Takes some bytes, and hands the symbols that are ready to `callback`. Each frame is one call of
/// it, so a frame can be kept and sent again. `then` is one of `QCPOLAR_THEN_*`. With a `length` of
/// 0, `bytes` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmit(
    transmitter: *mut qcpolar_transmitter,
    bytes: *const u8,
    length: usize,
    then: u32,
    callback: qcpolar_symbol_callback,
    context: *mut c_void,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (then, callback) = (parse_then(then)?, required(callback)?);
        let bytes = if length == 0 { &[] } else { input("bytes", bytes, length)? };
        let emit = |symbols: &[[f32; 2]]| callback(context, symbols.as_ptr().cast(), symbols.len());
        exclusive("transmitter", transmitter)?.0.send(bytes, then, emit);
        Ok(())
    })
}

/// Chooses the mode of the frames that are begun from now on, by its number. A frame that already
/// holds bytes keeps its mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_set_mode(
    transmitter: *mut qcpolar_transmitter,
    mode: u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        Ok(exclusive("transmitter", transmitter)?.0.set_mode(parse_mode_number(mode)?)?)
    })
}

/// The user's bytes that a frame of the current mode can hold; 0 for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_frame_bytes(
    transmitter: *const qcpolar_transmitter,
) -> usize {
    // SAFETY: see the module's contract.
    unsafe { transmitter.as_ref() }.map_or(0, |it| it.0.frame_bytes())
}

/// The symbols in a frame of the current mode; 0 for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_frame_symbols(
    transmitter: *const qcpolar_transmitter,
) -> usize {
    // SAFETY: see the module's contract.
    unsafe { transmitter.as_ref() }.map_or(0, |it| it.0.frame_symbols())
}

/// The microseconds until `max_delay_us` is up. Wait for input at most this long, and then call
/// `qcpolar_transmit`, if need be with no bytes. It gives `QCPOLAR_WAIT_FOREVER` if no bytes are
/// held, if there is no limit, or for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmitter_time_left_us(
    transmitter: *const qcpolar_transmitter,
) -> u32 {
    // SAFETY: see the module's contract.
    let left = unsafe { transmitter.as_ref() }.and_then(|it| it.0.time_left());
    // Rounded up, so that the time is over once the caller has waited.
    left.and_then(|left| left.as_nanos().div_ceil(1000).try_into().ok())
        .unwrap_or(QCPOLAR_WAIT_FOREVER)
}
