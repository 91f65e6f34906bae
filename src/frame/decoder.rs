//! LLRs to a checked payload.

use super::{
    Compiled, DecoderOptions, FrameOptions, Isa, Pace, Phase, Probe, Report, Scale, Status,
    bp::{Batch, Single, Task},
    diagnosis::{Meter, are_hard_bits},
    reference::ReferenceDecoder,
    report::Probes,
};
use crate::{
    code::Code,
    decode::{InputSample, Llrs, Sample, SampleType, Scratch, SoftRequest},
    error::{Error, check_length},
    named::{debug_by, named},
};
use qcpolar_kernels::Team;
use std::{slice, time::Instant};

/// Which LLRs [`Decoder::soft_output`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SoftOutput {
    /// All that is known of each bit.
    Posterior,
    /// The posterior without the bit's own input, for an iterative demapper or equalizer.
    Extrinsic,
}

named!(SoftOutput, "soft output": Posterior = "posterior", Extrinsic = "extrinsic");

impl Compiled {
    /// A decoder whose memory the calling thread touches first.
    pub fn decoder(&self) -> Decoder {
        self.decoder_with(None)
    }

    /// `scratch` has [`Self::scratch_bytes`] bytes.
    pub fn decoder_in(&self, scratch: Scratch) -> Decoder {
        self.decoder_with(Some(scratch))
    }

    fn decoder_with(&self, scratch: Option<Scratch>) -> Decoder {
        let mut batch = None;
        let core = match &self.bp {
            Some(plans) => {
                let decoders = plans.decoders(&self.options, &self.encoder, scratch);
                batch = decoders.1.map(Box::new);
                Core::Bp(Box::new(decoders.0))
            }
            None => {
                let plan = self.plan_to_follow.as_deref();
                Core::Reference(Box::new(ReferenceDecoder::new(&self.encoder, &self.options, plan)))
            }
        };
        let meter = self.options.measure_channel.then(|| Meter::new(self.encoder.clone()));
        let mut decoder = Decoder { compiled: self.clone(), core, batch, meter, last_frame: None };
        if self.bp.is_some() {
            decoder.warm_up();
        }
        if let (Core::Bp(bp), Some(pace)) = (&mut decoder.core, self.options.pace) {
            bp.pace = Some(Pace::new(pace, self.options.max_iterations));
        }
        decoder
    }
}

enum Core {
    Bp(Box<Single>),
    Reference(Box<ReferenceDecoder>),
}

/// Decodes frames of one code: a shared, immutable plan, and scratch memory of its own.
///
/// Decoding allocates nothing, takes no lock and does not panic. For another thread, clone it.
pub struct Decoder {
    compiled: Compiled,
    core: Core,
    batch: Option<Box<Batch>>,
    meter: Option<Meter>,
    /// The outcome and the scale of the last call, if that was of one frame.
    last_frame: Option<(Report, Scale)>,
}

debug_by!(Decoder: code, isa, options);

impl Clone for Decoder {
    fn clone(&self) -> Self {
        self.compiled.decoder()
    }
}

impl Decoder {
    /// Compiles `code`. It starts no thread.
    pub fn new(code: &Code, options: &DecoderOptions) -> Result<Self, Error> {
        Ok(Compiled::new(code, options)?.decoder())
    }

    /// The code that it decodes.
    pub fn code(&self) -> &Code {
        self.compiled.code()
    }

    /// The instruction set that it runs on.
    pub fn isa(&self) -> Isa {
        self.compiled.isa()
    }

    /// Its options, with the schedule and the budget that they mean for its code.
    pub fn options(&self) -> &DecoderOptions {
        &self.compiled.options
    }

    /// How many frames make a call long enough to run at full speed.
    pub fn preferred_batch(&self) -> usize {
        self.compiled.frames_per_call()
    }

    /// The general call: any type of sample, any number of frames, and options for each.
    ///
    /// It decodes one frame for each element of `reports`. A frame is [`Code::transmitted_bits`]
    /// LLRs and [`Code::payload_bytes`] bytes, and the frames lie back to back. `options` is empty,
    /// or has one entry for all the frames, or one for each.
    ///
    /// A frame that fails is no error: its report says so, and its payload is the best guess.
    pub fn decode_batch_with<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
    ) -> Result<(), Error> {
        self.decode_frames(llrs, payloads, reports, options, Probes(None))
    }

    /// [`Self::decode_batch_with`] for one frame, with the decoder's own options.
    pub fn decode<S: Sample>(&mut self, llrs: &[S], payload: &mut [u8]) -> Result<Report, Error> {
        self.decode_with(llrs, payload, &FrameOptions::default())
    }

    /// [`Self::decode_batch_with`] for one frame.
    pub fn decode_with<S: InputSample>(
        &mut self,
        llrs: &[S],
        payload: &mut [u8],
        options: &FrameOptions,
    ) -> Result<Report, Error> {
        let mut report = [Report::default()];
        self.decode_batch_with(llrs, payload, &mut report, slice::from_ref(options))?;
        Ok(report[0])
    }

    /// [`Self::decode_batch_with`] with the decoder's own options.
    pub fn decode_batch<S: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
    ) -> Result<(), Error> {
        self.decode_batch_with(llrs, payloads, reports, &[])
    }

    pub(crate) fn decode_probed<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
        probe: &mut dyn Probe,
    ) -> Result<(), Error> {
        self.decode_frames(llrs, payloads, reports, options, Probes(Some(probe)))
    }

    fn decode_frames<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        frame_options: &[FrameOptions],
        mut probes: Probes,
    ) -> Result<(), Error> {
        let Compiled { scaler, options, encoder, .. } = &self.compiled;
        let (bits, bytes) = (encoder.code().transmitted_bits(), encoder.code().payload_bytes());
        encoder.code().check_batch(reports.len(), llrs.len(), payloads.len())?;
        FrameOptions::check(frame_options, reports.len())?;
        frame_options.iter().try_for_each(|own| options.for_frame(own).check_limits_apply())?;
        let is_single = reports.len() == 1;
        self.last_frame = None;
        let options_of = |index: usize| {
            let own = frame_options.get(index).or(frame_options.first());
            let mut options = options.for_frame(&own.copied().unwrap_or_default());
            if options.llr_scale == Scale::Standard && S::STANDARD_STEPS.is_none() {
                options.llr_scale = Scale::Auto;
            }
            options
        };
        let has_deadline =
            options.deadline.is_some() || frame_options.iter().any(|it| it.deadline.is_some());
        let batch = self.batch.as_mut().filter(|batch| batch.suits(reports.len()) && !has_deadline);
        let is_batched = batch.is_some();
        if let Some(batch) = batch {
            let source = |index: usize| {
                let (llrs, options) = (&llrs[index * bits..][..bits], options_of(index));
                (Llrs::of(llrs), scaler.gain(llrs, options.llr_scale), options.max_iterations)
            };
            batch.decode((&source, bytemuck::cast_slice(llrs)), payloads, reports, &mut probes);
        }
        for (index, (payload, report)) in payloads.chunks_exact_mut(bytes).zip(reports).enumerate()
        {
            let (llrs, later) = llrs[index * bits..].split_at(bits);
            if !is_batched || report.iterations == 0 {
                let options = options_of(index);
                let started = options.deadline.map(|_| Instant::now());
                if encoder.interleaver.is_some() && S::TYPE == SampleType::I8 {
                    read_in_order(bytemuck::cast_slice(llrs));
                }
                let gain = scaler.gain(llrs, options.llr_scale);
                *report = match &mut self.core {
                    Core::Bp(bp) => {
                        let ahead = bytemuck::cast_slice(&later[..later.len().min(bits)]);
                        let task =
                            Task { llrs: Llrs::of(llrs), gain, options: &options, started, ahead };
                        bp.decode(task, payload, &mut probes)
                    }
                    Core::Reference(reference) => {
                        let report = reference.decode(Llrs::of(llrs), gain, payload);
                        probes.iterated(1.0);
                        probes.ended(Phase::Iteration);
                        report
                    }
                };
            }
            if report.status == Status::Unchecked && are_hard_bits(llrs) {
                report.status = Status::Failed;
            }
            if let Some(meter) = &mut self.meter {
                meter.measure(llrs, scaler.sign, payload, report);
            }
            self.last_frame = is_single.then(|| (*report, options_of(0).llr_scale));
        }
        Ok(())
    }

    /// Decodes a little, so that the system maps the buffers now and not during the first frame.
    fn warm_up(&mut self) {
        let (llrs, mut payload) =
            (vec![0i8; self.code().transmitted_bits()], vec![0; self.code().payload_bytes()]);
        let briefly = FrameOptions { max_iterations: Some(1), ..FrameOptions::default() };
        let _ = self.decode_with(&llrs, &mut payload, &briefly);
        self.forget_last_frame();
    }

    /// Soft output is then refused until the next single frame.
    pub(crate) fn forget_last_frame(&mut self) {
        self.last_frame = None;
    }

    /// Writes an LLR for each transmitted bit of the frame that [`Self::decode`] took last.
    ///
    /// If that frame was ok, the signs of the posterior are its codeword: a bit that the outer
    /// code overruled, or that was not yet settled, gets the right sign and the least magnitude.
    pub fn soft_output<S: Sample>(
        &mut self,
        kind: SoftOutput,
        llrs: &mut [S],
    ) -> Result<(), Error> {
        let code = self.compiled.code();
        check_length("soft output", code.transmitted_bits(), llrs.len())?;
        let (Core::Bp(bp), Some((report, scale))) = (&mut self.core, self.last_frame) else {
            return Err(Error::NoSoftOutput);
        };
        let gain = self.compiled.scaler.fixed_gain::<S>(scale);
        let (codeword, engine) = bp.last_frame(report.is_ok());
        let is_extrinsic = kind == SoftOutput::Extrinsic;
        engine.soft_output(SoftRequest { codeword, is_extrinsic, gain }, llrs);
        Ok(())
    }

    /// Lets `team` share the long steps of each frame.
    pub(crate) fn set_team(&mut self, team: Box<dyn Team>) {
        if let Core::Bp(bp) = &mut self.core {
            bp.set_team(team);
        }
    }
}

/// Brings a frame into the cache, as far as the hints during the one before have not. The deinterleaver reads in an order
/// that the CPU cannot foresee, which from memory takes several times as long.
fn read_in_order(frame: &[u8]) {
    std::hint::black_box(frame.iter().step_by(64).fold(0, |all, byte| all | byte));
}
