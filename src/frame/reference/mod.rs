//! Frames through the reference decoders.

mod routed;

use super::{Algorithm, DecoderOptions, Encoder, Report, Status, outer::Outer};
use crate::{
    bits,
    code::Code,
    decode::{Llrs, Plan},
    interleave::Interleaver,
    reference::{ListDecoder, PlainBp, Reference, ScDecoder, Updates},
};
use qcpolar_kernels::Llr;
use routed::RoutedBp;
use std::sync::Arc;

pub(super) struct ReferenceDecoder {
    code: Code,
    outer: Option<Outer>,
    interleaver: Option<Arc<Interleaver>>,
    decoder: Box<dyn Reference>,
    iterations: u32,
    channel: Vec<f32>,
    guess: Vec<bool>,
    message: Vec<u8>,
}

impl ReferenceDecoder {
    /// Plain BP follows the routes of a `plan`, if there is one.
    pub fn new(encoder: &Encoder, options: &DecoderOptions, plan: Option<&Plan>) -> Self {
        let graph = encoder.code.graph();
        let updates = if options.min_sum { Updates::MinSum } else { Updates::Exact };
        let (decoder, iterations): (Box<dyn Reference>, _) = match options.algorithm {
            Algorithm::Sc => (Box::new(ScDecoder::new(graph, updates)), 1),
            Algorithm::Scl => (Box::new(ListDecoder::new(graph, options.list, updates)), 1),
            Algorithm::Bp | Algorithm::PlainBp => {
                let iterations = options.max_iterations;
                let decoder: Box<dyn Reference> = match plan {
                    Some(plan) => Box::new(RoutedBp::new(encoder.code(), plan, options)),
                    None => Box::new(PlainBp::new(graph, options.schedule, iterations)),
                };
                (decoder, iterations as u32)
            }
        };
        let mut channel = vec![0.0; graph.codeword_bits()];
        channel[encoder.code.transmitted().end..].fill(f32::CERTAIN);
        Self {
            code: encoder.code.clone(),
            outer: encoder.outer.clone(),
            interleaver: encoder.interleaver.clone(),
            decoder,
            iterations,
            channel,
            guess: vec![false; graph.codeword_bits()],
            message: vec![0; graph.message_bits().div_ceil(8)],
        }
    }

    pub fn decode(&mut self, llrs: Llrs, gain: f32, payload: &mut [u8]) -> Report {
        let (transmitted, lifting) = (self.code.transmitted(), self.code.lifting());
        let mut receive = |index: usize, bit: usize| {
            self.channel[bit] = f32::saturate(llrs.value(index) * gain);
        };
        match &self.interleaver {
            Some(order) => {
                order.for_each_bit(|index, row, lane| receive(index, row * lifting + lane))
            }
            None => transmitted.clone().enumerate().for_each(|(index, bit)| receive(index, bit)),
        }
        let is_erased = self.channel[transmitted].iter().all(|&llr| llr == 0.0);
        let guesses = self.decoder.decode(&self.channel);

        let mut report = Report {
            iterations: self.iterations,
            llr_scale: gain.abs().recip(),
            ..Report::default()
        };
        let verified = (0..guesses).find_map(|rank| {
            self.outer.as_ref()?;
            self.read_message(rank);
            self.outer.as_mut()?.verify(&mut self.message, true)
        });
        if let Some(corrected_bits) = verified {
            report = Report { status: Status::Verified, corrected_bits, ..report };
        } else {
            self.read_message(0);
            if self.outer.is_none() && !is_erased {
                report.status = Status::Unchecked;
            }
        }
        payload.copy_from_slice(&self.message[..payload.len()]);
        report
    }

    fn read_message(&mut self, rank: usize) {
        let (graph, systematic) = (self.code.graph(), self.code.definition().systematic);
        self.decoder.guess(rank, systematic, &mut self.guess);
        let rows =
            graph.information_rows().map(|row| &self.guess[row * graph.lifting..][..graph.lifting]);
        bits::pack(rows.flatten().copied(), &mut self.message);
        if let Some(outer) = &self.outer {
            outer.unscramble(&mut self.message);
        }
    }
}
