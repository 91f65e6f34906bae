//! Keeps account of the frames that came, and of those that did not.

use super::{Event, LinkStatistics, Received};
use crate::link::wire::{Contents, Piece, SEQUENCES};

/// So many of the latest frames are remembered, so that a repeat is known for one.
const REMEMBERED: u32 = 256;
/// An SNR that differs by more than this is no error of measurement, and is not smoothed.
const JUMP_DB: f32 = 3.0;

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Missing,
    /// With the CRC of its payload.
    Delivered(u32),
}

/// How a verified frame came.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// The CRC of its payload.
    pub digest: u32,
    /// Whether it may be a repeat of a missing frame.
    pub may_be_late: bool,
    /// Whether the caller put it together from failed copies.
    pub is_retry: bool,
    /// A failure so few symbols before it was only a part of its own marker.
    pub marker_symbols: u64,
}

pub(super) struct Account {
    pub statistics: LinkStatistics,
    /// The sequence number that comes next, or `None` between transmissions.
    expected: Option<u32>,
    /// The latest frames of the latest transmission, each at its number modulo the length.
    fates: Vec<Option<(u32, Fate)>>,
    /// How many frames were there and gave nothing since the last that was delivered, and the
    /// place of the latest.
    failures: u32,
    failure_place: u64,
    is_packet_open: bool,
    /// Of the open packet's bytes, unless it has a hole.
    packet_crc: Option<crc32fast::Hasher>,
}

impl Account {
    pub fn new() -> Self {
        Self {
            statistics: LinkStatistics::default(),
            expected: None,
            fates: vec![None; REMEMBERED as usize],
            failures: 0,
            failure_place: 0,
            is_packet_open: false,
            packet_crc: None,
        }
    }

    /// Whether the last thing that came was the end of a transmission, or nothing has come.
    pub fn is_idle(&self) -> bool {
        self.expected.is_none() && self.failures == 0
    }

    /// Notes a frame that was there and gave nothing. One marker may fit at several places that
    /// lie within `marker_symbols`, so it returns whether this is a new frame.
    pub fn note_failure(&mut self, place: u64, marker_symbols: u64) -> bool {
        let is_new = self.failures == 0 || place.abs_diff(self.failure_place) >= marker_symbols;
        if is_new {
            (self.failures, self.failure_place) = (self.failures.saturating_add(1), place);
        }
        self.statistics.is_complete = false;
        is_new
    }

    pub fn note_signal(&mut self, snr_db: f32, frequency_offset: f32) {
        let before = self.statistics.snr_db.filter(|before| (before - snr_db).abs() < JUMP_DB);
        self.statistics.snr_db = Some(before.map_or(snr_db, |it| it + (snr_db - it) / 4.0));
        self.statistics.frequency_offset = Some(frequency_offset);
    }

    pub fn note_lost_signal(&mut self) {
        if !self.is_idle() {
            (self.statistics.snr_db, self.statistics.frequency_offset) = (None, None);
        }
    }

    fn fate(&mut self, sequence: u32) -> &mut Option<(u32, Fate)> {
        &mut self.fates[(sequence % REMEMBERED) as usize]
    }

    /// Delivers the pieces of a verified frame. `frame` has what they all share.
    pub fn deliver(
        &mut self,
        contents: Contents,
        arrival: Arrival,
        frame: Received,
        on_event: &mut dyn FnMut(&Event),
    ) {
        let Contents { sequence, ends_transmission, .. } = contents;
        // The same bytes may be sent again as a new transmission.
        let starts_anew = sequence == 0 && self.expected.is_none() && !arrival.is_retry;
        let known =
            self.fate(sequence).filter(|it| it.0 == sequence && !starts_anew).map(|it| it.1);
        if known == Some(Fate::Delivered(arrival.digest)) {
            return self.statistics.repeated_frames += 1;
        }
        let is_late = known == Some(Fate::Missing) && arrival.may_be_late;
        let mut missing = if is_late { 0 } else { self.advance(sequence, frame.place, &arrival) };
        *self.fate(sequence) = Some((sequence, Fate::Delivered(arrival.digest)));
        self.statistics.good_frames += 1;

        let (mut pieces, mut starts_frame) = (contents.peekable(), true);
        while starts_frame || pieces.peek().is_some() {
            let piece = pieces.next();
            let Piece { starts_packet, ends_packet, data, .. } = piece.unwrap_or_default();
            let mut received = Received {
                data,
                sequence,
                missing_before: std::mem::take(&mut missing),
                starts_packet,
                ends_packet,
                is_intact: starts_packet && ends_packet,
                ends_transmission: ends_transmission && pieces.peek().is_none() && !is_late,
                starts_frame: std::mem::take(&mut starts_frame),
                is_late,
                ..frame
            };
            if !is_late {
                self.join(piece, &mut received);
            }
            self.statistics.bytes += data.len() as u64;
            self.statistics.lost_frames += u64::from(received.missing_before);
            on_event(&Event::Received(received));
        }
        if !is_late {
            self.expected = (!ends_transmission).then_some((sequence + 1) % SEQUENCES);
            self.statistics.is_complete = ends_transmission && self.statistics.lost_frames == 0;
        }
    }

    /// Moves on to the frame of this number. Returns how many are missing before it.
    fn advance(&mut self, sequence: u32, place: u64, arrival: &Arrival) -> u32 {
        let is_echo = place.abs_diff(self.failure_place) < arrival.marker_symbols;
        let failures = std::mem::take(&mut self.failures);
        let failures = if arrival.is_retry { 0 } else { failures.saturating_sub(is_echo.into()) };
        let ahead = self.expected.map(|expected| sequence.wrapping_sub(expected) % SEQUENCES);
        let (missing, repeatable) = match ahead {
            Some(ahead) if ahead < SEQUENCES / 2 => (ahead, ahead),
            // A number from the past is that of a new transmission, so the end of the old one is
            // lost. Only the failures show a transmission of which nothing else came.
            _ => {
                self.fates.fill(None);
                (failures.max(sequence + u32::from(ahead.is_some())), failures.min(sequence))
            }
        };
        for back in 1..=repeatable.min(REMEMBERED - 1) {
            let earlier = sequence.wrapping_sub(back) % SEQUENCES;
            *self.fate(earlier) = Some((earlier, Fate::Missing));
        }
        missing
    }

    /// Follows the packet that `piece` is of, and says in `received` whether that is whole.
    fn join(&mut self, piece: Option<Piece>, received: &mut Received) {
        // A packet that was given up has no end, and one that was cut into has no start.
        let is_open = piece.map_or(self.is_packet_open, |piece| !piece.ends_packet);
        if piece.is_some_and(|piece| piece.starts_packet == self.is_packet_open)
            || is_open && received.ends_transmission
        {
            received.missing_before = received.missing_before.max(1);
        }
        let open = self.packet_crc.take().filter(|_| received.missing_before == 0);
        let mut crc = if received.starts_packet { Some(crc32fast::Hasher::new()) } else { open };
        if !(received.starts_packet && received.ends_packet) {
            crc.iter_mut().for_each(|crc| crc.update(received.data));
        }
        // Frames of two transmissions can follow on by chance.
        if let Some(sent) = piece.and_then(|piece| piece.packet_crc)
            && crc.take_if(|crc| crc.clone().finalize() != sent).is_some()
        {
            (received.missing_before, received.is_spliced) = (1, true);
        }
        received.is_intact = crc.is_some();
        self.is_packet_open = is_open && !received.ends_transmission;
        self.packet_crc = crc.filter(|_| self.is_packet_open);
    }
}
