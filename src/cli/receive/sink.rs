//! Where `receive` writes its bytes, its report and its status.

use super::Args;
use crate::{
    Event, LinkFormat, LinkMode, LinkStatistics, Packets, Received,
    cli::{files::Output, progress, say, table},
};
use anyhow::Result;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

/// So many holes are named on stderr. The report has them all.
const NAMED_HOLES: u32 = 5;
const STATUS_PERIOD: Duration = Duration::from_millis(200);

pub(super) struct Sink<'a> {
    args: &'a Args,
    modes: &'a [LinkMode],
    data: Output,
    /// With `--packets`.
    packets: Option<Packets>,
    report: Option<Output>,
    /// The report's line for the latest frame, to which more pieces may add.
    line: Option<Value>,
    /// The first failure to write.
    outcome: Result<()>,
    written: u64,
    /// Where in the output the latest packet starts.
    packet_offset: u64,
    holes: u32,
    /// Whether the last event was the end of a transmission.
    has_ended: bool,
    status: indicatif::ProgressBar,
    /// When the status was shown, and how much had been written then.
    shown: (Instant, u64),
}

pub(super) fn counts(link: &LinkStatistics) -> String {
    let snr = link.snr_db.map_or("unknown".into(), |db| format!("{db:.1} dB"));
    let offset = link.frequency_offset.filter(|offset| offset.abs() >= 1e-6);
    format!(
        "Es/N0 {snr}, {}{} frames good, {} lost",
        offset.map_or(String::new(), |cycles| format!("offset {cycles:.1e}, ")),
        link.good_frames,
        link.lost_frames.max(link.failed_frames)
    )
}

impl<'a> Sink<'a> {
    pub fn new(args: &'a Args, modes: &'a [LinkMode]) -> Result<Self> {
        let data = Output::of_bytes(args.streams.output.as_deref())?;
        let report = args.report.as_deref().map(|path| Output::beside(path, None)).transpose()?;
        Ok(Self {
            args,
            modes,
            data,
            packets: args.packets.then(|| Packets::new(u32::MAX as usize)),
            report,
            line: None,
            outcome: Ok(()),
            written: 0,
            packet_offset: 0,
            holes: 0,
            has_ended: false,
            status: progress::bar("{msg}"),
            shown: (Instant::now(), 0),
        })
    }

    /// Whether `--once` has had its transmission.
    pub fn has_stopped(&self) -> bool {
        self.args.once && self.has_ended
    }

    pub fn has_holes(&self) -> bool {
        self.holes > 0
    }

    pub fn take(&mut self, event: &Event) {
        if self.outcome.is_err() || self.has_stopped() {
            return;
        }
        match event {
            Event::Received(piece) => self.outcome = self.write(piece),
            Event::Failed(_) => self.has_ended = false,
        }
    }

    fn write(&mut self, piece: &Received) -> Result<()> {
        if piece.starts_frame {
            self.end_line()?;
        }
        if piece.missing_before > 0 {
            self.note_hole(piece)?;
        }
        if piece.starts_frame && self.report.is_some() {
            self.line = Some(self.describe(piece));
        }
        if !piece.is_late {
            self.has_ended = piece.ends_transmission;
            self.packet_offset =
                if piece.starts_packet { self.written } else { self.packet_offset };
        }
        if let Some(line) = &mut self.line {
            line["bytes"] = (line["bytes"].as_u64().unwrap_or(0) + piece.data.len() as u64).into();
            line["last"] = piece.ends_transmission.into();
        }
        let packet;
        let bytes = match self.packets.as_mut().map(|packets| packets.add(piece)) {
            Some(Some(data)) => {
                packet = [&(data.len() as u32).to_be_bytes(), data].concat();
                &packet[..]
            }
            None if !piece.is_late => piece.data,
            _ => &[],
        };
        self.written += bytes.len() as u64;
        self.data.write(bytes)
    }

    fn describe(&self, piece: &Received) -> Value {
        let mut line = json!({
            "ok": true, "frame": piece.sequence, "offset": self.written, "bytes": 0,
            "iterations": piece.report.iterations, "corrected_bits": piece.report.corrected_bits,
            "snr_db": table::rounded(piece.snr_db), "gain": table::rounded(piece.gain),
            "last": false, "mode": piece.mode.to_string(), "place": piece.place,
            "frequency_offset": (f64::from(piece.frequency_offset) * 1e8).round() / 1e8 + 0.0,
        });
        if self.args.format() != LinkFormat::V1 {
            let fastest = LinkMode::fastest(self.modes, piece.snr_db, self.args.margin as f32);
            line["fastest_mode"] = fastest.map(LinkMode::to_string).into();
            line["late"] = piece.is_late.into();
        }
        line
    }

    fn note_hole(&mut self, piece: &Received) -> Result<()> {
        let (missing, offset) = (piece.missing_before, self.written);
        let mut line = json!({ "ok": false, "missing_frames": missing, "offset": offset });
        let mut warning = format!("frames missing before byte {offset} of the output: {missing}");
        if piece.is_spliced && self.packets.is_none() {
            let start = self.packet_offset;
            (line["offset"], line["latest_offset"]) = (start.into(), offset.into());
            warning = format!(
                "the output joins two transmissions, somewhere from byte {start} to byte {offset}"
            );
        }
        self.holes += 1;
        if self.holes <= NAMED_HOLES {
            self.status.suspend(|| say(format_args!("warning: {warning}")));
        }
        self.note(line)
    }

    fn note(&mut self, line: Value) -> Result<()> {
        self.report.as_mut().map_or(Ok(()), |report| report.write(format!("{line}\n")))
    }

    fn end_line(&mut self) -> Result<()> {
        self.line.take().map_or(Ok(()), |line| self.note(line))
    }

    /// Writes all that it has, and shows the status from time to time.
    pub fn flush(&mut self, link: &LinkStatistics) -> Result<()> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.end_line()?;
        self.report.iter_mut().chain([&mut self.data]).try_for_each(Output::flush)?;
        let elapsed = self.shown.0.elapsed();
        if elapsed > STATUS_PERIOD {
            let mbps = 8e-6 * (self.written - self.shown.1) as f64 / elapsed.as_secs_f64();
            let lock = if link.is_locked { "locked" } else { "searching" };
            self.status.set_message(format!("{lock}, {}, {mbps:.2} Mb/s", counts(link)));
            self.shown = (Instant::now(), self.written);
        }
        Ok(())
    }

    /// `input` is how the reading ended. Returns whether nothing is missing.
    pub fn finish(mut self, link: &LinkStatistics, input: Result<()>) -> Result<bool> {
        let is_shown = !self.status.is_hidden();
        self.status.finish_and_clear();
        // What comes after the first transmission is no concern of `--once`.
        let (is_complete, input) = match self.has_stopped() {
            true => (self.holes == 0, Ok(())),
            false => (link.is_complete, input),
        };
        if !is_complete && (!self.has_ended || self.holes == 0) {
            self.note(json!({ "ok": false, "missing_frames": null, "offset": self.written }))?;
        }
        self.data.finish_stream(!is_complete || input.is_err())?;
        self.report.map_or(Ok(()), |report| report.finish_stream(input.is_err()))?;
        input?;
        if is_complete && is_shown {
            say(format_args!("{} bytes received ({})", self.written, counts(link)));
        }
        Ok(is_complete)
    }
}
