//! What a receiver tells its caller.

use crate::{frame::Report, link::LinkMode};

/// What has become of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// It was verified, and these are its bytes or a piece of them.
    Received(Received<'a>),
    /// It was clearly there, and did not decode.
    Failed(FailedFrame<'a>),
}

/// The bytes that one packet has in a verified frame.
///
/// A frame of format 1 gives one of these. A frame of format 2 gives one for each piece that it
/// holds, and at least one. [`Packets`](crate::Packets) joins them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The user's bytes.
    pub data: &'a [u8],
    /// The frame's number in its transmission, from 0 and modulo 2^28.
    pub sequence: u32,
    /// How many frames, at least, are missing before these bytes.
    pub missing_before: u32,
    /// Whether they are the first of a packet.
    pub starts_packet: bool,
    /// Whether they are the last.
    pub ends_packet: bool,
    /// Whether their packet has come whole up to here.
    pub is_intact: bool,
    /// Whether they are the last of their transmission.
    pub ends_transmission: bool,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The size of the received symbols, over that of the sent ones.
    pub gain: f32,
    /// What the decoder said.
    pub report: Report,
    /// The frame's mode.
    pub mode: &'a LinkMode,
    /// How many symbols the receiver had taken before the frame.
    pub place: u64,
    /// The carrier's offset, in cycles a symbol.
    pub frequency_offset: f32,
    /// Whether these are the first bytes of the frame.
    pub starts_frame: bool,
    /// Whether the frame is a repeat of one that was already reported as missing. Its bytes are out
    /// of order, so a stream must skip them, and only a packet that lies within it is intact.
    pub is_late: bool,
    /// Whether the packet that ends here joins frames of two transmissions. Only its CRC shows that,
    /// so the hole that `missing_before` counts lies anywhere in the packet.
    pub is_spliced: bool,
}

/// A frame that did not decode.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FailedFrame<'a> {
    /// Its mode.
    pub mode: &'a LinkMode,
    /// How many symbols the receiver had taken before it.
    pub place: u64,
    /// In format 2, the low bits of its sequence number. A repeat has the same.
    pub number: Option<u8>,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The carrier's offset, in cycles a symbol.
    pub frequency_offset: f32,
    /// An LLR for each transmitted bit, for [`combine`](crate::combine) and
    /// [`Receiver::retry`](crate::Receiver::retry).
    pub llrs: &'a [f32],
    /// What the decoder said at the last attempt.
    pub report: Report,
}

/// The state of a link, and its counts since the receiver was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkStatistics {
    /// Whether the latest frame was verified, and the next is expected right after it.
    pub is_locked: bool,
    /// Whether something was delivered, nothing is missing, and the transmission has ended.
    pub is_complete: bool,
    /// Frames that were delivered.
    pub good_frames: u64,
    /// The user's bytes in those.
    pub bytes: u64,
    /// Frames that later ones show to be missing. Where their number is unknown, it is the least.
    pub lost_frames: u64,
    /// Clear markers whose frames did not decode. Most of these are counted as lost too.
    pub failed_frames: u64,
    /// Verified frames that are of no link or of another version of it, and frames in a mode that
    /// the receiver lacks.
    pub foreign_frames: u64,
    /// Es/N0 in dB, smoothed over the latest frames, good or failed. It is absent before the first
    /// frame, and when the signal is lost within a transmission.
    pub snr_db: Option<f32>,
    /// The carrier's offset in the latest frame, in cycles a symbol. It is absent when `snr_db` is.
    pub frequency_offset: Option<f32>,
    /// Frames that came again, and were not delivered again.
    pub repeated_frames: u64,
}
