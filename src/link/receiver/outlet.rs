//! Turns settled jobs into events.

use super::{
    Event, FailedFrame, OnEvent, Received,
    account::{Account, Arrival},
    demodulator::Job,
    finder::Start,
};
use crate::link::{
    LinkFormat,
    wire::{Contents, Link},
};
use std::f32::consts::TAU;

/// The signal is lost once no marker has come for the time of so many frames.
const SILENT_FRAMES: u64 = 2;

pub(super) struct Outlet {
    pub account: Account,
    /// Whether the latest job was verified.
    pub is_verified: bool,
    /// Where the latest frame that was clearly there starts and ends, and what it showed.
    pub place: u64,
    pub end: u64,
    snr_db: f32,
    gain: f32,
    frequency_offset: f32,
}

impl Outlet {
    pub fn new() -> Self {
        let (snr_db, gain, frequency_offset) = (0.0, 0.0, 0.0);
        let account = Account::new();
        Self { account, is_verified: false, place: 0, end: 0, snr_db, gain, frequency_offset }
    }

    /// Takes each job in turn.
    pub fn take(&mut self, link: &Link, job: &mut Job, on_event: OnEvent) {
        let was_verified = std::mem::replace(&mut self.is_verified, job.report.is_ok());
        let (is_there, number) = match job.sighting.start {
            Start::Header(header) => (true, Some(header.frame_number)),
            // A second marker in its place is no chance, unless no frame was to come.
            Start::Marker { is_clear, follows_marker, .. } => {
                (is_clear || follows_marker && !(was_verified && self.account.is_idle()), None)
            }
            Start::NoMarker => (false, None),
        };
        if !is_there && !self.is_verified {
            return;
        }
        let (place, layout) = (job.sighting.place, &link.layouts[job.sighting.mode]);
        (self.place, self.end) = (place, place + layout.frame_symbols as u64);
        // Real samples show only half of the noise.
        let snr = job.measurement.snr * if job.is_real { 0.5 } else { 1.0 };
        (self.snr_db, self.gain) = (10.0 * libm::log10f(snr), job.measurement.gain);
        self.frequency_offset = job.measurement.frequency / TAU;
        self.account.note_signal(self.snr_db, self.frequency_offset);
        if self.is_verified {
            return self.deliver(link, job, false, on_event);
        }
        self.account.statistics.failed_frames += 1;
        self.account.note_failure(place, layout.preamble_symbols as u64);
        let mode = &link.modes[job.sighting.mode];
        on_event(&Event::Failed(FailedFrame {
            mode,
            place,
            number,
            snr_db: self.snr_db,
            frequency_offset: self.frequency_offset,
            llrs: &job.llrs[..mode.code().transmitted_bits()],
            report: job.report,
        }));
    }

    /// Delivers a verified job.
    pub fn deliver(&mut self, link: &Link, job: &mut Job, is_retry: bool, on_event: OnEvent) {
        let (mode, layout) = (&link.modes[job.sighting.mode], &link.layouts[job.sighting.mode]);
        let payload = &mut job.payload[..mode.code().payload_bytes()];
        link.scrambler.apply(payload);
        let Some(contents) = Contents::read(link.format, payload) else {
            return self.note_foreign(self.place, layout.preamble_symbols);
        };
        let arrival = Arrival {
            digest: crc32fast::hash(payload),
            may_be_late: is_retry || link.format == LinkFormat::V2,
            is_retry,
            marker_symbols: layout.preamble_symbols as u64,
        };
        let frame = Received {
            data: &[],
            sequence: 0,
            missing_before: 0,
            starts_packet: false,
            ends_packet: false,
            is_intact: false,
            ends_transmission: false,
            snr_db: self.snr_db,
            gain: self.gain,
            report: job.report,
            mode,
            place: self.place,
            frequency_offset: self.frequency_offset,
            starts_frame: false,
            is_late: false,
            is_spliced: false,
        };
        self.account.deliver(contents, arrival, frame, on_event);
    }

    pub fn note_foreign(&mut self, place: u64, marker_symbols: usize) {
        let is_new = self.account.note_failure(place, marker_symbols as u64);
        self.account.statistics.foreign_frames += u64::from(is_new);
    }

    /// Notes that a search has come this far.
    pub fn note_search(&mut self, place: u64) {
        if place > self.end + SILENT_FRAMES * (self.end - self.place) {
            self.account.note_lost_signal();
        }
    }
}
