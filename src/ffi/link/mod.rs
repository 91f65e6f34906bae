//! The link layer: bytes to symbols, and back.

mod events;
mod modes;
mod receiver;
mod transmitter;

use super::{
    arguments::choice,
    error::{Failure, QCPOLAR_ERROR_NULL, fail},
};
use crate::{LinkFormat, Then};

/// Link format 1: one code and one modulation, which both ends know, and no pilots.
pub const QCPOLAR_LINK_FORMAT_1: u32 = 1;
/// Link format 2: each frame names its mode and has pilots, and packets share frames.
pub const QCPOLAR_LINK_FORMAT_2: u32 = 2;

/// More bytes of the same packet follow. Up to a frame of them is held back.
pub const QCPOLAR_THEN_MORE: u32 = 0;
/// The packet ends. Format 1 sends all of it. Format 2 holds its last frame for the next packet.
pub const QCPOLAR_THEN_END_PACKET: u32 = 1;
/// Nothing follows for a while. All bytes and a tail are sent, and the next frame gets a lead-in.
pub const QCPOLAR_THEN_PAUSE: u32 = 2;
/// The transmission ends, with any packet that is open, and a tail.
pub const QCPOLAR_THEN_END: u32 = 3;
/// The open packet is given up, so that no receiver takes it for whole.
pub const QCPOLAR_THEN_DROP_PACKET: u32 = 4;

fn parse_format(format: u32) -> Result<LinkFormat, Failure> {
    let formats =
        [(QCPOLAR_LINK_FORMAT_1, LinkFormat::V1), (QCPOLAR_LINK_FORMAT_2, LinkFormat::V2)];
    choice("format", format, &formats)
}

fn parse_then(then: u32) -> Result<Then, Failure> {
    let choices = [
        (QCPOLAR_THEN_MORE, Then::More),
        (QCPOLAR_THEN_END_PACKET, Then::EndPacket),
        (QCPOLAR_THEN_PAUSE, Then::Pause),
        (QCPOLAR_THEN_END, Then::End),
        (QCPOLAR_THEN_DROP_PACKET, Then::DropPacket),
    ];
    choice("then", then, &choices)
}

fn parse_mode_number(number: u32) -> Result<u8, Failure> {
    choice("mode", number, u8::try_from(number).map(|byte| (number, byte)).ok().as_slice())
}

fn required<T>(callback: Option<T>) -> Result<T, Failure> {
    callback.ok_or_else(|| fail(QCPOLAR_ERROR_NULL, "`callback` is null"))
}
