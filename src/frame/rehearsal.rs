//! The real decoder on simulated frames, for a search that tries out routes.

use super::{
    Compiled, DecoderOptions, Encoder, Phase, Probe, Report,
    bp::{Single, Task},
    control::share_below,
    report::Probes,
};
use crate::{
    bits,
    code::Code,
    decode::{Llrs, uncertainty_of},
    error::Error,
    split_mix::SplitMix,
};
use qcpolar_kernels::STEPS_PER_LLR;
use std::sync::Arc;

/// A frame that is lost would otherwise outweigh all the others.
const BUDGET: usize = 40;

/// What a frame made the decoder do. It is the same on every back end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub report: Report,
    pub loads: u32,
    pub visits: u32,
    pub checks: u32,
    pub iterations: f64,
    /// The box-plus operations of so many iterations, which have no hard visits.
    pub soft_box_plus: f64,
}

impl Tally {
    /// A model of the frame's time. A clock would give another code on each run.
    ///
    /// It is fitted to single frames of six codes of the catalog on an AMD EPYC (Zen 5) with AVX-512,
    /// which it meets to 6% (RMS).
    pub fn nanoseconds(&self, code: &Code) -> f64 {
        let (sent, message) = (code.transmitted_bits() as f64, code.graph().message_bits() as f64);
        let corrected = f64::from(self.report.corrected_bits);
        0.0093 * self.report.box_plus as f64
            + 0.015 * self.soft_box_plus
            + 140.0 * f64::from(self.visits)
            + 0.083 * sent * f64::from(self.loads)
            + 0.12 * message * f64::from(self.checks.saturating_sub(1))
            + (92.0 + 12.7 * corrected) * corrected
    }
}

pub(crate) struct Rehearsal {
    decoder: Single,
    encoder: Encoder,
    options: DecoderOptions,
    payload: Vec<u8>,
}

impl Rehearsal {
    /// The code has several routes.
    pub fn new(code: &Code) -> Result<Self, Error> {
        let options =
            DecoderOptions { max_iterations: BUDGET, use_code_budget: false, ..Default::default() };
        let Compiled { options, encoder, bp, .. } = Compiled::new(code, &options)?;
        let plans = bp.expect("BP is the default decoder");
        let (decoder, _) = plans.decoders(&options, &encoder, None);
        Ok(Self { decoder, encoder, options, payload: vec![0; code.payload_bytes()] })
    }

    pub fn replace_route(&mut self, index: usize, blocks: &[u16]) {
        Arc::make_mut(&mut self.decoder.guide).replace_route(index, blocks);
    }

    /// The LLRs of a random payload, after BPSK in Gaussian noise.
    pub fn frame(&mut self, ebn0_db: f64, generator: &mut SplitMix) -> Vec<i8> {
        self.payload.fill_with(|| generator.draw() as u8);
        let code = self.encoder.code().clone();
        let mut codeword = vec![0; code.transmitted_bytes()];
        self.encoder.encode(&self.payload, &mut codeword).expect("both have the code's lengths");
        // The LLR of a zero, for each of 2^16 equally likely draws.
        let mut llrs = Vec::new();
        for steps in -127..=127 {
            let share = share_below(&code, ebn0_db, f64::from(steps) + 0.5);
            llrs.resize(llrs.len().max((share * 65536.0 + 0.5) as usize), steps);
        }
        llrs.resize(1 << 16, 127);
        let llr = |bit| {
            let llr = llrs[usize::from(generator.draw() as u16)];
            if bits::get(&codeword, bit) { -llr } else { llr }
        };
        (0..code.transmitted_bits()).map(llr).collect()
    }

    /// The route that the decoder takes for a frame.
    pub fn route_of(&self, llrs: &[i8]) -> Option<usize> {
        let erased = std::iter::repeat_n(&0, self.encoder.code().definition().punctured);
        let each =
            llrs.iter().chain(erased).map(|llr| u32::from(uncertainty_of(llr.unsigned_abs())));
        self.decoder.guide.choose(each.sum(), u64::MAX)
    }

    pub fn decode(&mut self, llrs: &[i8]) -> Tally {
        let (llrs, gain) = (Llrs::I8(llrs), STEPS_PER_LLR.recip());
        let task = Task { llrs, gain, options: &self.options, started: None, ahead: &[] };
        let mut tally = Tally::default();
        tally.report = self.decoder.decode(task, &mut self.payload, &mut Probes(Some(&mut tally)));
        let pairs = self.decoder.guide.iteration * self.encoder.code().lifting() as u64;
        tally.soft_box_plus = tally.iterations * pairs as f64;
        tally
    }
}

impl Probe for Tally {
    fn ended(&mut self, phase: Phase) {
        self.loads += u32::from(phase == Phase::Input);
        self.checks += u32::from(phase == Phase::OuterCode);
    }

    fn visited(&mut self) {
        self.visits += 1;
    }

    fn iterated(&mut self, iterations: f64) {
        self.iterations = iterations;
    }
}
