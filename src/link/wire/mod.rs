//! What goes on the air, in both formats.

mod golay;
mod layout;
mod marker;
mod payload;
mod preamble;
mod preamble_search;

pub(super) use layout::{CELL, Link, frame_symbols};
pub(super) use marker::{Marker, MarkerSearch};
pub(super) use payload::{
    Contents, LEAST_PAYLOAD_BYTES, PACKET_CRC_BYTES, PayloadWriter, Piece, SEQUENCES, frame_bytes,
};
pub(super) use preamble::{Header, LONGEST_MARKER, LONGEST_PREAMBLE, Preambles};
pub(super) use preamble_search::PreambleSearch;
