//! Bytes to symbols.

use super::{
    Symbol,
    format::Format,
    header::{HEADER_BYTES, Header, PACKET_CRC_BYTES, SEQUENCES},
};
use crate::{
    code::Code,
    error::Error,
    frame::Encoder,
    modulation::Modulation,
    named::{debug_by, named},
    split_mix::SplitMix,
};
use std::f32::consts::FRAC_1_SQRT_2;

const FILLER_SEED: u64 = 4;
const MOST_FILLER_SYMBOLS: usize = 1 << 24;

/// The settings of a [`Transmitter`]. Change the fields of the default.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransmitterOptions {
    /// The receiver must be given the same.
    pub modulation: Modulation,
    /// Symbols before the first frame, on which the radio's loops settle. The default is 4096.
    pub lead_in_symbols: usize,
    /// Symbols after the last frame, which push it through the filters. The default is 256.
    pub tail_symbols: usize,
}

impl Default for TransmitterOptions {
    fn default() -> Self {
        Self { modulation: Modulation::default(), lead_in_symbols: 4096, tail_symbols: 256 }
    }
}

/// What follows the bytes of a call of [`Transmitter::send`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Then {
    /// More bytes of the same packet. Up to a frame of them is held back.
    More,
    /// The packet ends, and all of it is sent. A packet may be empty.
    EndPacket,
    /// Nothing for a while. All bytes and a tail are sent, and the next frame gets a new lead-in.
    Pause,
    /// The transmission ends, with any packet that is open, and a tail. Another may follow.
    End,
}

named!(Then, "then": More = "more", EndPacket = "end-packet", Pause = "pause", End = "end");

/// Turns a stream of bytes, or packets of any length, into symbols of mean energy 1.
///
/// Sending allocates nothing. A [`Receiver`](crate::Receiver) has the example.
pub struct Transmitter {
    format: Format,
    options: TransmitterOptions,
    encoder: Encoder,
    /// The frame in the making, and how many of the user's bytes it has.
    payload: Vec<u8>,
    held: usize,
    codeword: Vec<u8>,
    symbols: Vec<Symbol>,
    sequence: u32,
    /// Of the bytes that have been sent, if some frames of a packet have.
    packet_crc: Option<crc32fast::Hasher>,
    /// Whether a lead-in has been sent, and no tail since.
    is_on_air: bool,
}

debug_by!(Transmitter: code, frame_bytes, frame_symbols);

impl Transmitter {
    /// `code` must have a CRC.
    pub fn new(code: &Code, options: &TransmitterOptions) -> Result<Self, Error> {
        for (option, count) in
            [("lead-in", options.lead_in_symbols), ("tail", options.tail_symbols)]
        {
            if count > MOST_FILLER_SYMBOLS {
                return Err(Error::option(
                    option,
                    format!("must be at most 2^24 symbols, not {count}"),
                ));
            }
        }
        let format = Format::new(code, options.modulation)?;
        Ok(Self {
            options: options.clone(),
            encoder: Encoder::new(code),
            payload: vec![0; code.payload_bytes()],
            held: 0,
            codeword: vec![0; code.transmitted_bytes()],
            symbols: vec![[0.0; 2]; format.frame_symbols()],
            sequence: 0,
            packet_crc: None,
            is_on_air: false,
            format,
        })
    }

    /// The code that it sends.
    pub fn code(&self) -> &Code {
        self.encoder.code()
    }

    /// The most of the user's bytes that a frame carries.
    pub fn frame_bytes(&self) -> usize {
        self.payload.len() - HEADER_BYTES
    }

    /// The symbols of a frame, with its marker.
    pub fn frame_symbols(&self) -> usize {
        self.symbols.len()
    }

    /// Takes some bytes, and hands the symbols that are ready to `emit`, a frame or less at a time.
    pub fn send(&mut self, mut bytes: &[u8], then: Then, mut emit: impl FnMut(&[[f32; 2]])) {
        while !bytes.is_empty() {
            // A full frame waits for the next byte, because it may be the last of its packet.
            if self.held == self.frame_bytes() {
                self.send_frame(Then::More, &mut emit);
            }
            let taken;
            (taken, bytes) = bytes.split_at(bytes.len().min(self.frame_bytes() - self.held));
            self.payload[HEADER_BYTES + self.held..][..taken.len()].copy_from_slice(taken);
            self.held += taken.len();
        }
        let lacks_room =
            self.packet_crc.is_some() && self.held + PACKET_CRC_BYTES > self.frame_bytes();
        if then == Then::Pause && self.held > 0
            || matches!(then, Then::EndPacket | Then::End) && lacks_room
        {
            self.send_frame(Then::More, &mut emit);
        }
        if matches!(then, Then::EndPacket | Then::End) {
            self.send_frame(then, &mut emit);
        }
        if matches!(then, Then::Pause | Then::End) && std::mem::take(&mut self.is_on_air) {
            self.send_filler(self.options.tail_symbols, &mut emit);
        }
    }

    fn send_frame(&mut self, then: Then, emit: &mut impl FnMut(&[Symbol])) {
        if !std::mem::replace(&mut self.is_on_air, true) {
            self.send_filler(self.options.lead_in_symbols, emit);
        }
        // An end that finds no packet open is a frame of no packet.
        let is_of_packet = then != Then::End || self.held > 0 || self.packet_crc.is_some();
        let header = Header {
            starts_packet: is_of_packet && self.packet_crc.is_none(),
            ends_packet: is_of_packet && then != Then::More,
            ends_transmission: then == Then::End,
            length: std::mem::take(&mut self.held),
            sequence: self.sequence,
        };
        self.sequence = if then == Then::End { 0 } else { (self.sequence + 1) % SEQUENCES };
        header.write(&mut self.payload);
        let (data, rest) = self.payload[HEADER_BYTES..].split_at_mut(header.length);
        rest.fill(0);
        let mut crc = self.packet_crc.take().unwrap_or_default();
        crc.update(data);
        if then == Then::More {
            self.packet_crc = Some(crc);
        } else if header.has_packet_crc() {
            rest[..PACKET_CRC_BYTES].copy_from_slice(&crc.finalize().to_be_bytes());
        }

        let Format { marker, constellation, scrambler, .. } = &self.format;
        scrambler.apply(&mut self.payload);
        let (start, body) = self.symbols.split_at_mut(marker.symbols.len());
        start.copy_from_slice(&marker.symbols);
        let outcome = self.encoder.encode(&self.payload, &mut self.codeword).and_then(|()| {
            constellation.map(&self.codeword, self.encoder.code().transmitted_bits(), body)
        });
        debug_assert_eq!(outcome, Ok(()), "the buffers have the code's lengths");
        emit(&self.symbols);
    }

    /// Random BPSK on a link of BPSK, and otherwise random QPSK.
    fn send_filler(&mut self, mut count: usize, emit: &mut impl FnMut(&[Symbol])) {
        let mut generator = SplitMix::new(FILLER_SEED);
        let is_real = self.format.modulation == Modulation::Bpsk;
        while count > 0 {
            let piece = count.min(self.symbols.len());
            self.symbols[..piece].fill_with(|| {
                let draw = generator.draw();
                let [i, q] = [63, 62].map(|bit| if draw >> bit & 1 == 0 { 1.0 } else { -1.0 });
                if is_real { [i, 0.0] } else { [i * FRAC_1_SQRT_2, q * FRAC_1_SQRT_2] }
            });
            emit(&self.symbols[..piece]);
            count -= piece;
        }
    }
}
