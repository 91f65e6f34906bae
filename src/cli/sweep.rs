//! The cases that `bench` and `latency` go through.

use super::{
    args::{
        DECIBELS, DecoderArgs, Levels, PoolArgs, ScaleArg, label, levels, load_code, working_ebn0,
    },
    progress, say,
    table::{self, Style},
};
use crate::{
    Mode, PoolOptions, Precision,
    measure::{Case, Frames, Row, machine},
};
use anyhow::Result;
use serde_json::Value;
use std::path::PathBuf;

/// For a command line that names no code.
const DEFAULT_CODE: &str = "r12-64k-v2";
const DEFAULT_LEVELS_DB: [f64; 4] = [1.0, 1.2, 1.5, 2.0];

#[derive(clap::Args)]
pub(super) struct Sweep {
    /// Catalog names or code files [default: r12-64k-v2, at 1, 1.2, 1.5 and 2 dB]
    #[arg(value_name = "CODE")]
    pub codes: Vec<PathBuf>,
    /// Eb/N0 in dB: X, FROM:STEP:TO or a list [default: a little above the waterfall]
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = levels(DECIBELS))]
    ebn0: Option<Levels>,
    /// The type of the input LLRs [default: that of --precision]
    #[arg(long, value_enum)]
    llr: Option<Precision>,
    #[command(flatten)]
    scale: ScaleArg,
    /// The memory for distinct noisy frames, in MiB [default: 32 for `bench`, 256 for `latency`]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u16).range(1..=16384))]
    memory: Option<u16>,
    /// The seed of the frames
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    pub style: Style,
    #[command(flatten)]
    decoder: DecoderArgs,
    #[command(flatten)]
    pool: PoolArgs,
}

impl Sweep {
    /// Each combination of the values that were listed. All are checked before any is measured.
    pub fn cases(&self, default_mode: Mode) -> Result<Vec<Case>> {
        let (decoders, pools) = (self.decoder.sweep_on_this_cpu()?, self.pools(default_mode));
        let default = [PathBuf::from(DEFAULT_CODE)];
        let mut cases = Vec::new();
        for source in if self.codes.is_empty() { &default } else { &self.codes[..] } {
            let code = load_code(source)?;
            decoders.iter().try_for_each(|decoding| decoding.check(&code))?;
            let levels = match &self.ebn0 {
                Some(levels) => levels.0.clone(),
                None if self.codes.is_empty() => DEFAULT_LEVELS_DB.into(),
                None => vec![working_ebn0(&code)],
            };
            for ebn0_db in levels {
                for decoding in &decoders {
                    cases.extend(pools.iter().map(|pool| Case {
                        name: label(&code, source),
                        code: code.clone(),
                        ebn0_db,
                        llr: self.llr.unwrap_or(decoding.precision),
                        decoding: self.scale.apply(decoding.clone()),
                        pool: pool.clone(),
                    }));
                }
            }
        }
        Ok(cases)
    }

    fn pools(&self, default_mode: Mode) -> Vec<PoolOptions> {
        let mode = self.pool.mode.unwrap_or(default_mode);
        let counts = self.decoder.threads.iter().copied().map(Some);
        let pools: Vec<_> = (counts.chain(self.decoder.threads.is_empty().then_some(None)))
            .map(|threads| PoolOptions { mode, ..self.pool.options(threads) })
            .collect();
        let mut listed = pools[0].cores.clone();
        let most = self.decoder.threads.iter().copied().max().unwrap_or(listed.len());
        listed.sort_unstable();
        listed.dedup();
        let cores = if listed.is_empty() { machine::cores() } else { listed.len() };
        if most > cores {
            say(format_args!(
                "warning: there are more threads ({most}) than cores ({cores}), so they take turns"
            ));
        }
        pools
    }

    /// As many frames as the memory holds, up to `most`.
    pub fn frames(&self, case: &Case, default_mib: u16, most: usize) -> Frames {
        let mib = usize::from(self.memory.unwrap_or(default_mib));
        case.frames(mib.saturating_mul(1 << 20), most, self.seed)
    }

    /// Whether the result is one row on every CPU, so that its JSON is an object and not a list.
    pub fn is_single(&self, rows: usize) -> bool {
        rows == 1 && !self.decoder.sweeps_isas()
    }

    /// The rows as JSON or CSV, if one of those was asked for.
    pub fn data(&self, rows: &[Row]) -> Result<Option<String>> {
        let values: Vec<Value> = rows.iter().cloned().map(Value::from).collect();
        Ok(match self.style {
            Style { json: true, .. } if self.is_single(rows.len()) => {
                Some(table::json(&values[0])?)
            }
            Style { json: true, .. } => Some(table::json(&values)?),
            Style { csv: true, .. } => Some(table::csv(&values)?),
            _ => None,
        })
    }
}

/// Measures each case, with a progress bar.
pub(super) fn each(cases: &[Case], measure: &mut dyn FnMut(&Case) -> Result<()>) -> Result<()> {
    let bar = progress::task_bar();
    bar.set_length(cases.len() as u64);
    for case in cases {
        bar.set_message(table::plain(&case.name));
        measure(case)?;
        bar.inc(1);
    }
    Ok(())
}
