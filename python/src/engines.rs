//! The library's decoders behind one `Decoder`, and how a call's frames are spread over them.

use crate::{
    error::exception,
    llrs::Llr,
    watch::{Watch, for_a_turn},
};
use pyo3::prelude::*;
use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, Error, FrameOptions, Pool, PoolOptions, Report,
    SoftOutput,
};
use std::{process, sync::OnceLock};

/// With a larger budget the parts shrink, so that Ctrl-C is still heard soon.
const USUAL_ITERATIONS: usize = 200;
/// Fewer LLRs than this are not worth waking a thread for.
const POOL_BITS: usize = 1 << 16;
/// Fewer frames than this leave too many slots of a batch empty.
const BATCH_FRAMES: usize = 4;

/// Some frames, and the room for their results.
pub struct Frames<'a, T> {
    pub llrs: &'a [T],
    /// The LLRs of other transmissions of the same frames.
    pub copies: Vec<&'a [T]>,
    /// Empty, or one for all the frames, or one for each.
    pub options: &'a [FrameOptions],
    pub payloads: &'a mut [u8],
    pub reports: &'a mut [Report],
    pub soft_output: Option<(SoftOutput, &'a mut [f32])>,
}

impl<'a, T: Llr> Frames<'a, T> {
    /// Splits off the first `count` frames, or all that are left.
    fn take(&mut self, count: usize) -> Option<Self> {
        let left = self.reports.len();
        let count = count.min(left);
        let (llrs, bytes) = (self.llrs.len().checked_div(left)?, self.payloads.len() / left);
        Some(Self {
            llrs: self.llrs.split_off(..count * llrs)?,
            copies: self
                .copies
                .iter_mut()
                .filter_map(|copy| copy.split_off(..count * llrs))
                .collect(),
            options: match self.options.len() {
                0 | 1 => self.options,
                _ => self.options.split_off(..count)?,
            },
            payloads: self.payloads.split_off_mut(..count * bytes)?,
            reports: self.reports.split_off_mut(..count)?,
            soft_output: match &mut self.soft_output {
                Some((kind, values)) => Some((*kind, values.split_off_mut(..count * llrs)?)),
                None => None,
            },
        })
    }

    fn decode(mut self, decoder: &mut Decoder) -> Result<(), Error> {
        if !self.copies.is_empty() {
            return std::iter::from_fn(|| self.take(1)).try_for_each(|it| it.combine(decoder));
        }
        let (Self { llrs, payloads, reports, options, soft_output, .. }, mut room) =
            (self, Vec::new());
        let llrs = T::native(llrs, &mut room);
        match soft_output {
            Some((kind, soft)) => decoder.decode_soft(llrs, payloads, reports, options, kind, soft),
            None => decoder.decode_batch_with(llrs, payloads, reports, options),
        }
    }

    /// Decodes one frame from all its copies.
    fn combine(self, decoder: &mut Decoder) -> Result<(), Error> {
        let mut rooms = vec![Vec::new(); 1 + self.copies.len()];
        let copies = [self.llrs].into_iter().chain(self.copies).zip(&mut rooms);
        let copies: Vec<_> = copies.map(|(copy, room)| T::native(copy, room)).collect();
        let options = self.options.first().copied().unwrap_or_default();
        self.reports[0] = decoder.decode_copies(&copies, self.payloads, &options)?;
        self.soft_output.map_or(Ok(()), |(kind, values)| decoder.soft_output(kind, values))
    }
}

/// All but the decoder of single frames are made when they are first needed.
pub struct Engines {
    single: Decoder,
    batch: Option<Decoder>,
    /// With the process that has its threads.
    pool: Option<(u32, Pool)>,
    threads: usize,
}

impl Engines {
    pub fn new(code: &Code, options: &DecoderOptions, threads: usize) -> Result<Self, Error> {
        Ok(Self { single: Decoder::new(code, options)?, batch: None, pool: None, threads })
    }

    pub fn single(&self) -> &Decoder {
        &self.single
    }

    pub fn decode<T: Llr>(
        &mut self,
        py: Python,
        mut frames: Frames<T>,
        progress: Option<bool>,
    ) -> PyResult<()> {
        let total = frames.reports.len();
        if total <= 1 {
            return py.detach(|| frames.decode(&mut self.single)).map_err(exception);
        }
        let mut watch = Watch::new(progress);
        loop {
            py.detach(|| self.take_a_turn(&mut frames)).map_err(exception)?;
            match frames.reports.len() {
                0 => return Ok(()),
                left => watch.look(py, || format!("decoded {} of {total} frames", total - left))?,
            }
        }
    }

    fn take_a_turn<T: Llr>(&mut self, frames: &mut Frames<T>) -> Result<(), Error> {
        let (options, bits) = (self.single.options(), self.single.code().transmitted_bits());
        let is_bp = options.algorithm == Algorithm::Bp;
        let budget = frames.options.first().and_then(|own| own.max_iterations);
        let budget = budget.unwrap_or(options.max_iterations).max(USUAL_ITERATIONS);
        let most =
            if is_bp { self.single.preferred_batch() * USUAL_ITERATIONS / budget } else { 1 };
        let is_shared = self.threads > 1 && (frames.llrs.len() >= POOL_BITS || !is_bp);
        let is_plain = frames.soft_output.is_none() && frames.copies.is_empty();
        let is_batch = is_plain && frames.reports.len() >= BATCH_FRAMES;

        // Parts shrink toward the end, so that the threads finish together.
        let shares = if is_shared { 2 * self.threads } else { 1 };
        let least = (POOL_BITS / 2 / bits).max(1);
        let mut parts = std::iter::from_fn(|| {
            frames.take((frames.reports.len() / shares).max(least).min(most.max(1)))
        });
        let mut parts = for_a_turn(&mut parts);
        if !is_shared {
            let decoder = if is_batch { self.batch()? } else { &mut self.single };
            return parts.try_for_each(|part| part.decode(decoder));
        }
        let refusal = OnceLock::new();
        self.pool()?.for_each(parts, |decoder, part| {
            if let Err(error) = part.decode(decoder) {
                refusal.get_or_init(|| error);
            }
        })?;
        refusal.into_inner().map_or(Ok(()), Err)
    }

    fn batch_options(&self) -> DecoderOptions {
        let mut options = self.single.options().clone();
        options.batch = true;
        options
    }

    fn batch(&mut self) -> Result<&mut Decoder, Error> {
        let decoder = match self.batch.take() {
            Some(decoder) => decoder,
            None => Decoder::new(self.single.code(), &self.batch_options())?,
        };
        Ok(self.batch.insert(decoder))
    }

    fn pool(&mut self) -> Result<&mut Pool, Error> {
        let pool = match self.pool.take() {
            Some((owner, pool)) if owner == process::id() => pool,
            _ => {
                // Python programs often run several processes, so the system places the threads.
                let mut options = PoolOptions::default();
                (options.threads, options.pin) = (Some(self.threads), false);
                Pool::new(self.single.code(), &self.batch_options(), &options)?
            }
        };
        Ok(&mut self.pool.insert((process::id(), pool)).1)
    }
}
