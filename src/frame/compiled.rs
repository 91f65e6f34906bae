//! A code, prepared once for any number of decoders.

use super::{Algorithm, DecoderOptions, Encoder, Isa, bp::Plans, scale::Scaler};
use crate::{
    code::Code,
    decode::{Plan, Schedule},
    error::Error,
};
use std::sync::Arc;

/// What the decoders of one code and one set of options share.
#[derive(Clone)]
pub(crate) struct Compiled {
    pub(super) options: DecoderOptions,
    pub(super) scaler: Scaler,
    pub(super) encoder: Encoder,
    /// Absent for the reference decoders.
    pub(super) bp: Option<Plans>,
    /// For plain BP on a routed schedule.
    pub(super) plan_to_follow: Option<Arc<Plan>>,
}

impl Compiled {
    pub fn new(code: &Code, options: &DecoderOptions) -> Result<Self, Error> {
        let options = options.for_code(code);
        let shape = options.shape(code)?;
        let bp = (options.algorithm == Algorithm::Bp).then(|| Plans::new(code, &options, shape));
        let follows =
            options.algorithm == Algorithm::PlainBp && options.schedule == Schedule::Routed;
        let plan_to_follow = follows.then(|| Arc::new(Plan::new(code, shape)));
        let (scaler, encoder) = (Scaler::new(code, &options), Encoder::new(code));
        Ok(Self { options, scaler, encoder, bp, plan_to_follow })
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.bp.as_ref().map(|plans| &plans.main)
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

    /// How many frames make a call that is worth waking a thread for.
    pub fn frames_per_call(&self) -> usize {
        let bits = if self.plan().is_some() { 1 << 20 } else { 1 << 14 };
        (bits / self.code().transmitted_bits()).clamp(1, 4096)
    }

    /// How many frames share the vectors in a batch.
    pub fn slots(&self) -> usize {
        self.bp.as_ref().map_or(1, Plans::slots)
    }

    pub fn scratch_bytes(&self) -> usize {
        self.bp.as_ref().map_or(0, Plans::scratch_bytes)
    }
}
