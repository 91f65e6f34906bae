//! The first bytes of a frame's payload.

pub(super) const HEADER_BYTES: usize = 7;
/// A packet of several frames ends with its CRC-32, which shows that they belong together.
pub(super) const PACKET_CRC_BYTES: usize = 4;
/// Sequence numbers count modulo this.
pub(super) const SEQUENCES: u32 = 1 << 28;

const VERSION: u64 = 1;

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub starts_packet: bool,
    pub ends_packet: bool,
    pub ends_transmission: bool,
    /// The user's bytes in the frame.
    pub length: usize,
    pub sequence: u32,
}

impl Header {
    pub fn has_packet_crc(&self) -> bool {
        self.ends_packet && !self.starts_packet
    }

    pub fn write(&self, payload: &mut [u8]) {
        let word = VERSION << 52
            | u64::from(self.starts_packet) << 51
            | u64::from(self.ends_packet) << 50
            | u64::from(self.ends_transmission) << 49
            | (self.length as u64) << 28
            | u64::from(self.sequence);
        payload[..HEADER_BYTES].copy_from_slice(&word.to_be_bytes()[1..]);
    }

    /// `None` if the payload is not that of a link of this version.
    pub fn read(payload: &[u8]) -> Option<Self> {
        let word =
            payload[..HEADER_BYTES].iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let flag = |bit: u32| word >> bit & 1 == 1;
        let header = Self {
            starts_packet: flag(51),
            ends_packet: flag(50),
            ends_transmission: flag(49),
            length: (word >> 28) as usize % (1 << 20),
            sequence: word as u32 % SEQUENCES,
        };
        let used =
            HEADER_BYTES + header.length + usize::from(header.has_packet_crc()) * PACKET_CRC_BYTES;
        (word >> 52 == VERSION && used <= payload.len()).then_some(header)
    }
}
