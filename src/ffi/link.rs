//! The link layer: bytes to symbols, and back.

use super::{
    arguments::{Growing, choice, create, exclusive, free, input, shared},
    code::qcpolar_code,
    constellation::parse_modulation,
    error::{Failure, QCPOLAR_ERROR_NULL, fail, guarded, qcpolar_error},
    options::qcpolar_decoder_options,
};
use crate::{Received, Receiver, Then, Transmitter, TransmitterOptions};
use std::ffi::c_void;

/// More bytes of the same packet follow. Up to a frame of them is held back.
pub const QCPOLAR_THEN_MORE: u32 = 0;
/// The packet ends, and all of it is sent.
pub const QCPOLAR_THEN_END_PACKET: u32 = 1;
/// Nothing follows for a while. All bytes and a tail are sent, and the next frame gets a lead-in.
pub const QCPOLAR_THEN_PAUSE: u32 = 2;
/// The transmission ends, with any packet that is open, and a tail.
pub const QCPOLAR_THEN_END: u32 = 3;

/// Turns bytes into symbols. One thread at a time may use it, and sending allocates nothing.
pub struct qcpolar_transmitter(Transmitter);

/// Turns symbols into verified bytes. One thread at a time may use it, and receiving allocates nothing.
pub struct qcpolar_receiver(Receiver);

/// The settings of a transmitter. Start from `QCPOLAR_TRANSMITTER_OPTIONS_INIT`; zero is each default.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_transmitter_options {
    /// The size of this struct.
    pub size: u32,
    /// Symbols before the first frame, on which the radio's loops settle. By default 4096.
    pub lead_in_symbols: u32,
    /// Symbols after the last frame, which push it through the filters. By default 256.
    pub tail_symbols: u32,
}

impl Growing for qcpolar_transmitter_options {
    const SIZES: &'static [usize] = &[12];
}

/// A verified frame. It is the library's, and later versions may add fields.
#[repr(C)]
pub struct qcpolar_received {
    /// The user's bytes, which last until the callback returns.
    pub data: *const u8,
    /// How many those are.
    pub length: usize,
    /// Its number in its transmission, from 0 and modulo 2^28.
    pub sequence: u32,
    /// How many frames, at least, are missing before it.
    pub missing_before: u32,
    /// Not zero: it is the first frame of a packet.
    pub starts_packet: u32,
    /// Not zero: it is the last.
    pub ends_packet: u32,
    /// Not zero: its packet has come whole up to here.
    pub is_intact: u32,
    /// Not zero: it is the last frame of its transmission.
    pub ends_transmission: u32,
    /// Iterations of belief propagation.
    pub iterations: u32,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The size of the received symbols, over that of the sent ones.
    pub gain: f32,
}

/// The state of a link. Start from `QCPOLAR_LINK_STATISTICS_INIT`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_link_statistics {
    /// The size of this struct.
    pub size: u32,
    /// Not zero: the latest frame was verified, and the next is expected right after it.
    pub is_locked: u32,
    /// Not zero: something was delivered, nothing is missing, and the transmission has ended.
    pub is_complete: u32,
    /// Es/N0 in dB, smoothed over the latest frames; NaN before the first.
    pub snr_db: f32,
    /// Frames that were delivered.
    pub good_frames: u64,
    /// The user's bytes in those.
    pub bytes: u64,
    /// Frames that later ones show to be missing.
    pub lost_frames: u64,
    /// Clear markers whose frames did not decode.
    pub failed_frames: u64,
    /// Verified frames that are of no link, or of another version of it.
    pub foreign_frames: u64,
}

impl Growing for qcpolar_link_statistics {
    const SIZES: &'static [usize] = &[56];
}

/// Takes `symbol_count` symbols of two floats each, which last until it returns. It must not use
/// the transmitter.
pub type qcpolar_symbol_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, symbols: *const f32, symbol_count: usize)>;

/// Takes a verified frame. It must not use the receiver.
pub type qcpolar_frame_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, frame: *const qcpolar_received)>;

fn required<T>(callback: Option<T>) -> Result<T, Failure> {
    callback.ok_or_else(|| fail(QCPOLAR_ERROR_NULL, "`callback` is null"))
}

/// Makes a transmitter for a code with a CRC, and a modulation such as `QCPOLAR_QPSK`. `options`
/// may be null.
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
            let given = Growing::read("options", options)?;
            let mut options = TransmitterOptions::default();
            let or = |given: u32, usual: usize| if given == 0 { usual } else { given as usize };
            options.lead_in_symbols = or(given.lead_in_symbols, options.lead_in_symbols);
            options.tail_symbols = or(given.tail_symbols, options.tail_symbols);
            options.modulation = parse_modulation(modulation)?;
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

/// Takes some bytes, and hands the symbols that are ready to `callback`, a frame or less at a time.
/// `then` is one of `QCPOLAR_THEN_*`. With a `length` of 0, `bytes` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_transmit(
    transmitter: *mut qcpolar_transmitter,
    bytes: *const u8,
    length: usize,
    then: u32,
    callback: qcpolar_symbol_callback,
    context: *mut c_void,
) -> qcpolar_error {
    let choices = [
        (QCPOLAR_THEN_MORE, Then::More),
        (QCPOLAR_THEN_END_PACKET, Then::EndPacket),
        (QCPOLAR_THEN_PAUSE, Then::Pause),
        (QCPOLAR_THEN_END, Then::End),
    ];
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (then, callback) = (choice("then", then, &choices)?, required(callback)?);
        let bytes = if length == 0 { &[] } else { input("bytes", bytes, length)? };
        let emit = |symbols: &[[f32; 2]]| callback(context, symbols.as_ptr().cast(), symbols.len());
        exclusive("transmitter", transmitter)?.0.send(bytes, then, emit);
        Ok(())
    })
}

/// Makes a receiver. `options` may be null; their sign, scale and form of bits do not count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_new(
    code: *const qcpolar_code,
    modulation: u32,
    options: *const qcpolar_decoder_options,
    receiver: *mut *mut qcpolar_receiver,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(receiver, || {
            let (options, _) = qcpolar_decoder_options::read_or_default(options)?.parse()?;
            let code = &shared("code", code)?.0;
            Ok(qcpolar_receiver(Receiver::new(code, parse_modulation(modulation)?, &options)?))
        })
    })
}

/// Frees a receiver. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_free(receiver: *mut qcpolar_receiver) {
    // SAFETY: see the module's contract.
    unsafe { free(receiver) }
}

fn describe(frame: &Received) -> qcpolar_received {
    qcpolar_received {
        data: frame.data.as_ptr(),
        length: frame.data.len(),
        sequence: frame.sequence,
        missing_before: frame.missing_before,
        starts_packet: frame.starts_packet.into(),
        ends_packet: frame.ends_packet.into(),
        is_intact: frame.is_intact.into(),
        ends_transmission: frame.ends_transmission.into(),
        iterations: frame.report.iterations,
        snr_db: frame.snr_db,
        gain: frame.gain,
    }
}

/// Takes any number of symbols, each two floats, and hands each verified frame to `callback`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receive(
    receiver: *mut qcpolar_receiver,
    symbols: *const f32,
    symbol_count: usize,
    callback: qcpolar_frame_callback,
    context: *mut c_void,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (symbols, callback) =
            (input("symbols", symbols.cast(), symbol_count)?, required(callback)?);
        exclusive("receiver", receiver)?
            .0
            .receive(symbols, |frame| callback(context, &describe(frame)));
        Ok(())
    })
}

/// Says that the symbols have ended, or broken off. A last frame that lacks a few may still come.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_flush(
    receiver: *mut qcpolar_receiver,
    callback: qcpolar_frame_callback,
    context: *mut c_void,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let callback = required(callback)?;
        exclusive("receiver", receiver)?.0.flush(|frame| callback(context, &describe(frame)));
        Ok(())
    })
}

/// Gives the state of the link, and its counts since the receiver was made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_statistics(
    receiver: *const qcpolar_receiver,
    statistics: *mut qcpolar_link_statistics,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let link = shared("receiver", receiver)?.0.statistics();
        Growing::fill("statistics", statistics, |size| qcpolar_link_statistics {
            size,
            is_locked: link.is_locked.into(),
            is_complete: link.is_complete.into(),
            snr_db: link.snr_db.unwrap_or(f32::NAN),
            good_frames: link.good_frames,
            bytes: link.bytes,
            lost_frames: link.lost_frames,
            failed_frames: link.failed_frames,
            foreign_frames: link.foreign_frames,
        })
    })
}
