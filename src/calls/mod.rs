//! Calls that are made of other public calls. They stand here once for the command, C and Python.

mod copies;

use crate::{
    decode::{InputSample, Sample},
    error::{Error, check_length},
    frame::{Decoder, DecoderOptions, FrameOptions, Report, SoftOutput},
    modulation::{Constellation, Noise},
};

impl DecoderOptions {
    /// These options, as one frame's own change them.
    pub fn for_frame(&self, frame: &FrameOptions) -> Self {
        Self {
            llr_scale: frame.llr_scale.unwrap_or(self.llr_scale),
            max_iterations: frame.max_iterations.unwrap_or(self.max_iterations),
            use_code_budget: self.use_code_budget && frame.max_iterations.is_none(),
            deadline: frame.deadline.or(self.deadline),
            ..self.clone()
        }
    }
}

impl Decoder {
    /// Does what [`Self::decode_batch_with`] does, and writes each frame's [`Self::soft_output`] to
    /// `soft`, which is as long as `llrs`.
    pub fn decode_soft<S: InputSample, T: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
        kind: SoftOutput,
        soft: &mut [T],
    ) -> Result<(), Error> {
        self.code().check_batch(reports.len(), llrs.len(), payloads.len())?;
        check_length("soft output", llrs.len(), soft.len())?;
        FrameOptions::check(options, reports.len())?;
        let (bits, bytes) = (self.code().transmitted_bits(), self.code().payload_bytes());
        let outputs = payloads.chunks_mut(bytes).zip(soft.chunks_mut(bits));
        for (frame, (llrs, (payload, soft))) in llrs.chunks(bits).zip(outputs).enumerate() {
            let own = options.get(frame).or(options.first()).copied().unwrap_or_default();
            reports[frame] = self.decode_with(llrs, payload, &own)?;
            self.soft_output(kind, soft)?;
        }
        Ok(())
    }
}

impl Constellation {
    /// Does [`Self::demap`] for frames of `frame_bits` bits that lie back to back.
    ///
    /// `n0` has one value for all the frames, one for each frame, or one for each symbol. If it is
    /// empty, each frame's noise is estimated.
    pub fn demap_frames<S: Sample>(
        &self,
        symbols: &[[f32; 2]],
        n0: &[f32],
        frame_bits: usize,
        llrs: &mut [S],
    ) -> Result<(), Error> {
        let frames = llrs.len().checked_div(frame_bits).unwrap_or(0);
        let frame_symbols = self.symbols_for(frame_bits);
        check_length("LLR", frames * frame_bits, llrs.len())?;
        check_length("symbol", frames * frame_symbols, symbols.len())?;
        if n0.len() > 1 && n0.len() != frames {
            check_length("n0", symbols.len(), n0.len())?;
        }
        (0..frames).try_for_each(|frame| {
            let own = frame * frame_symbols..(frame + 1) * frame_symbols;
            let noise = match *n0 {
                [] => Noise::Estimated,
                [for_all] => Noise::Stated(for_all),
                _ if n0.len() == frames => Noise::Stated(n0[frame]),
                _ => Noise::PerSymbol(&n0[own.clone()]),
            };
            self.demap(&symbols[own], noise, &mut llrs[frame * frame_bits..][..frame_bits])
        })
    }
}
