//! Frames through the BP engine: filling its slots, and the stop rule.

use super::{DecoderOptions, Encoder, Phase, Probe, Report, Status, Stop, scale::Scaler};
use crate::{Sample, decode::Engine, encode::Unlabeler};
use qcpolar_kernels::prefetch;
use std::time::Instant;

/// A bare frame whose few doubtful decisions repeat this often is stuck between two codewords.
const STALLED: u32 = 2;

/// So much of the next frames is asked for before each iteration, and arrives during it. With more,
/// the CPU runs out of places for pending loads, and waits.
const PREFETCH_BYTES: usize = 16 << 10;

pub(super) struct Iterative {
    pub engine: Engine,
    /// Checks frames: by its outer code, or else by encoding them again.
    pub encoder: Encoder,
    unlabeler: Unlabeler,
    /// With more doubt than this, a check is unlikely to pass and not worth its time.
    doubt_limit: u32,
    slots: Vec<Slot>,
    /// The message of the frame that was judged last.
    pub message: Vec<u8>,
    posterior: Vec<u8>,
    pub reencoded: Vec<u8>,
}

#[derive(Clone, Default)]
struct Slot {
    /// The index of the frame that is in it.
    frame: Option<usize>,
    iterations: u32,
    started: Option<Instant>,
    /// For how many iterations a bare frame's decisions have not changed.
    repeats: u32,
    was_checked: bool,
}

impl Iterative {
    pub fn new(engine: Engine, encoder: Encoder, unlabeler: Unlabeler) -> Self {
        let definition = encoder.code.definition();
        let message = vec![0; definition.graph.message_bits().div_ceil(8)];
        let codeword = vec![0; definition.graph.codeword_bits().div_ceil(8)];
        let doubt_limit = match definition.framing {
            Some(framing) => 2 * framing.bch_errors + 4,
            None => definition.graph.message_bits() / 256,
        };
        Self {
            slots: vec![Slot::default(); engine.plan().shape.slots],
            engine,
            encoder,
            unlabeler,
            doubt_limit: doubt_limit as u32,
            message,
            posterior: codeword.clone(),
            reencoded: codeword,
        }
    }

    /// Decodes one frame for each report. A slot takes the next frame as soon as its own is done,
    /// so a slow frame does not hold up the rest of a batch.
    pub fn decode<S: Sample>(
        &mut self,
        (options, scaler): (&DecoderOptions, &Scaler),
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        probe: &mut impl Probe,
    ) {
        let payload_bytes = self.encoder.code.payload_bytes();
        let frame_llrs = self.encoder.code.transmitted_bits();
        let mut waiting = llrs.chunks_exact(frame_llrs).enumerate();
        let (mut unfinished, mut fetched) = (reports.len(), 0);
        while unfinished > 0 {
            let mut fresh = 0;
            let empty = self.slots.iter_mut().enumerate().filter(|(_, slot)| slot.frame.is_none());
            for ((index, slot), (frame, llrs)) in empty.zip(&mut waiting) {
                let started = options.deadline.map(|_| Instant::now());
                *slot = Slot { frame: Some(frame), started, ..Slot::default() };
                self.engine.load(index, llrs, scaler.gain(llrs));
                fresh |= 1 << index;
            }
            if fresh != 0 {
                self.engine.restart(fresh);
            }
            let loaded = llrs.len() - waiting.len() * frame_llrs;
            let upcoming =
                fetched.max(loaded)..llrs.len().min(loaded + self.slots.len() * frame_llrs);
            fetched = upcoming.end.min(upcoming.start + PREFETCH_BYTES / size_of::<S>());
            prefetch(&llrs[upcoming.start..fetched]);
            if fresh != 0 || upcoming.start < fetched {
                probe.ended(Phase::Input);
            }
            self.engine.iterate();
            probe.ended(Phase::Iteration);
            for index in 0..self.slots.len() {
                let Some(frame) = self.slots[index].frame else { continue };
                let Some(report) = self.judge(index, options, probe) else { continue };
                payloads[frame * payload_bytes..][..payload_bytes]
                    .copy_from_slice(&self.message[..payload_bytes]);
                (reports[frame], self.slots[index].frame) = (report, None);
                unfinished -= 1;
            }
            probe.ended(Phase::StopTest);
        }
    }

    /// Looks at a slot after an iteration. If its frame is done, `self.message` has the result.
    fn judge(
        &mut self,
        index: usize,
        options: &DecoderOptions,
        probe: &mut impl Probe,
    ) -> Option<Report> {
        let slot = &mut self.slots[index];
        slot.iterations += 1;
        let iterations = slot.iterations;
        let is_late = slot.started.zip(options.deadline).is_some_and(|(started, deadline)| {
            let elapsed = started.elapsed();
            elapsed + elapsed / iterations > deadline
        });
        let out_of_iterations = iterations as usize >= options.max_iterations;
        let budget =
            out_of_iterations.then_some(Stop::Iterations).or(is_late.then_some(Stop::Deadline));
        if budget.is_none() && !options.early_stop {
            return None;
        }

        // Doubt that lasts may be a few errors that will never settle, so patience wears off.
        let is_calm = self.engine.doubt(index) <= self.doubt_limit * (1 + iterations / 8).min(4);
        let must_answer = budget.is_some();
        let mut report = Report { iterations, ..Report::default() };
        if self.encoder.outer.is_some() {
            if !is_calm && !must_answer {
                return None;
            }
            // After a first failure, waiting for fewer errors may be in vain.
            let thorough =
                must_answer || std::mem::replace(&mut self.slots[index].was_checked, true);
            self.read_message(index);
            probe.ended(Phase::StopTest);
            let corrected = self
                .encoder
                .outer
                .as_mut()
                .and_then(|outer| outer.verify(&mut self.message, thorough));
            probe.ended(Phase::OuterCode);
            if let Some(corrected_bits) = corrected {
                return Some(Report { status: Status::Verified, corrected_bits, ..report });
            }
        } else {
            let repeats = self.count_repeats(index);
            if (is_calm || repeats > 0 || must_answer) && self.is_codeword(index) {
                return Some(Report { status: Status::Unchecked, ..report });
            }
            if is_calm && repeats >= STALLED {
                return Some(report);
            }
        }
        report.stop = budget?;
        Some(report)
    }

    fn read_message(&mut self, index: usize) {
        if self.encoder.code.definition().systematic {
            self.engine.systematic_bits(index, &mut self.message);
        } else {
            self.engine.decisions(index, &mut self.message);
            self.unlabeler.apply(&mut self.message);
        }
        if let Some(outer) = &self.encoder.outer {
            outer.unscramble(&mut self.message);
        }
    }

    fn count_repeats(&mut self, index: usize) -> u32 {
        let slot = &mut self.slots[index];
        let repeated = slot.iterations > 1 && self.engine.repeats(index);
        slot.repeats = if repeated { slot.repeats + 1 } else { 0 };
        slot.repeats
    }

    /// Whether every posterior LLR has a sign, and those signs are the codeword of the message.
    fn is_codeword(&mut self, index: usize) -> bool {
        self.read_message(index);
        if !self.engine.codeword(index, &mut self.posterior) {
            return false;
        }
        let whole = 0..self.encoder.code.graph().codeword_bits();
        self.encoder.polar.encode(&self.message, whole, &mut self.reencoded);
        self.reencoded == self.posterior
    }
}
