//! Symbols to verified bytes.

use super::{
    LinkStatistics, Symbol,
    format::Format,
    header::{HEADER_BYTES, Header},
    marker::Search,
    orientation::{Fit, Orientation, Tracker},
    sequence::Account,
};
use crate::{
    code::Code,
    error::Error,
    frame::{Decoder, DecoderOptions, Encoder, LlrSign, Report, Scale},
    modulation::{Modulation, Noise},
    named::debug_by,
};
use qcpolar_kernels::Backend;

/// The buffer has this much more room than a frame needs, so that the search moves in long steps.
const SPARE_SYMBOLS: usize = 4096;
/// A frame that lost its last symbols may still decode. So a marker that is not in its place is
/// looked for from one part in this many of a frame earlier.
const LOOK_BACK: usize = 16;
/// So many symbols of a verified frame measure the channel.
const MEASURED_SYMBOLS: usize = 1024;

/// A verified frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The user's bytes.
    pub data: &'a [u8],
    /// Its number in its transmission, from 0 and modulo 2^28.
    pub sequence: u32,
    /// How many frames, at least, are missing before it.
    pub missing_before: u32,
    /// Whether it is the first frame of a packet.
    pub starts_packet: bool,
    /// Whether it is the last.
    pub ends_packet: bool,
    /// Whether its packet has come whole up to here.
    pub is_intact: bool,
    /// Whether it is the last frame of its transmission.
    pub ends_transmission: bool,
    /// Es/N0 in dB.
    pub snr_db: f32,
    /// The size of the received symbols, over that of the sent ones.
    pub gain: f32,
    /// What the decoder said.
    pub report: Report,
}

/// What the receiver knows of the place that it has come to.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Searching,
    /// A marker fits there.
    Found,
    /// A verified frame ends there.
    Locked,
}

/// Finds frames in a stream of symbols, and delivers those that are verified.
///
/// It takes one symbol for each that was sent, after timing and carrier recovery, with any gain and
/// rotation, and with I and Q either way round. Receiving allocates nothing.
///
/// ```
/// use qcpolar::{Code, Modulation, Receiver, Then, Transmitter};
///
/// let code = Code::named("r12-16k-v2")?;
/// let mut symbols = Vec::new();
/// Transmitter::new(&code, &Default::default())?
///     .send(b"hello", Then::End, |piece| symbols.extend_from_slice(piece));
///
/// let mut receiver = Receiver::new(&code, Modulation::Bpsk, &Default::default())?;
/// let mut bytes = Vec::new();
/// receiver.receive(&symbols, |frame| bytes.extend_from_slice(frame.data));
/// assert!(bytes == b"hello" && receiver.statistics().is_complete);
/// # Ok::<(), qcpolar::Error>(())
/// ```
pub struct Receiver {
    format: Format,
    decoder: Decoder,
    encoder: Encoder,
    search: Search,
    tracker: Tracker,
    account: Account,
    /// It never grows beyond its first capacity.
    buffer: Vec<Symbol>,
    place: usize,
    state: State,
    upright: Vec<Symbol>,
    llrs: Vec<f32>,
    payload: Vec<u8>,
    codeword: Vec<u8>,
}

debug_by!(Receiver: code, statistics);

impl Receiver {
    /// The receiver finds the sign and the scale of the LLRs itself, whatever `options` say.
    pub fn new(
        code: &Code,
        modulation: Modulation,
        options: &DecoderOptions,
    ) -> Result<Self, Error> {
        let format = Format::new(code, modulation)?;
        let (llr_sign, llr_scale) = (LlrSign::PositiveIsZero, Scale::Auto);
        let options = DecoderOptions { llr_sign, llr_scale, batch: false, ..options.clone() };
        let frame = format.frame_symbols();
        Ok(Self {
            decoder: Decoder::new(code, &options)?,
            encoder: Encoder::new(code),
            search: Search::new(&format.marker),
            tracker: Tracker::new(modulation),
            account: Account::default(),
            buffer: Vec::with_capacity(frame + frame / LOOK_BACK + SPARE_SYMBOLS),
            place: 0,
            state: State::Searching,
            upright: vec![[0.0; 2]; format.body_symbols],
            llrs: vec![0.0; code.transmitted_bits()],
            payload: vec![0; code.payload_bytes()],
            codeword: vec![0; code.transmitted_bytes()],
            format,
        })
    }

    /// The code that it decodes.
    pub fn code(&self) -> &Code {
        self.decoder.code()
    }

    /// The state of the link.
    pub fn statistics(&self) -> LinkStatistics {
        LinkStatistics { is_locked: self.state == State::Locked, ..self.account.statistics }
    }

    /// Takes any number of symbols, and hands each frame that they complete to `deliver`.
    pub fn receive(&mut self, mut symbols: &[[f32; 2]], mut deliver: impl FnMut(&Received)) {
        while !symbols.is_empty() {
            if self.buffer.len() == self.buffer.capacity() {
                let kept = if self.state == State::Locked { self.look_back() } else { self.place };
                self.buffer.drain(..kept);
                self.place -= kept;
            }
            let taken;
            (taken, symbols) =
                symbols.split_at(symbols.len().min(self.buffer.capacity() - self.buffer.len()));
            self.buffer.extend_from_slice(taken);
            while self.has_a_frame() {
                self.try_frame(&mut deliver);
            }
        }
    }

    /// Says that the symbols have ended, or broken off. A last frame that lacks a few may still be
    /// delivered. The receiver can then go on with others.
    pub fn flush(&mut self, mut deliver: impl FnMut(&Received)) {
        const SILENCE: [Symbol; 256] = [[0.0; 2]; 256];
        for _ in 0..self.format.frame_symbols().div_ceil(SILENCE.len()) {
            self.receive(&SILENCE, &mut deliver);
        }
        self.buffer.clear();
        (self.place, self.state) = (0, State::Searching);
    }

    fn look_back(&self) -> usize {
        self.place.saturating_sub(self.format.frame_symbols() / LOOK_BACK)
    }

    /// Moves on to where a frame may start, and returns whether all of it has come.
    fn has_a_frame(&mut self) -> bool {
        if self.state == State::Searching {
            let (marker, rest) = (&self.format.marker, &self.buffer[self.place..]);
            let found = self.search.find(marker, rest);
            self.place += found.unwrap_or((rest.len() + 1).saturating_sub(marker.symbols.len()));
            self.state = if found.is_some() { State::Found } else { State::Searching };
        }
        self.state != State::Searching
            && self.place + self.format.frame_symbols() <= self.buffer.len()
    }

    fn try_frame(&mut self, deliver: &mut impl FnMut(&Received)) {
        let marker = self.format.marker.fit(&self.buffer[self.place..]);
        // A frame in its expected place may have lost only its marker.
        let guesses =
            marker.map_or([Some(self.tracker.latest), None], |fit| self.tracker.guesses(&fit));
        let verified =
            guesses.into_iter().flatten().find_map(|guess| Some((guess, self.decode(guess)?)));
        let Some((orientation, report)) = verified else {
            if let Some(fit) = marker.filter(|fit| self.format.marker.is_clear(fit)) {
                self.account.note_failure();
                self.account.note_snr(decibels(fit.snr()));
            }
            // Symbols may have slipped, so the next marker can be anywhere.
            self.place = if marker.is_some() { self.place + 1 } else { self.look_back() };
            return self.state = State::Searching;
        };
        let fit = self.measure(orientation);
        self.tracker.follow(&fit);
        let (snr_db, gain) = (decibels(fit.snr()), fit.gain);
        self.account.note_snr(snr_db);
        (self.place, self.state) = (self.place + self.format.frame_symbols(), State::Locked);

        self.format.scrambler.apply(&mut self.payload);
        let Some(header) = Header::read(&self.payload) else { return self.account.note_foreign() };
        let (missing_before, is_intact) = self.account.deliver(&header, &self.payload);
        let Header { starts_packet, ends_packet, ends_transmission, length, sequence } = header;
        if ends_transmission {
            self.state = State::Searching;
        }
        let data = &self.payload[HEADER_BYTES..][..length];
        deliver(&Received {
            data,
            sequence,
            missing_before,
            starts_packet,
            ends_packet,
            is_intact,
            ends_transmission,
            snr_db,
            gain,
            report,
        });
    }

    /// Gives a report only for a verified frame.
    fn decode(&mut self, orientation: Orientation) -> Option<Report> {
        let Format { modulation, marker, body_symbols, constellation, .. } = &self.format;
        let body = &self.buffer[self.place + marker.symbols.len()..][..*body_symbols];
        let correct = orientation.correction();
        Backend::widest().vectorized(
            #[inline(always)]
            || match modulation {
                Modulation::Bpsk => {
                    self.llrs.iter_mut().zip(body).for_each(|(llr, &it)| *llr = correct(it)[0])
                }
                _ => self.upright.iter_mut().zip(body).for_each(|(into, &it)| *into = correct(it)),
            },
        );
        // For BPSK and QPSK, I and Q are LLRs but for a scale, which the decoder finds.
        let llrs = match modulation {
            Modulation::Bpsk => &self.llrs,
            Modulation::Qpsk => &self.upright.as_flattened()[..self.llrs.len()],
            _ => {
                constellation.demap(&self.upright, Noise::Estimated, &mut self.llrs).ok()?;
                &self.llrs
            }
        };
        self.decoder.decode(llrs, &mut self.payload).ok().filter(Report::is_ok)
    }

    /// Compares the start of the frame that was just verified with what must have been sent.
    fn measure(&mut self, orientation: Orientation) -> Fit {
        let Format { marker, constellation, .. } = &self.format;
        let count = MEASURED_SYMBOLS.min(self.llrs.len() / constellation.bits_per_symbol());
        let (sent, bits) = (&mut self.upright[..count], count * constellation.bits_per_symbol());
        let outcome = (self.encoder.encode(&self.payload, &mut self.codeword))
            .and_then(|()| constellation.map(&self.codeword[..bits.div_ceil(8)], bits, sent));
        debug_assert_eq!(outcome, Ok(()), "the buffers have the code's lengths");
        Fit::along(orientation, sent, &self.buffer[self.place + marker.symbols.len()..])
    }
}

fn decibels(ratio: f32) -> f32 {
    10.0 * libm::log10f(ratio)
}
