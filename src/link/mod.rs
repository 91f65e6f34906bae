//! What lies between a radio's symbols and the user's bytes. `docs/link.md` states the wire formats.

mod carrier;
mod complex;
mod levels;
mod mode;
mod packets;
mod receiver;
mod transmitter;
mod wire;

pub use mode::{LinkFormat, LinkMode};
pub use packets::Packets;
pub use receiver::{
    Event, FailedFrame, LinkStatistics, Received, Receiver, ReceiverOptions, Samples,
};
pub use transmitter::{Then, Transmitter, TransmitterOptions};

/// I and Q.
type Symbol = [f32; 2];
