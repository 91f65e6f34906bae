//! The second stage: straightens a frame and decodes it. No frame leaves anything for the next, so
//! any thread can take any frame.

use super::{
    decoders::Decoders,
    finder::{Sighting, Start},
};
use crate::{
    code::Code,
    error::Error,
    frame::{Encoder, FrameOptions, Report},
    link::{
        LinkFormat, Symbol,
        carrier::{Blind, Carrier, Carriers, Correction, Fit, Measurement, Memory, Pilots},
        wire::{CELL, Link},
    },
    modulation::{Modulation, Noise},
};
use std::{
    mem,
    sync::Arc,
    time::{Duration, Instant},
};

/// So many symbols of a verified frame of format 1 measure the channel.
const MEASURED_SYMBOLS: usize = 1024;

/// A frame, and what has become of it. Its buffers have room for any mode.
pub(super) struct Job {
    pub sighting: Sighting,
    /// Whether the samples had no Q.
    pub is_real: bool,
    /// The most iterations of the first attempt.
    pub allowance: usize,
    symbols: Vec<Symbol>,
    pub llrs: Vec<f32>,
    pub payload: Vec<u8>,
    /// Of the latest attempt.
    pub report: Report,
    pub measurement: Measurement,
    /// In format 1: the carrier of the LLRs.
    pub carrier: Carrier,
    /// For a verified frame of format 1: how the next marker should fit, if nothing changes.
    pub next_marker: Option<Fit>,
    /// What it has cost so far. It is only counted if there is a deadline.
    pub time: Duration,
}

/// QPSK is corrected straight into it, in whole cells.
fn room_for_llrs(link: &Link) -> Vec<f32> {
    vec![0.0; link.most(Code::transmitted_bits) + 4 * CELL]
}

impl Job {
    pub fn new(link: &Link) -> Self {
        Self {
            sighting: Sighting { place: 0, mode: 0, start: Start::NoMarker },
            is_real: false,
            allowance: 1,
            symbols: vec![[0.0; 2]; link.most_symbols() + CELL],
            llrs: room_for_llrs(link),
            payload: vec![0; link.most(Code::payload_bytes)],
            report: Report::default(),
            measurement: Measurement::default(),
            carrier: Carrier::default(),
            next_marker: None,
            time: Duration::ZERO,
        }
    }

    /// Starts on a frame of these symbols.
    pub fn begin(&mut self, sighting: Sighting, symbols: &[Symbol]) {
        self.symbols[..symbols.len()].copy_from_slice(symbols);
        // Zeros fill the last cell.
        self.symbols[symbols.len()..][..CELL].fill([0.0; 2]);
        (self.sighting, self.report) = (sighting, Report::default());
        (self.next_marker, self.time) = (None, Duration::ZERO);
    }
}

/// When a frame's time is up.
#[derive(Clone, Copy)]
pub(super) struct Deadline(Option<Instant>);

impl Deadline {
    fn left(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub fn has_passed(self) -> bool {
        self.left() == Some(Duration::ZERO)
    }
}

enum Tracking {
    /// With what it takes to measure the channel on a verified frame.
    Blind { blind: Box<Blind>, encoder: Box<Encoder>, codeword: Vec<u8>, sent: Vec<Symbol> },
    /// With room for the N0 of each symbol.
    Pilots(Box<Pilots>, Vec<f32>),
}

/// One thread's decoders and buffers.
pub(super) struct Demodulator {
    link: Arc<Link>,
    decoders: Decoders,
    tracking: Tracking,
    correction: Correction,
    upright: Vec<Symbol>,
    /// It stands in for a job's own during the first attempt, because it is in this thread's cache.
    llrs: Vec<f32>,
}

impl Demodulator {
    pub fn new(link: &Arc<Link>, decoders: Decoders) -> Self {
        let (most_symbols, first) = (link.most_symbols(), &link.layouts[0]);
        let tracking = match link.format {
            LinkFormat::V1 => Tracking::Blind {
                blind: Box::new(Blind::new(
                    link.modes[0].modulation(),
                    first.preamble_symbols,
                    first.codeword_symbols.div_ceil(CELL),
                )),
                encoder: Box::new(Encoder::new(&link.codes[0])),
                codeword: vec![0; link.codes[0].transmitted_bytes()],
                sent: vec![[0.0; 2]; MEASURED_SYMBOLS],
            },
            LinkFormat::V2 => Tracking::Pilots(
                Box::new(Pilots::new(most_symbols / CELL + 3)),
                vec![0.0; most_symbols],
            ),
        };
        let correction = Correction::new(most_symbols / CELL + 1);
        let upright = vec![[0.0; 2]; most_symbols + CELL];
        Self {
            link: link.clone(),
            decoders,
            tracking,
            correction,
            upright,
            llrs: room_for_llrs(link),
        }
    }

    /// Another for another thread. The decoders share their plans.
    pub fn another(&self) -> Result<Self, Error> {
        Ok(Self::new(&self.link, self.decoders.another()?))
    }

    /// The deadline of a frame on which the work goes on now.
    pub fn deadline(&self, job: &Job) -> Deadline {
        let left = self.decoders.options().deadline.map(|most| most.saturating_sub(job.time));
        Deadline(left.and_then(|left| Instant::now().checked_add(left)))
    }

    /// The first attempt, which knows nothing of how the frames before this one decoded.
    pub fn run(&mut self, job: &mut Job) {
        if self.decoders.get(self.link.layouts[job.sighting.mode].code).is_err() {
            return;
        }
        let deadline = self.deadline(job);
        mem::swap(&mut job.llrs, &mut self.llrs);
        match (job.sighting.start, &mut self.tracking) {
            (Start::Header(header), Tracking::Pilots(pilots, _)) => {
                let (link, mode) = (&self.link, job.sighting.mode);
                let frame = &job.symbols[..link.layouts[mode].frame_symbols];
                job.measurement = pilots.track(link, mode, &header, frame, &mut self.correction);
                self.demap(job);
            }
            (Start::Marker { fit, earlier, .. }, _) => {
                let guesses =
                    self.guess(job, &fit, &Memory { tracker: earlier, frequency: 0.0 }, false);
                self.straighten(job, &fit, &guesses.best());
            }
            _ => return,
        }
        self.decode(job, Some(job.allowance), deadline);
        if job.report.is_ok() {
            mem::swap(&mut job.llrs, &mut self.llrs);
        }
        if let Some((most, left)) = self.decoders.options().deadline.zip(deadline.left()) {
            job.time = most.saturating_sub(left);
        }
    }

    /// The carrier that a frame of format 1 most likely has, or `all` that it may have.
    pub fn guess(&mut self, job: &Job, marker: &Fit, memory: &Memory, all: bool) -> Carriers {
        let Tracking::Blind { blind, .. } = &mut self.tracking else { return Carriers::default() };
        blind.guess(&job.symbols[self.link.layouts[0].preamble_symbols..], marker, memory, all)
    }

    /// Makes the LLRs for one of the latest guesses.
    pub fn straighten(&mut self, job: &mut Job, marker: &Fit, carrier: &Carrier) {
        let Tracking::Blind { blind, .. } = &mut self.tracking else { return };
        blind.track(carrier, marker, &mut self.correction);
        let flip = if carrier.orientation.is_conjugate { -1.0 } else { 1.0 };
        let frequency = flip * carrier.frequency + 0.0;
        job.measurement = Measurement { snr: marker.snr(), gain: marker.gain, frequency };
        job.carrier = *carrier;
        self.demap(job);
    }

    /// Makes the LLRs, with the latest correction.
    fn demap(&mut self, job: &mut Job) {
        let (layout, mode) =
            (&self.link.layouts[job.sighting.mode], &self.link.modes[job.sighting.mode]);
        let (body, count) = (&job.symbols[layout.preamble_symbols..], layout.codeword_symbols);
        let kept = CELL - usize::from(self.link.format == LinkFormat::V2);
        if mode.modulation() == Modulation::Qpsk {
            return self.correction.apply(body, kept, job.llrs.as_chunks_mut().0);
        }
        self.correction.apply(body, kept, &mut self.upright);
        let (upright, llrs) =
            (&self.upright[..count], &mut job.llrs[..mode.code().transmitted_bits()]);
        if mode.modulation() == Modulation::Bpsk {
            return llrs.iter_mut().zip(upright).for_each(|(llr, symbol)| *llr = symbol[0]);
        }
        let noise = match &mut self.tracking {
            Tracking::Blind { .. } => Noise::Estimated,
            Tracking::Pilots(pilots, _) if pilots.cell_n0s.is_empty() => {
                Noise::Stated(job.measurement.snr.recip())
            }
            Tracking::Pilots(pilots, n0s) => {
                n0s.chunks_mut(kept).zip(&pilots.cell_n0s).for_each(|(cell, &n0)| cell.fill(n0));
                Noise::PerSymbol(&n0s[..count])
            }
        };
        if layout.constellation.demap(upright, noise, llrs).is_err() {
            llrs.fill(0.0);
        }
    }

    /// Decodes the job's LLRs. In format 1, they must be the latest that were made here.
    pub fn decode(&mut self, job: &mut Job, max_iterations: Option<usize>, deadline: Deadline) {
        self.decode_llrs(
            job,
            &FrameOptions { max_iterations, deadline: deadline.left(), ..FrameOptions::default() },
        );
        if job.report.is_ok() {
            self.measure(job);
        }
    }

    /// Decodes LLRs that may have been made elsewhere.
    pub fn decode_llrs(&mut self, job: &mut Job, options: &FrameOptions) {
        let Ok(decoder) = self.decoders.get(self.link.layouts[job.sighting.mode].code) else {
            return;
        };
        let (bits, bytes) = (decoder.code().transmitted_bits(), decoder.code().payload_bytes());
        let report = decoder.decode_with(&job.llrs[..bits], &mut job.payload[..bytes], options);
        job.report = report.unwrap_or_default();
    }

    /// In format 1, compares the start of a verified frame with what must have been sent.
    fn measure(&mut self, job: &mut Job) {
        let Tracking::Blind { encoder, codeword, sent, .. } = &mut self.tracking else { return };
        let (layout, factors) = (&self.link.layouts[0], &self.correction.factors);
        let width = layout.constellation.bits_per_symbol();
        let count = MEASURED_SYMBOLS.min(encoder.code().transmitted_bits() / width);
        let (sent, bits) = (&mut sent[..count], count * width);
        let outcome = (encoder.encode(&job.payload, codeword))
            .and_then(|()| layout.constellation.map(&codeword[..bits.div_ceil(8)], bits, sent));
        debug_assert_eq!(outcome, Ok(()), "the buffers have the code's lengths");
        let upright = if width == 2 { job.llrs.as_chunks().0 } else { &self.upright[..] };
        let mut fit = Fit::new(sent, upright, false);

        let measured = &factors[..count.div_ceil(CELL)];
        let scale =
            measured.iter().map(|it| libm::hypotf(it.i, it.q)).sum::<f32>() / measured.len() as f32;
        (job.measurement.snr, job.measurement.gain) = (fit.snr(), fit.gain / scale);
        let last_middle = (factors.len() * CELL - CELL / 2) as f32;
        let ahead = (layout.codeword_symbols + layout.preamble_symbols / 2) as f32 - last_middle;
        fit.orientation.angle += job.carrier.frequency * ahead - factors[factors.len() - 1].angle();
        fit.orientation.is_conjugate = job.carrier.orientation.is_conjugate;
        job.next_marker = Some(fit);
    }
}
