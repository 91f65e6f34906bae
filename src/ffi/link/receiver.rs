//! Symbols to verified bytes.

use super::{
    events::{announce, qcpolar_event_callback, qcpolar_frame_callback, qcpolar_link_event},
    modes::qcpolar_link_modes,
    parse_format, parse_mode_number, parse_then, required,
};
use crate::{
    Packets, Receiver, ReceiverOptions, Samples, Then,
    ffi::{
        arguments::{Growing, create, exclusive, free, input, shared},
        code::qcpolar_code,
        constellation::parse_modulation,
        error::{Failure, QCPOLAR_ERROR_ARGUMENT, fail, guarded, qcpolar_error},
        options::qcpolar_decoder_options,
    },
};
use std::ffi::c_void;

/// Each sample is two floats, I and then Q.
pub const QCPOLAR_SAMPLES_CF32: u32 = 16;
/// Two `int16_t`.
pub const QCPOLAR_SAMPLES_CS16: u32 = 17;
/// Two `int8_t`.
pub const QCPOLAR_SAMPLES_CS8: u32 = 18;
/// Two `uint8_t`, with their zero in the middle of the range.
pub const QCPOLAR_SAMPLES_CU8: u32 = 19;
/// One float, for BPSK.
pub const QCPOLAR_SAMPLES_F32: u32 = 20;
/// One `int8_t`, for BPSK.
pub const QCPOLAR_SAMPLES_S8: u32 = 21;

/// Turns symbols into verified bytes. One thread at a time may use it, and receiving allocates nothing.
pub struct qcpolar_receiver {
    receiver: Receiver,
    packets: Option<Packets>,
}

impl qcpolar_receiver {
    fn process(&mut self, samples: Samples, then: Then, take: &mut dyn FnMut(&qcpolar_link_event)) {
        self.receiver
            .process(samples, then, |event| announce(event, self.packets.as_mut(), &mut *take));
    }
}

/// The settings of a receiver. Start from `QCPOLAR_RECEIVER_OPTIONS_INIT`; zero is each default.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_receiver_options {
    /// The size of this struct.
    pub size: u32,
    /// The threads that decode, with the caller's as one of them. By default 1.
    pub threads: u32,
    /// Not zero: packets of up to this many bytes are joined, and come as `qcpolar_received.packet`.
    /// Longer ones are counted and dropped.
    pub max_packet_bytes: u32,
}

impl Growing for qcpolar_receiver_options {
    const SIZES: &'static [usize] = &[12];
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
    /// Es/N0 in dB, smoothed over the latest frames, failed ones too. NaN while there is no signal.
    pub snr_db: f32,
    /// Frames that were delivered.
    pub good_frames: u64,
    /// The user's bytes in those.
    pub bytes: u64,
    /// Frames that later ones show to be missing.
    pub lost_frames: u64,
    /// Clear markers whose frames did not decode.
    pub failed_frames: u64,
    /// Frames of no link, of another version of it, or in a mode that the receiver lacks.
    pub foreign_frames: u64,
    /// Frames that arrived again, and were not delivered again.
    pub repeated_frames: u64,
    /// The carrier's offset in cycles a symbol. NaN while there is no signal.
    pub frequency_offset: f32,
    /// Packets that were dropped for being longer than `max_packet_bytes`.
    pub oversized_packets: u32,
}

impl Growing for qcpolar_link_statistics {
    const SIZES: &'static [usize] = &[56, 72];
}

/// Makes a receiver for frames in any of `modes`. `format` is one of `QCPOLAR_LINK_FORMAT_*`, and
/// format 1 takes exactly one mode.
///
/// Either options may be null. The sign, the scale and the form of bits in `decoding` are not used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_with_modes(
    format: u32,
    modes: *const qcpolar_link_modes,
    decoding: *const qcpolar_decoder_options,
    options: *const qcpolar_receiver_options,
    receiver: *mut *mut qcpolar_receiver,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(receiver, || {
            let (format, modes) = (parse_format(format)?, &shared("modes", modes)?.0);
            let (decoder, _) = qcpolar_decoder_options::read_or_default(decoding)?.parse()?;
            let given = Growing::read("options", options)?;
            let options = ReceiverOptions { decoder, threads: given.threads.max(1) as usize };
            let packets = (given.max_packet_bytes > 0).then(|| {
                let mut packets = Packets::new(given.max_packet_bytes as usize);
                packets.reserve();
                packets
            });
            Ok(qcpolar_receiver {
                receiver: Receiver::with_modes(format, modes, &options)?,
                packets,
            })
        })
    })
}

/// `qcpolar_receiver_with_modes` for format 1 on one thread, with a code and a modulation.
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
            let (code, modulation) = (&shared("code", code)?.0, parse_modulation(modulation)?);
            Ok(qcpolar_receiver {
                receiver: Receiver::new(code, modulation, &options)?,
                packets: None,
            })
        })
    })
}

/// Frees a receiver. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_free(receiver: *mut qcpolar_receiver) {
    // SAFETY: see the module's contract.
    unsafe { free(receiver) }
}

/// See the module's contract.
unsafe fn parse_samples<'a>(
    sample_type: u32,
    samples: *const c_void,
    count: usize,
) -> Result<Samples<'a>, Failure> {
    // No samples need no pointer, and this one is aligned for every type.
    let samples = if count == 0 { std::ptr::dangling::<f32>().cast() } else { samples };
    // SAFETY: the caller promises `count` samples of the type that it names.
    Ok(unsafe {
        match sample_type {
            QCPOLAR_SAMPLES_CF32 => Samples::Cf32(input("samples", samples.cast(), count)?),
            QCPOLAR_SAMPLES_CS16 => Samples::Cs16(input("samples", samples.cast(), count)?),
            QCPOLAR_SAMPLES_CS8 => Samples::Cs8(input("samples", samples.cast(), count)?),
            QCPOLAR_SAMPLES_CU8 => Samples::Cu8(input("samples", samples.cast(), count)?),
            QCPOLAR_SAMPLES_F32 => Samples::F32(input("samples", samples.cast(), count)?),
            QCPOLAR_SAMPLES_S8 => Samples::S8(input("samples", samples.cast(), count)?),
            _ => {
                let cause = format_args!("`sample_type` cannot be {sample_type}");
                return Err(fail(QCPOLAR_ERROR_ARGUMENT, cause));
            }
        }
    })
}

/// Takes any number of samples, one for each symbol, and hands what it finds to `callback`. The
/// events come in order, and are the same for any number of threads.
///
/// `sample_type` is one of `QCPOLAR_SAMPLES_*`. With a `sample_count` of 0, `samples` may be null.
/// `then` says what follows these samples:
/// - `QCPOLAR_THEN_MORE`: frames that other threads still work on come in a later call.
/// - `QCPOLAR_THEN_PAUSE`: the call waits for those frames.
/// - `QCPOLAR_THEN_END`: the samples have ended or broken off. A last frame that lacks a few may
///   still come.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_process(
    receiver: *mut qcpolar_receiver,
    sample_type: u32,
    samples: *const c_void,
    sample_count: usize,
    then: u32,
    callback: qcpolar_event_callback,
    context: *mut c_void,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let samples = parse_samples(sample_type, samples, sample_count)?;
        let (then, callback) = (parse_then(then)?, required(callback)?);
        exclusive("receiver", receiver)?
            .process(samples, then, &mut |event| callback(context, event));
        Ok(())
    })
}

/// Decodes the summed LLRs of a frame's failed copies, in the mode of this number. If the frame is
/// verified, `callback` gets it as if it had just arrived, and `*is_verified` becomes 1, or else 0.
/// `is_verified` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_retry(
    receiver: *mut qcpolar_receiver,
    mode: u32,
    llrs: *const f32,
    llr_count: usize,
    callback: qcpolar_event_callback,
    context: *mut c_void,
    is_verified: *mut u32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let qcpolar_receiver { receiver, packets } = exclusive("receiver", receiver)?;
        let (mode, llrs) = (parse_mode_number(mode)?, input("llrs", llrs, llr_count)?);
        let callback = required(callback)?;
        let outcome =
            if is_verified.is_null() { &mut 0 } else { exclusive("is_verified", is_verified)? };
        let take = |event: &qcpolar_link_event| callback(context, event);
        *outcome =
            receiver.retry(mode, llrs, |event| announce(event, packets.as_mut(), take))?.into();
        Ok(())
    })
}

/// See the module's contract.
unsafe fn process_for_bytes(
    receiver: *mut qcpolar_receiver,
    (symbols, then): (&[[f32; 2]], Then),
    callback: qcpolar_frame_callback,
    context: *mut c_void,
) -> Result<(), Failure> {
    let callback = required(callback)?;
    // SAFETY: the caller's obligations are the same.
    unsafe {
        exclusive("receiver", receiver)?.process(Samples::Cf32(symbols), then, &mut |event| {
            if !event.received.is_null() {
                callback(context, event.received);
            }
        });
    }
    Ok(())
}

/// `qcpolar_receiver_process` for symbols of two floats each, with `QCPOLAR_THEN_PAUSE`. `callback`
/// gets only the verified bytes.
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
        let symbols = input("symbols", symbols.cast(), symbol_count)?;
        process_for_bytes(receiver, (symbols, Then::Pause), callback, context)
    })
}

/// Like `qcpolar_receive`, with no symbols and `QCPOLAR_THEN_END`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_flush(
    receiver: *mut qcpolar_receiver,
    callback: qcpolar_frame_callback,
    context: *mut c_void,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { process_for_bytes(receiver, (&[], Then::End), callback, context) })
}

/// Gives the state of the link, and its counts since the receiver was made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_receiver_statistics(
    receiver: *const qcpolar_receiver,
    statistics: *mut qcpolar_link_statistics,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let qcpolar_receiver { receiver, packets } = shared("receiver", receiver)?;
        let (link, oversized) =
            (receiver.statistics(), packets.as_ref().map_or(0, Packets::too_long));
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
            repeated_frames: link.repeated_frames,
            frequency_offset: link.frequency_offset.unwrap_or(f32::NAN),
            oversized_packets: oversized.try_into().unwrap_or(u32::MAX),
        })
    })
}
