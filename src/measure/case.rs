//! What one row of results is measured on.

use super::{Frames, Row, value_name};
use crate::{
    code::Code,
    decode::Precision,
    frame::{Algorithm, DecoderOptions, Scale},
    runtime::{Pool, PoolOptions},
    simulate::Counts,
};

#[derive(Clone)]
pub(crate) struct Case {
    pub name: String,
    pub code: Code,
    pub ebn0_db: f64,
    /// The type of the input.
    pub llr: Precision,
    pub decoding: DecoderOptions,
    pub pool: PoolOptions,
}

impl Case {
    /// As many frames as fit into `bytes`, up to `most`, and at least one.
    pub fn frames(&self, bytes: usize, most: usize, seed: u64) -> Frames {
        let sample_bytes = if self.llr == Precision::F32 { size_of::<f32>() } else { 1 };
        let fitting = bytes / (self.code.transmitted_bits() * sample_bytes);
        Frames::new(&self.code, self.ebn0_db, self.llr, fitting.min(most).max(1), seed)
    }

    /// The settings, with the choices that `pool` has made.
    pub(super) fn settings(&self, pool: &Pool) -> Row {
        Row::default()
            .with("code", &*self.name)
            .with("ebn0_db", self.ebn0_db)
            .with("decoder", value_name(&self.decoding.algorithm))
            .with("schedule", value_name(&pool.compiled().options().schedule))
            .with("precision", value_name(&self.decoding.precision))
            .with("llr", value_name(&self.llr))
            .with("isa", pool.isa().name())
            .with("threads", pool.threads())
            .with("mode", value_name(&self.pool.mode))
            .with("options", self.other_flags())
            .with("transmitted_bits", self.code.transmitted_bits())
            .with("rate", self.code.rate())
    }

    /// The flags that have no key of their own, as they would be typed.
    fn other_flags(&self) -> String {
        let options = &self.decoding;
        let flag = |is_given: bool, text: &str| is_given.then(|| text.to_owned());
        let flags = [
            flag(options.llr_scale == Scale::Auto, "--llr-scale auto"),
            flag(!options.batch, "--no-batch"),
            flag(!options.use_code_budget, &format!("--iterations {}", options.max_iterations)),
            flag(!options.early_stop, "--no-early-stop"),
            options.deadline.map(|time| format!("--deadline-us {}", time.as_nanos() as f64 / 1e3)),
            options.pace.map(|pace| format!("--pace {pace}")),
            flag(!options.fine_retry, "--no-fine-retry"),
            flag(options.algorithm == Algorithm::Scl, &format!("--list {}", options.list)),
            flag(options.min_sum, "--min-sum"),
        ];
        flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// The errors and the work of some frames, of which `distinct` differ.
    pub(super) fn errors(&self, counts: &Counts, distinct: u64) -> Row {
        Row::default()
            .with("distinct_frames", distinct)
            .with("fer", counts.per_frame(counts.frame_errors))
            .with("ber", counts.per_frame(counts.bit_errors) / self.code.payload_bits() as f64)
            .with("undetected_errors", counts.undetected_errors)
            .with("mean_iterations", counts.per_frame(counts.iterations))
            .with("mean_work", counts.mean_work(self.code.transmitted_bits()))
    }
}
