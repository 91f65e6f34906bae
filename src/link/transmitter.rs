//! Bytes to symbols.

use super::{
    LinkFormat, LinkMode, Symbol,
    wire::{CELL, LONGEST_MARKER, Link, PACKET_CRC_BYTES, PayloadWriter, SEQUENCES, frame_bytes},
};
use crate::{
    code::Code,
    error::Error,
    frame::Encoder,
    modulation::Modulation,
    named::{debug_by, named},
    split_mix::SplitMix,
};
use std::{
    f32::consts::FRAC_1_SQRT_2,
    mem, slice,
    time::{Duration, Instant},
};

const FILLER_SEED: u64 = 4;
const MOST_FILLER_SYMBOLS: usize = 1 << 24;

/// The settings of a [`Transmitter`]. Change the fields of the default.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransmitterOptions {
    /// For [`Transmitter::new`]. The receiver must be given the same.
    pub modulation: Modulation,
    /// Symbols before the first frame, on which the radio's loops settle. The default is 4096.
    pub lead_in_symbols: usize,
    /// Symbols after the last frame, which push it through the filters. The default is 256.
    pub tail_symbols: usize,
    /// How long a byte may wait for its frame to fill, or a frame for the next. The first call of
    /// [`Transmitter::send`] after that ends as with [`Then::Pause`]: see
    /// [`Transmitter::time_left`]. The default is no limit.
    pub max_delay: Option<Duration>,
}

impl Default for TransmitterOptions {
    fn default() -> Self {
        Self {
            modulation: Modulation::default(),
            lead_in_symbols: 4096,
            tail_symbols: 256,
            max_delay: None,
        }
    }
}

/// What follows the bytes of a call of [`Transmitter::send`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Then {
    /// More bytes of the same packet. Up to a frame of them is held back.
    More,
    /// The packet ends, and may be empty. Format 1 sends all of it. Format 2 holds back a frame
    /// that has room for the next packet.
    EndPacket,
    /// Nothing for a while. All bytes and a tail are sent, and the next frame gets a new lead-in.
    Pause,
    /// The transmission ends, with any packet that is open, and a tail. Another may follow.
    End,
    /// The open packet is given up. If some of it has been sent, the receiver finds a hole.
    DropPacket,
}

named!(Then, "then": More = "more", EndPacket = "end-packet", Pause = "pause", End = "end", DropPacket = "drop-packet");

type Emit<'a> = &'a mut dyn FnMut(&[Symbol]);

/// Turns a stream of bytes, or packets of any length, into symbols of mean energy 1.
///
/// Sending allocates nothing. A [`Receiver`](crate::Receiver) has the example.
pub struct Transmitter {
    link: Link,
    options: TransmitterOptions,
    /// One for each of the link's codes.
    encoders: Vec<Encoder>,
    /// The mode of the frame in the making, and that of later ones.
    frame_mode: usize,
    mode: usize,
    payload: PayloadWriter,
    codeword: Vec<u8>,
    symbols: Vec<Symbol>,
    sequence: u32,
    /// Of the closed pieces of the open packet, if it has any.
    packet_crc: Option<crc32fast::Hasher>,
    /// Whether a lead-in has been sent, and no tail since.
    is_on_air: bool,
    /// With a limit on the delay: since when bytes or a tail have been held back.
    waiting_since: Option<Instant>,
}

debug_by!(Transmitter: code, frame_bytes, frame_symbols);

impl Transmitter {
    /// A transmitter of format 1. `code` must have a CRC.
    pub fn new(code: &Code, options: &TransmitterOptions) -> Result<Self, Error> {
        let mode = LinkMode::new(code, options.modulation)?;
        Self::with_modes(LinkFormat::V1, slice::from_ref(&mode), options)
    }

    /// A transmitter that starts in the first of `modes`. Format 1 has only one.
    pub fn with_modes(
        format: LinkFormat,
        modes: &[LinkMode],
        options: &TransmitterOptions,
    ) -> Result<Self, Error> {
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
        let link = Link::new(format, modes)?;
        let mut payload = PayloadWriter::new(format, link.most(Code::payload_bytes));
        payload.begin(&modes[0]);
        Ok(Self {
            options: options.clone(),
            encoders: link.codes.iter().map(Encoder::new).collect(),
            frame_mode: 0,
            mode: 0,
            payload,
            codeword: vec![0; link.most(Code::transmitted_bytes)],
            symbols: vec![[0.0; 2]; link.most_symbols()],
            sequence: 0,
            packet_crc: None,
            is_on_air: false,
            waiting_since: None,
            link,
        })
    }

    /// The modes that it can send.
    pub fn modes(&self) -> &[LinkMode] {
        &self.link.modes
    }

    /// The mode of the frames that it begins from now on.
    pub fn mode(&self) -> &LinkMode {
        &self.link.modes[self.mode]
    }

    /// Changes to the mode with this [number](LinkMode::number). A frame that already holds bytes
    /// keeps its own.
    pub fn set_mode(&mut self, number: u8) -> Result<(), Error> {
        self.mode = self.link.require(number)?;
        if self.payload.is_empty() {
            self.begin_frame();
        }
        Ok(())
    }

    /// The code of its [mode](Self::mode).
    pub fn code(&self) -> &Code {
        self.mode().code()
    }

    /// The most of the user's bytes that a frame of its mode carries.
    pub fn frame_bytes(&self) -> usize {
        frame_bytes(self.link.format, self.mode())
    }

    /// All the symbols of a frame of its mode.
    pub fn frame_symbols(&self) -> usize {
        self.link.layouts[self.mode].frame_symbols
    }

    /// How long it is until [`TransmitterOptions::max_delay`] is up. Wait for more bytes no longer
    /// than this, and then call [`Self::send`] with none. `None` if nothing waits or there is no limit.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.options.max_delay?.saturating_sub(self.waiting_since?.elapsed()))
    }

    /// Takes some bytes, and hands the symbols that are ready to `emit`. Each frame is one call of
    /// it, and a lead-in or a tail takes one or more.
    pub fn send(&mut self, bytes: &[u8], then: Then, mut emit: impl FnMut(&[[f32; 2]])) {
        self.send_to(bytes, then, &mut emit);
    }

    fn send_to(&mut self, mut bytes: &[u8], then: Then, emit: Emit) {
        while !bytes.is_empty() {
            // A full piece waits for the next byte, because it may be the last of its packet.
            if self.payload.room() == 0 && !self.close_piece(false) {
                self.send_frame(false, emit);
            }
            let taken;
            (taken, bytes) = bytes.split_at(bytes.len().min(self.payload.room()));
            self.payload.add(taken);
        }
        match then {
            Then::More | Then::Pause => {}
            Then::EndPacket => {
                if !self.end_packet(emit) {
                    self.send_frame(false, emit);
                }
            }
            Then::End => {
                if self.payload.held() > 0 || self.packet_crc.is_some() {
                    self.end_packet(emit);
                }
                self.send_frame(true, emit);
            }
            Then::DropPacket => {
                self.packet_crc = None;
                self.payload.drop_piece();
                if self.payload.is_empty() {
                    self.begin_frame();
                }
            }
        }
        if self.waiting_since.is_none() && !self.payload.is_empty() {
            self.start_waiting();
        }
        if matches!(then, Then::Pause | Then::End) || self.time_left() == Some(Duration::ZERO) {
            self.pause(emit);
        }
    }

    fn start_waiting(&mut self) {
        self.waiting_since = self.options.max_delay.map(|_| Instant::now());
    }

    /// Returns whether the frame can take another piece.
    fn close_piece(&mut self, ends_packet: bool) -> bool {
        let starts_packet = self.packet_crc.is_none();
        let mut crc = self.packet_crc.take().unwrap_or_default();
        crc.update(self.payload.open_piece());
        self.packet_crc = (!ends_packet).then(|| crc.clone());
        self.payload.close_piece(starts_packet, ends_packet, crc.finalize())
    }

    /// Returns whether the frame can take another piece.
    fn end_packet(&mut self, emit: Emit) -> bool {
        if self.packet_crc.is_some() && self.payload.spare() < PACKET_CRC_BYTES {
            self.send_held(emit);
        }
        self.close_piece(true)
    }

    /// Sends the frame in the making, and leaves its last packet open.
    fn send_held(&mut self, emit: Emit) {
        if self.payload.held() > 0 {
            self.close_piece(false);
        }
        self.send_frame(false, emit);
    }

    fn pause(&mut self, emit: Emit) {
        if !self.payload.is_empty() {
            self.send_held(emit);
        }
        if mem::take(&mut self.is_on_air) {
            // A receiver of format 2 looks well ahead of a marker, even if its frame is very short.
            let (tail, is_format_2) =
                (self.options.tail_symbols, self.link.format == LinkFormat::V2);
            let shortest = self.link.layouts.iter().map(|layout| layout.frame_symbols).min();
            let least = (LONGEST_MARKER + CELL).saturating_sub(shortest.unwrap_or(0));
            self.send_filler(if is_format_2 && tail > 0 { tail.max(least) } else { tail }, emit);
        }
        self.waiting_since = None;
    }

    fn begin_frame(&mut self) {
        self.frame_mode = self.mode;
        self.payload.begin(&self.link.modes[self.mode]);
    }

    fn send_frame(&mut self, ends_transmission: bool, emit: Emit) {
        if !mem::replace(&mut self.is_on_air, true) {
            self.send_filler(self.options.lead_in_symbols, emit);
        }
        let payload = self.payload.finish(self.sequence, ends_transmission);
        self.link.scrambler.apply(payload);
        let layout = &self.link.layouts[self.frame_mode];
        let encoder = &mut self.encoders[layout.code];
        let codeword = &mut self.codeword[..encoder.code().transmitted_bytes()];
        let outcome = encoder.encode(payload, codeword);
        debug_assert_eq!(outcome, Ok(()), "the buffers have the code's lengths");
        let frame_symbols = layout.frame_symbols;
        self.link.write_frame(
            self.frame_mode,
            self.sequence,
            codeword,
            &mut self.symbols[..frame_symbols],
        );
        self.sequence = if ends_transmission { 0 } else { (self.sequence + 1) % SEQUENCES };
        self.begin_frame();
        emit(&self.symbols[..frame_symbols]);
        self.start_waiting();
    }

    /// Random BPSK in a mode of BPSK, and otherwise random QPSK.
    fn send_filler(&mut self, mut count: usize, emit: Emit) {
        let mut generator = SplitMix::new(FILLER_SEED);
        let is_real = self.link.modes[self.frame_mode].modulation() == Modulation::Bpsk;
        while count > 0 {
            let piece = count.min(self.link.layouts[self.frame_mode].frame_symbols);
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
