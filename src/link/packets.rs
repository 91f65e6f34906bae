//! Frames to packets.

use super::Received;

/// Joins received frames into the packets that were sent. One with a hole is dropped.
#[derive(Clone, Debug)]
pub struct Packets {
    bytes: Vec<u8>,
    most_bytes: usize,
    /// Whether `bytes` has all of the open packet.
    is_whole: bool,
    too_long: u64,
}

impl Packets {
    /// Packets of more than `most_bytes` are dropped, which bounds the memory.
    pub fn new(most_bytes: usize) -> Self {
        Self { bytes: Vec::new(), most_bytes, is_whole: false, too_long: 0 }
    }

    /// Takes each frame in turn. Returns the packet that it completes.
    pub fn add(&mut self, frame: &Received) -> Option<&[u8]> {
        if frame.starts_packet {
            self.bytes.clear();
        }
        self.is_whole = (self.is_whole || frame.starts_packet) && frame.is_intact;
        if self.is_whole && self.bytes.len() + frame.data.len() > self.most_bytes {
            (self.is_whole, self.too_long) = (false, self.too_long + 1);
        }
        if self.is_whole {
            self.bytes.extend_from_slice(frame.data);
        }
        (self.is_whole && frame.ends_packet).then_some(&self.bytes)
    }

    /// How many packets were dropped for their length.
    pub fn too_long(&self) -> u64 {
        self.too_long
    }
}
