//! What a receiver tells its caller.

use crate::{Event, FailedFrame, Packets, Received};
use std::{ffi::c_void, ptr};

/// Verified bytes: a frame, or in format 2 one packet's piece of a frame. It is the library's, and
/// later versions may add fields.
#[repr(C)]
pub struct qcpolar_received {
    /// The user's bytes, which last until the callback returns.
    pub data: *const u8,
    /// How many those are.
    pub length: usize,
    /// The frame's number in its transmission, from 0 and modulo 2^28.
    pub sequence: u32,
    /// How many frames, at least, are missing before it.
    pub missing_before: u32,
    /// Not zero: it starts a packet.
    pub starts_packet: u32,
    /// Not zero: it ends one.
    pub ends_packet: u32,
    /// Not zero: its packet has come whole up to here.
    pub is_intact: u32,
    /// Not zero: it ends its transmission.
    pub ends_transmission: u32,
    /// Iterations of belief propagation.
    pub iterations: u32,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The size of the received symbols, over that of the sent ones.
    pub gain: f32,
    /// The carrier's offset, in cycles a symbol.
    pub frequency_offset: f32,
    /// The number of the frame's mode.
    pub mode: u32,
    /// Not zero: it is the first piece of its frame.
    pub starts_frame: u32,
    /// Not zero: it is a repeat that fills an earlier hole. A stream of bytes must skip it.
    pub is_late: u32,
    /// Not zero: the hole that `missing_before` counts lies somewhere earlier in this packet.
    pub is_spliced: u32,
    /// The index of the frame's first symbol among all that the receiver has taken.
    pub place: u64,
    /// With the option `max_packet_bytes`: the whole packet that these bytes complete. Else null.
    pub packet: *const u8,
    /// How many bytes that has.
    pub packet_length: usize,
}

/// A frame that was found, and did not decode. It is the library's, and later versions may add fields.
#[repr(C)]
pub struct qcpolar_failed_frame {
    /// Its LLRs, which last until the callback returns. Add those of a repeat with
    /// `qcpolar_combine_f32`, and give the sum to `qcpolar_receiver_retry`.
    pub llrs: *const f32,
    /// How many those are.
    pub llr_count: usize,
    /// The index of its first symbol among all that the receiver has taken.
    pub place: u64,
    /// The number of its mode.
    pub mode: u32,
    /// In format 2, the low 8 bits of its number in its transmission. Else -1.
    pub number: i32,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The carrier's offset, in cycles a symbol.
    pub frequency_offset: f32,
    /// Iterations of belief propagation.
    pub iterations: u32,
}

/// One thing that a receiver has found. All its pointers but one are null. It is the library's, and
/// later versions may add kinds.
#[repr(C)]
pub struct qcpolar_link_event {
    /// Verified bytes.
    pub received: *const qcpolar_received,
    /// A frame that did not decode.
    pub failed: *const qcpolar_failed_frame,
}

/// Takes an event, on the thread that called the receiver. It must not use the receiver.
pub type qcpolar_event_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, event: *const qcpolar_link_event)>;

/// Takes verified bytes. It must not use the receiver.
pub type qcpolar_frame_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, frame: *const qcpolar_received)>;

/// Hands `event` to `take` in its C form. With `packets`, received bytes are also joined there.
pub(super) fn announce(
    event: &Event,
    packets: Option<&mut Packets>,
    take: impl FnOnce(&qcpolar_link_event),
) {
    match event {
        Event::Received(frame) => {
            let received = describe(frame, packets.and_then(|packets| packets.add(frame)));
            take(&qcpolar_link_event { received: &received, failed: ptr::null() });
        }
        Event::Failed(frame) => {
            take(&qcpolar_link_event { received: ptr::null(), failed: &describe_failed(frame) });
        }
    }
}

fn describe(frame: &Received, packet: Option<&[u8]>) -> qcpolar_received {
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
        frequency_offset: frame.frequency_offset,
        mode: frame.mode.number().into(),
        starts_frame: frame.starts_frame.into(),
        is_late: frame.is_late.into(),
        is_spliced: frame.is_spliced.into(),
        place: frame.place,
        packet: packet.map_or(ptr::null(), <[u8]>::as_ptr),
        packet_length: packet.map_or(0, <[u8]>::len),
    }
}

fn describe_failed(frame: &FailedFrame) -> qcpolar_failed_frame {
    qcpolar_failed_frame {
        llrs: frame.llrs.as_ptr(),
        llr_count: frame.llrs.len(),
        place: frame.place,
        mode: frame.mode.number().into(),
        number: frame.number.map_or(-1, i32::from),
        snr_db: frame.snr_db,
        frequency_offset: frame.frequency_offset,
        iterations: frame.report.iterations,
    }
}
