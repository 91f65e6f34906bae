//! What a worker does with some frames of the input.

use super::symbols::{Demapping, Symbols};
use crate::{
    Decoder, Error, InputSample, Report, SoftOutput, Status,
    cli::formats::{Chunk, NumberType, Samples},
};
use std::{mem::take, sync::Arc};

pub(super) struct Batch {
    pub samples: Samples,
    /// Whether the user says that the values are the bits 0 and 1.
    pub takes_hard_bits: bool,
    soft_kind: Option<SoftOutput>,
    pub demapping: Option<Arc<Demapping>>,
    pub chunk: Chunk,
    pub frames: usize,
    /// If the chunk is one frame that is a sum of transmissions: the LLRs of each.
    pub copies: Vec<Vec<f32>>,
    pub symbols: Symbols,
    demapped: Vec<i8>,
    converted: Vec<f32>,
    pub payloads: Vec<u8>,
    pub reports: Vec<Report>,
    pub soft: Vec<f32>,
    pub nans: usize,
}

impl Batch {
    pub fn new(
        samples: Samples,
        demapping: Option<Arc<Demapping>>,
        takes_hard_bits: bool,
        soft_kind: Option<SoftOutput>,
    ) -> Self {
        let (chunk, converted, payloads, reports, soft) = Default::default();
        Self {
            samples,
            takes_hard_bits,
            soft_kind,
            demapping,
            chunk,
            frames: 0,
            copies: Vec::new(),
            symbols: Symbols::default(),
            demapped: Vec::new(),
            converted,
            payloads,
            reports,
            soft,
            nans: 0,
        }
    }

    fn decode<S: InputSample>(&mut self, decoder: &mut Decoder, llrs: &[S]) -> Result<(), Error> {
        let (frame_llrs, frame_bytes) =
            (decoder.code().transmitted_bits(), decoder.code().payload_bytes());
        self.payloads.resize(self.frames * frame_bytes, 0);
        self.reports.resize(self.frames, Report::default());
        if let Some(kind) = self.soft_kind {
            self.soft.resize(llrs.len(), 0.0);
            for (index, llrs) in llrs.chunks(frame_llrs).enumerate() {
                self.reports[index] = decoder.decode_with(
                    llrs,
                    &mut self.payloads[index * frame_bytes..][..frame_bytes],
                    &Default::default(),
                )?;
                decoder.soft_output(kind, &mut self.soft[index * frame_llrs..][..frame_llrs])?;
            }
        } else {
            decoder.decode_batch_with(llrs, &mut self.payloads, &mut self.reports, &[])?;
        }
        self.nans = llrs.iter().filter(|&&llr| llr.value().is_nan()).count();
        Ok(())
    }

    /// `llrs` is room for floats. Soft output needs them, because it has the input's scale.
    fn decode_symbols(
        &mut self,
        decoder: &mut Decoder,
        demapping: &Demapping,
        llrs: &mut Vec<f32>,
    ) -> Result<(), Error> {
        if demapping.gives_bytes && self.soft_kind.is_none() {
            let mut llrs = take(&mut self.demapped);
            demapping.run(&mut self.symbols, &mut llrs);
            self.decode(decoder, &llrs)?;
            self.demapped = llrs;
        } else {
            demapping.run(&mut self.symbols, llrs);
            self.decode(decoder, llrs)?;
        }
        let symbols = self.symbols.values.as_chunks().0.iter();
        self.nans = symbols.filter(|[i, q]| i.is_nan() | q.is_nan()).count();
        Ok(())
    }

    /// Where a sum has failed, takes a copy that decodes alone. Two copies that do not agree at all
    /// cannot show which of them is the noise.
    fn try_copies(&mut self, decoder: &mut Decoder) -> Result<(), Error> {
        if self.reports.iter().all(Report::is_ok) {
            return Ok(());
        }
        for copy in &self.copies {
            let mut payload = vec![0; self.payloads.len()];
            let report = decoder.decode(copy, &mut payload)?;
            // Without a CRC, the result of one copy is no better founded than that of the sum.
            if report.status == Status::Verified {
                (self.payloads, self.reports[0]) = (payload, report);
                let soft_output = |kind| decoder.soft_output(kind, &mut self.soft);
                return self.soft_kind.map_or(Ok(()), soft_output);
            }
        }
        Ok(())
    }

    pub fn run(&mut self, decoder: &mut Decoder) {
        let (chunk, mut converted) = (take(&mut self.chunk), take(&mut self.converted));
        let outcome = if let Some(demapping) = self.demapping.clone() {
            self.samples.convert(chunk.bytes(), &mut self.symbols.values);
            self.decode_symbols(decoder, &demapping, &mut converted)
        } else if self.takes_hard_bits {
            let kind = if self.samples.kind == NumberType::U8 {
                NumberType::I8
            } else {
                self.samples.kind
            };
            Samples { kind, is_offset: false, ..self.samples }
                .convert(chunk.bytes(), &mut converted);
            converted.iter_mut().for_each(|bit| *bit = if *bit == 0.0 { 1.0 } else { -1.0 });
            self.decode(decoder, &converted)
        } else if self.samples.is_native(NumberType::I8) {
            self.decode::<i8>(decoder, bytemuck::cast_slice(chunk.bytes()))
        } else if self.samples.is_native(NumberType::U8) {
            self.decode::<u8>(decoder, chunk.bytes())
        } else if self.samples.is_native(NumberType::I16) {
            self.decode::<i16>(decoder, bytemuck::cast_slice(chunk.bytes()))
        } else if self.samples.is_native(NumberType::F32) {
            self.decode::<f32>(decoder, bytemuck::cast_slice(chunk.bytes()))
        } else {
            self.samples.convert(chunk.bytes(), &mut converted);
            self.decode(decoder, &converted)
        };
        outcome.and_then(|()| self.try_copies(decoder)).expect("a chunk holds whole frames");
        (self.chunk, self.converted) = (chunk, converted);
    }
}
