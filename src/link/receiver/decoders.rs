//! One thread's decoder for each code of a link.

use crate::{
    code::Code,
    error::Error,
    frame::{Algorithm, Compiled, Decoder, DecoderOptions, LlrSign, Scale},
    limits,
};
use std::sync::{Arc, OnceLock};

/// What the threads share.
struct Shared {
    options: DecoderOptions,
    codes: Vec<(Code, OnceLock<Result<Compiled, Error>>)>,
    /// Whether a decoder is only made when its first frame comes.
    is_lazy: bool,
}

pub(super) struct Decoders {
    shared: Arc<Shared>,
    own: Vec<Option<Decoder>>,
}

impl Decoders {
    pub fn new(codes: &[Code], options: &DecoderOptions, is_lazy: bool) -> Result<Self, Error> {
        codes.iter().try_for_each(|code| options.check(code))?;
        // The receiver keeps the pace itself, over all threads. A decoder's own never binds, and
        // only makes it count the retries in f32 at their true cost.
        let pace = (options.algorithm == Algorithm::Bp).then_some(limits::ITERATIONS as f64);
        let (llr_sign, llr_scale) = (LlrSign::PositiveIsZero, Scale::Auto);
        let options = DecoderOptions { llr_sign, llr_scale, batch: false, pace, ..options.clone() };
        let codes = codes.iter().map(|code| (code.clone(), OnceLock::new())).collect();
        Self::of(Arc::new(Shared { options, codes, is_lazy }))
    }

    /// Those of another thread.
    pub fn another(&self) -> Result<Self, Error> {
        Self::of(self.shared.clone())
    }

    fn of(shared: Arc<Shared>) -> Result<Self, Error> {
        let (count, is_lazy) = (shared.codes.len(), shared.is_lazy);
        let mut decoders = Self { own: vec![None; count], shared };
        if !is_lazy || count == 1 {
            (0..count).try_for_each(|code| decoders.get(code).map(drop))?;
        }
        Ok(decoders)
    }

    pub fn options(&self) -> &DecoderOptions {
        &self.shared.options
    }

    pub fn get(&mut self, code: usize) -> Result<&mut Decoder, Error> {
        Ok(match &mut self.own[code] {
            Some(decoder) => decoder,
            none => {
                let (code, compiled) = &self.shared.codes[code];
                let compiled = compiled.get_or_init(|| Compiled::new(code, &self.shared.options));
                none.insert(compiled.as_ref().map_err(Error::clone)?.decoder())
            }
        })
    }
}
