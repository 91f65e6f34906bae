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
    /// A packet that came late, amid the pieces of another.
    late: Vec<u8>,
}

impl Packets {
    /// Packets of more than `most_bytes` are dropped, which bounds the memory.
    pub fn new(most_bytes: usize) -> Self {
        Self { bytes: Vec::new(), most_bytes, is_whole: false, too_long: 0, late: Vec::new() }
    }

    /// Allocates all that it will need, so that [`Self::add`] does not.
    pub(crate) fn reserve(&mut self) {
        self.bytes.reserve_exact(self.most_bytes);
        self.late.reserve_exact(self.most_bytes);
    }

    /// Takes all that a receiver delivers, in turn. Returns the packet that it completes.
    pub fn add(&mut self, frame: &Received) -> Option<&[u8]> {
        if frame.is_late {
            let fits = frame.data.len() <= self.most_bytes;
            self.too_long += u64::from(frame.is_intact && !fits);
            return (frame.is_intact && fits).then(|| {
                frame.data.clone_into(&mut self.late);
                &self.late[..]
            });
        }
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
