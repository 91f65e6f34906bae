//! What a worker does with some frames of the input.

use super::symbols::{Demapping, Symbols};
use crate::{
    Decoder, Error, FrameOptions, InputSample, Report, SoftOutput,
    cli::formats::{Chunk, NumberType, Samples},
};

/// What is the same for every batch of a run.
pub(super) struct Handling {
    pub demapping: Option<Demapping>,
    /// Whether the user says that the values are the bits 0 and 1.
    pub takes_hard_bits: bool,
    pub soft_kind: Option<SoftOutput>,
}

/// Some frames of one transmission, with room for the forms that they are turned into.
pub(super) struct Transmission {
    pub samples: Samples,
    pub chunk: Chunk,
    pub symbols: Symbols,
    bytes: Vec<i8>,
    floats: Vec<f32>,
}

impl Transmission {
    pub fn new(samples: Samples) -> Self {
        let (chunk, symbols, bytes, floats) = Default::default();
        Self { samples, chunk, symbols, bytes, floats }
    }

    /// Fills `bytes` or `floats` with the LLRs.
    fn convert(&mut self, handling: &Handling, to_bytes: bool) -> Result<(), Error> {
        if let Some(demapping) = &handling.demapping {
            self.samples.convert(self.chunk.bytes(), &mut self.symbols.values);
            return match to_bytes {
                true => demapping.run(&mut self.symbols, &mut self.bytes),
                false => demapping.run(&mut self.symbols, &mut self.floats),
            };
        }
        if !handling.takes_hard_bits {
            self.samples.convert(self.chunk.bytes(), &mut self.floats);
            return Ok(());
        }
        let is_u8 = self.samples.kind == NumberType::U8;
        let kind = if is_u8 { NumberType::I8 } else { self.samples.kind };
        let plain = Samples { kind, is_offset: false, ..self.samples };
        plain.convert(self.chunk.bytes(), &mut self.floats);
        self.floats.iter_mut().for_each(|bit| *bit = if *bit == 0.0 { 1.0 } else { -1.0 });
        Ok(())
    }

    fn stored<S: InputSample>(&self) -> &[S] {
        bytemuck::cast_slice(self.chunk.bytes())
    }
}

pub(super) struct Batch {
    /// The input, and any retransmissions of it. With those, a batch is one frame.
    pub copies: Vec<Transmission>,
    pub frames: usize,
    pub decoded: Outputs,
}

#[derive(Default)]
pub(super) struct Outputs {
    pub payloads: Vec<u8>,
    pub reports: Vec<Report>,
    pub soft: Vec<f32>,
    /// The LLRs or symbols that were NaN.
    pub nans: usize,
}

impl Batch {
    pub fn run(&mut self, decoder: &mut Decoder, handling: &Handling) -> Result<(), Error> {
        let is_plain = handling.demapping.is_none() && !handling.takes_hard_bits;
        let is_stored_as =
            |kind| is_plain && self.copies.iter().all(|it| it.samples.is_native(kind));
        if is_stored_as(NumberType::I8) {
            return self.decode(decoder, handling, Transmission::stored::<i8>);
        } else if is_stored_as(NumberType::U8) {
            return self.decode(decoder, handling, Transmission::stored::<u8>);
        } else if is_stored_as(NumberType::I16) {
            return self.decode(decoder, handling, Transmission::stored::<i16>);
        } else if is_stored_as(NumberType::F32) {
            return self.decode(decoder, handling, Transmission::stored::<f32>);
        }
        // Soft output has the scale of the decoder's input, and a sum should be rounded only once.
        let to_bytes = handling.demapping.as_ref().is_some_and(|demapping| demapping.gives_bytes)
            && handling.soft_kind.is_none()
            && self.copies.len() == 1;
        self.copies.iter_mut().try_for_each(|copy| copy.convert(handling, to_bytes))?;
        match to_bytes {
            true => self.decode(decoder, handling, |copy| &copy.bytes)?,
            false => self.decode(decoder, handling, |copy| &copy.floats)?,
        }
        if handling.demapping.is_some() {
            let symbols = self.copies.iter().flat_map(|copy| copy.symbols.values.as_chunks().0);
            self.decoded.nans = symbols.filter(|[i, q]| i.is_nan() | q.is_nan()).count();
        }
        Ok(())
    }

    fn decode<S: InputSample>(
        &mut self,
        decoder: &mut Decoder,
        handling: &Handling,
        llrs_of: fn(&Transmission) -> &[S],
    ) -> Result<(), Error> {
        let copies: Vec<&[S]> = self.copies.iter().map(llrs_of).collect();
        let Outputs { payloads, reports, soft, nans } = &mut self.decoded;
        payloads.resize(self.frames * decoder.code().payload_bytes(), 0);
        reports.resize(self.frames, Report::default());
        soft.resize(handling.soft_kind.map_or(0, |_| copies[0].len()), 0.0);
        match (&copies[..], handling.soft_kind) {
            ([llrs], None) => decoder.decode_batch_with(llrs, payloads, reports, &[])?,
            ([llrs], Some(kind)) => {
                decoder.decode_soft(llrs, payloads, reports, &[], kind, soft)?
            }
            (_, soft_kind) => {
                reports[0] = decoder.decode_copies(&copies, payloads, &FrameOptions::default())?;
                soft_kind.map_or(Ok(()), |kind| decoder.soft_output(kind, soft))?;
            }
        }
        let nans_in = |llrs: &&[S]| llrs.iter().filter(|llr| llr.value().is_nan()).count();
        *nans = copies.iter().map(nans_in).sum();
        Ok(())
    }
}
