//! What lies between a radio's symbols and the user's bytes. `docs/link.md` states the wire format.

mod format;
mod header;
mod marker;
mod orientation;
mod packets;
mod receiver;
mod sequence;
mod transmitter;

pub use packets::Packets;
pub use receiver::{Received, Receiver};
pub use sequence::LinkStatistics;
pub use transmitter::{Then, Transmitter, TransmitterOptions};

/// I and Q.
type Symbol = [f32; 2];
