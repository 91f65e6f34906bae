//! The fields of a frame's payload. It holds pieces of packets: one in format 1, and any number in
//! format 2.

use crate::link::{LinkFormat, LinkMode};

/// A packet of several pieces ends with its CRC-32, which shows that they belong together.
pub(in crate::link) const PACKET_CRC_BYTES: usize = 4;
/// Sequence numbers count modulo this.
pub(in crate::link) const SEQUENCES: u32 = 1 << 28;
pub(in crate::link) const LEAST_PAYLOAD_BYTES: usize = V1_FIELD_BYTES + PACKET_CRC_BYTES + 1;

/// What comes before the data in format 1.
const V1_FIELD_BYTES: usize = 7;
/// What comes before the pieces in format 2, and before the data of each.
const FRAME_FIELD_BYTES: usize = 4;
const PIECE_FIELD_BYTES: usize = 2;
const LONGEST_PIECE: usize = (1 << 14) - 1;

/// The most of the user's bytes that a frame carries.
pub(in crate::link) fn frame_bytes(format: LinkFormat, mode: &LinkMode) -> usize {
    let size = mode.code().payload_bytes();
    if format == LinkFormat::V1 {
        return size - V1_FIELD_BYTES;
    }
    let (room, longest) = (size - FRAME_FIELD_BYTES, PIECE_FIELD_BYTES + LONGEST_PIECE);
    room / longest * LONGEST_PIECE + (room % longest).saturating_sub(PIECE_FIELD_BYTES)
}

#[derive(Clone, Copy, Default)]
pub(in crate::link) struct Piece<'a> {
    pub starts_packet: bool,
    pub ends_packet: bool,
    pub data: &'a [u8],
    /// Only in a piece that ends a packet and does not start it.
    pub packet_crc: Option<u32>,
}

/// A payload that was received. It iterates over the pieces.
#[derive(Clone)]
pub(in crate::link) struct Contents<'a> {
    pub sequence: u32,
    pub ends_transmission: bool,
    /// The piece of format 1.
    only: Option<Piece<'a>>,
    /// Those of format 2 that are still to come.
    rest: &'a [u8],
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Takes a piece's data and CRC off `rest`. `flags` has the start as 2 and the end as 1.
fn take_piece<'a>(flags: u64, length: usize, rest: &mut &'a [u8]) -> Option<Piece<'a>> {
    let (starts_packet, ends_packet) = (flags & 2 != 0, flags & 1 != 0);
    let data = rest.split_off(..length)?;
    let packet_crc = match ends_packet && !starts_packet {
        true => Some(number(rest.split_off(..PACKET_CRC_BYTES)?) as u32),
        false => None,
    };
    Some(Piece { starts_packet, ends_packet, data, packet_crc })
}

impl<'a> Contents<'a> {
    /// `None` if the payload is not that of a link of this format.
    pub fn read(format: LinkFormat, mut payload: &'a [u8]) -> Option<Self> {
        if format == LinkFormat::V1 {
            let word = number(payload.split_off(..V1_FIELD_BYTES)?);
            let (flags, length) = (word >> 50 & 3, (word >> 28) as usize % (1 << 20));
            let piece = take_piece(flags, length, &mut payload)?;
            return (word >> 52 == 1).then_some(Self {
                sequence: word as u32 % SEQUENCES,
                ends_transmission: word >> 49 & 1 == 1,
                only: (flags != 0 || length > 0).then_some(piece),
                rest: &[],
            });
        }
        let word = number(payload.split_off(..FRAME_FIELD_BYTES)?) as u32;
        let (sequence, ends_transmission) = (word % SEQUENCES, word >> 28 & 1 == 1);
        let contents = Self { sequence, ends_transmission, only: None, rest: payload };
        let mut check = contents.clone();
        while check.next_field() != 0 {
            check.next()?;
        }
        (word >> 29 == 2).then_some(contents)
    }

    /// Zero after the last piece.
    fn next_field(&self) -> u64 {
        self.rest.get(..PIECE_FIELD_BYTES).map_or(0, number)
    }
}

impl<'a> Iterator for Contents<'a> {
    type Item = Piece<'a>;

    fn next(&mut self) -> Option<Piece<'a>> {
        let field = self.next_field();
        if field == 0 {
            return self.only.take();
        }
        self.rest = &self.rest[PIECE_FIELD_BYTES..];
        take_piece(field >> 14, field as usize & LONGEST_PIECE, &mut self.rest)
    }
}

/// A payload in the making. Its last piece is open.
pub(in crate::link) struct PayloadWriter {
    format: LinkFormat,
    /// It has the length of the payload, and the capacity for that of any mode.
    bytes: Vec<u8>,
    /// Where the closed pieces end.
    closed: usize,
    /// The user's bytes in the open piece.
    held: usize,
    /// Format 1 has the flags and the length of its piece among the frame's fields.
    only_field: u64,
}

impl PayloadWriter {
    pub fn new(format: LinkFormat, most_bytes: usize) -> Self {
        Self { format, bytes: Vec::with_capacity(most_bytes), closed: 0, held: 0, only_field: 0 }
    }

    /// The bytes before the first piece, and before the data of a piece.
    fn field_bytes(&self) -> (usize, usize) {
        match self.format {
            LinkFormat::V1 => (V1_FIELD_BYTES, 0),
            LinkFormat::V2 => (FRAME_FIELD_BYTES, PIECE_FIELD_BYTES),
        }
    }

    pub fn begin(&mut self, mode: &LinkMode) {
        self.bytes.clear();
        self.bytes.resize(mode.code().payload_bytes(), 0);
        (self.closed, self.held, self.only_field) = (self.field_bytes().0, 0, 0);
    }

    pub fn is_empty(&self) -> bool {
        self.held == 0 && self.closed == self.field_bytes().0
    }

    pub fn held(&self) -> usize {
        self.held
    }

    fn data_start(&self) -> usize {
        self.closed + self.field_bytes().1
    }

    /// The bytes that the frame has left after the open piece.
    pub fn spare(&self) -> usize {
        self.bytes.len().saturating_sub(self.data_start() + self.held)
    }

    /// How many more bytes the open piece can take.
    pub fn room(&self) -> usize {
        match self.format {
            LinkFormat::V1 => self.spare(),
            LinkFormat::V2 => self.spare().min(LONGEST_PIECE - self.held),
        }
    }

    pub fn add(&mut self, bytes: &[u8]) {
        let end = self.data_start() + self.held;
        self.bytes[end..][..bytes.len()].copy_from_slice(bytes);
        self.held += bytes.len();
    }

    pub fn open_piece(&self) -> &[u8] {
        &self.bytes[self.data_start()..][..self.held]
    }

    pub fn drop_piece(&mut self) {
        self.bytes[self.closed..].fill(0);
        self.held = 0;
    }

    /// Closes the open piece. Returns whether the frame can take another.
    pub fn close_piece(&mut self, starts_packet: bool, ends_packet: bool, packet_crc: u32) -> bool {
        let flags = u64::from(starts_packet) << 1 | u64::from(ends_packet);
        if self.format == LinkFormat::V1 {
            self.only_field = flags << 22 | self.held as u64;
        } else {
            let field = (flags as u16) << 14 | self.held as u16;
            self.bytes[self.closed..][..PIECE_FIELD_BYTES].copy_from_slice(&field.to_be_bytes());
        }
        if ends_packet && !starts_packet {
            self.add(&packet_crc.to_be_bytes());
        }
        (self.closed, self.held) = (self.data_start() + self.held, 0);
        self.format == LinkFormat::V2 && self.spare() > 0
    }

    /// The whole payload. No piece may be open.
    pub fn finish(&mut self, sequence: u32, ends_transmission: bool) -> &mut [u8] {
        let ends = u64::from(ends_transmission);
        let word = u64::from(sequence)
            | match self.format {
                LinkFormat::V1 => 1 << 52 | ends << 49 | self.only_field << 28,
                LinkFormat::V2 => 2 << 29 | ends << 28,
            };
        let length = self.field_bytes().0;
        self.bytes[..length].copy_from_slice(&word.to_be_bytes()[8 - length..]);
        &mut self.bytes
    }
}
