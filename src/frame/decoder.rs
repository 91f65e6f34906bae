//! LLRs to a checked payload.

use super::{
    Algorithm, DecoderOptions, Encoder, FrameOptions, Isa, Phase, Probe, Report, Scale, Status,
    checker::Checker, diagnosis::are_hard_bits, frame_options::CallOptions, guide::Guide,
    iterative::Iterative, meter::Meter, reference::ReferenceDecoder, scale::Scaler,
};
use crate::{
    code::Code,
    decode::{Engine, InputSample, Plan, Sample, Schedule, Scratch, SoftRequest, Sweeper},
    encode::Unlabeler,
    error::{Error, check_length},
    named::{debug_by, named},
};
use std::{slice, sync::Arc};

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

/// What the decoders of one code and one set of options share.
#[derive(Clone)]
pub(crate) struct Compiled {
    options: DecoderOptions,
    scaler: Scaler,
    encoder: Encoder,
    /// Absent for the reference decoders.
    bp: Option<(Arc<Plan>, Arc<Guide>, Unlabeler)>,
    /// For plain BP on a routed schedule.
    plan_to_follow: Option<Arc<Plan>>,
}

impl Compiled {
    /// If the decoder `has_team`, the plan lets threads share a frame, provided that this pays.
    pub fn new(code: &Code, options: &DecoderOptions, has_team: bool) -> Result<Self, Error> {
        let options = options.for_code(code);
        let shape = options.shape(code, has_team)?;
        let bp = (options.algorithm == Algorithm::Bp).then(|| {
            let plan = Plan::new(code, shape);
            let guide = Guide::new(code, &plan);
            (Arc::new(plan), Arc::new(guide), Unlabeler::new(code.graph()))
        });
        let follows =
            options.algorithm == Algorithm::PlainBp && options.schedule == Schedule::Routed;
        let plan_to_follow = follows.then(|| Arc::new(Plan::new(code, shape)));
        let (scaler, encoder) = (Scaler::new(code, &options), Encoder::new(code));
        Ok(Self { options, scaler, encoder, bp, plan_to_follow })
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.bp.as_ref().map(|(plan, ..)| plan)
    }

    pub fn options(&self) -> &DecoderOptions {
        &self.options
    }

    pub fn code(&self) -> &Code {
        self.encoder.code()
    }

    pub fn isa(&self) -> Isa {
        self.plan().map_or(Isa::Scalar, |plan| Isa::of(plan.shape.backend))
    }

    /// How many frames make a call long enough to keep the slots of a batch full, and to be worth
    /// waking a thread for.
    pub fn frames_per_call(&self) -> usize {
        let bits = match self.plan() {
            Some(plan) if plan.shape.slots > 1 => 1 << 20,
            Some(_) => 1 << 19,
            None => 1 << 14,
        };
        (bits / self.code().transmitted_bits()).clamp(1, 4096)
    }

    pub fn scratch_bytes(&self) -> usize {
        self.plan().map_or(0, |plan| plan.scratch_bytes())
    }

    /// A decoder whose memory the calling thread touches first.
    pub fn decoder(&self) -> Decoder {
        self.decoder_in(Scratch::owned(self.scratch_bytes()))
    }

    /// `scratch` has [`Self::scratch_bytes`] bytes.
    pub fn decoder_in(&self, scratch: Scratch) -> Decoder {
        let core = match self.bp.clone() {
            Some((plan, guide, unlabeler)) => {
                let interleaver = self.encoder.interleaver.clone();
                let engine = Engine::new(plan, self.code().transmitted(), interleaver, scratch);
                let checker = Checker::new(self.encoder.clone(), unlabeler);
                Core::Bp(Box::new(Iterative::new(&self.options, guide, engine, checker)))
            }
            None => {
                let plan = self.plan_to_follow.as_deref();
                Core::Reference(Box::new(ReferenceDecoder::new(&self.encoder, &self.options, plan)))
            }
        };
        let meter = self.options.measure_channel.then(|| Meter::new(self.encoder.clone()));
        let mut decoder = Decoder { compiled: self.clone(), core, meter, last_frame: None };
        if self.bp.is_some() {
            decoder.warm_up();
        }
        decoder
    }
}

enum Core {
    Bp(Box<Iterative>),
    Reference(Box<ReferenceDecoder>),
}

/// Decodes frames of one code: a shared, immutable plan, and scratch memory of its own.
///
/// Decoding allocates nothing, takes no lock and does not panic. For another thread, clone it.
pub struct Decoder {
    compiled: Compiled,
    core: Core,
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
        Ok(Compiled::new(code, options, false)?.decoder())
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

    /// Decodes [`Code::transmitted_bits`] LLRs into [`Code::payload_bytes`] bytes.
    ///
    /// A frame that fails is no error: the report says so, and `payload` has the best guess.
    pub fn decode<S: Sample>(&mut self, llrs: &[S], payload: &mut [u8]) -> Result<Report, Error> {
        self.decode_with(llrs, payload, &FrameOptions::default())
    }

    /// Like [`Self::decode`], with settings for this frame alone, and for more types of input.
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

    /// Decodes one frame for each element of `reports`. The frames lie back to back in `llrs` and
    /// in `payloads`. See [`DecoderOptions::batch`].
    pub fn decode_batch<S: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
    ) -> Result<(), Error> {
        self.decode_batch_with(llrs, payloads, reports, &[])
    }

    /// Like [`Self::decode_batch`]. `options` is empty, or has one entry for all the frames, or one
    /// for each.
    pub fn decode_batch_with<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
    ) -> Result<(), Error> {
        self.decode_probed(llrs, payloads, reports, options, &mut ())
    }

    pub(crate) fn decode_probed<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
        probe: &mut impl Probe,
    ) -> Result<(), Error> {
        self.code().check_batch(reports.len(), llrs.len(), payloads.len())?;
        FrameOptions::check(options, reports.len())?;
        let (scaler, code) = (&self.compiled.scaler, self.compiled.code());
        let options = CallOptions { decoder: &self.compiled.options, frames: options };
        if let Core::Bp(bp) = &mut self.core {
            bp.decode((options, scaler), llrs, payloads, reports, probe);
        }
        let frames = llrs
            .chunks_exact(code.transmitted_bits())
            .zip(payloads.chunks_exact_mut(code.payload_bytes()));
        for (frame, ((llrs, payload), report)) in frames.zip(&mut *reports).enumerate() {
            if let Core::Reference(reference) = &mut self.core {
                let gain = scaler.gain(llrs, options.of_frame::<S>(frame).llr_scale);
                *report = reference.decode(llrs, gain, payload);
                probe.iterated(1.0);
                probe.ended(Phase::Iteration);
            }
            if report.status == Status::Unchecked && are_hard_bits(llrs) {
                report.status = Status::Failed;
            }
            if let Some(meter) = &mut self.meter {
                meter.measure(llrs, scaler.sign, payload, report);
            }
        }
        self.last_frame = match *reports {
            [report] => Some((report, options.of_frame::<S>(0).llr_scale)),
            _ => None,
        };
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

    /// Hands the iterations to `sweeper`, which runs this decoder's plan.
    pub(crate) fn set_sweeper(&mut self, sweeper: Box<dyn Sweeper>) {
        if let Core::Bp(bp) = &mut self.core {
            bp.set_sweeper(sweeper);
        }
    }
}
