//! Keeps account of the frames that came, and of those that did not.

use super::header::{HEADER_BYTES, Header, PACKET_CRC_BYTES, SEQUENCES};

/// The state of a link, and its counts since the receiver was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkStatistics {
    /// Whether the latest frame was verified, and the next is expected right after it.
    pub is_locked: bool,
    /// Whether something was delivered, nothing is missing, and the transmission has ended.
    pub is_complete: bool,
    /// Frames that were delivered.
    pub good_frames: u64,
    /// The user's bytes in those.
    pub bytes: u64,
    /// Frames that later ones show to be missing. Where their number is unknown, it is the least.
    pub lost_frames: u64,
    /// Clear markers whose frames did not decode. Most of these are counted as lost too.
    pub failed_frames: u64,
    /// Verified frames that are of no link, or of another version of it.
    pub foreign_frames: u64,
    /// Es/N0 in dB, smoothed over the latest frames.
    pub snr_db: Option<f32>,
}

#[derive(Default)]
pub(super) struct Account {
    pub statistics: LinkStatistics,
    expected: u32,
    /// Of the open packet's bytes, unless it has a hole.
    packet_crc: Option<crc32fast::Hasher>,
}

impl Account {
    /// Returns how many frames are missing before this one, and whether its packet is whole so far.
    pub fn deliver(&mut self, header: &Header, payload: &[u8]) -> (u32, bool) {
        let ahead = header.sequence.wrapping_sub(self.expected) % SEQUENCES;
        // A number from the past is that of a new transmission, so the end of the old one is lost.
        let mut missing = if ahead < SEQUENCES / 2 { ahead } else { header.sequence + 1 };
        self.expected =
            if header.ends_transmission { 0 } else { (header.sequence + 1) % SEQUENCES };

        let (data, rest) = payload[HEADER_BYTES..].split_at(header.length);
        let open = self.packet_crc.take().filter(|_| missing == 0);
        let mut crc = if header.starts_packet { Some(crc32fast::Hasher::new()) } else { open };
        crc.iter_mut().for_each(|crc| crc.update(data));
        let differs = |crc: &mut crc32fast::Hasher| {
            crc.clone().finalize().to_be_bytes() != rest[..PACKET_CRC_BYTES]
        };
        // Frames of two transmissions can follow on by chance.
        if header.has_packet_crc() && crc.take_if(differs).is_some() {
            missing += 1;
        }
        let is_intact = crc.is_some();
        self.packet_crc = crc.filter(|_| !header.ends_packet);

        let statistics = &mut self.statistics;
        statistics.good_frames += 1;
        statistics.bytes += data.len() as u64;
        statistics.lost_frames += u64::from(missing);
        statistics.is_complete = header.ends_transmission && statistics.lost_frames == 0;
        (missing, is_intact)
    }

    pub fn note_failure(&mut self) {
        self.statistics.failed_frames += 1;
        self.statistics.is_complete = false;
    }

    pub fn note_foreign(&mut self) {
        self.statistics.foreign_frames += 1;
        self.statistics.is_complete = false;
    }

    pub fn note_snr(&mut self, snr_db: f32) {
        let before = self.statistics.snr_db.unwrap_or(snr_db);
        self.statistics.snr_db = Some(before + (snr_db - before) / 4.0);
    }
}
