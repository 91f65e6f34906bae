//! Arguments that several commands share.

use super::{files, say};
use crate::{
    Algorithm, Code, DecoderOptions, Isa, Mode, Pool, PoolOptions, Precision, Scale, Schedule,
    design::{Predictor, Request},
    error::check_count,
    limits,
    measure::machine,
};
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{
    ValueEnum,
    builder::{PossibleValue, PossibleValuesParser},
};
use std::{
    ops::RangeInclusive,
    path::{Path, PathBuf},
    time::Duration,
};

const MOST_LEVELS: usize = 1000;

#[derive(clap::Args)]
pub(super) struct CodeArg {
    /// A catalog name (see `qcpolar codes`) or a code file
    pub code: PathBuf,
}

/// A catalog name wins over a file of that name, so that it always means the same code.
pub(super) fn load_code(source: &Path) -> Result<Code> {
    let name = source.to_string_lossy();
    let named = Code::named(&name);
    if named.is_ok() || !source.exists() {
        return named.map_err(|error| anyhow!("there is no such file, and {error}"));
    }
    Code::from_toml(files::read_small(source)?).with_context(|| name.into_owned())
}

/// What to call a code in results.
pub(super) fn label(code: &Code, source: &Path) -> String {
    let stem = source.file_stem().unwrap_or_default().to_string_lossy();
    code.name().unwrap_or(&stem).to_owned()
}

/// An Eb/N0 at which the code works, for when the user names none.
pub(super) fn working_ebn0(code: &Code) -> f64 {
    // A code that was designed with its routes works a little above the first of them.
    if let Some(routes) =
        code.definition().routes.as_ref().filter(|_| code.definition().interleaved)
    {
        let margin_db = if routes.list.len() > 1 { 0.4 } else { 0.0 };
        return ((routes.list[0].ebn0_db() + margin_db) * 10.0).round() / 10.0;
    }
    let criterion = Request::default().criterion(code);
    let threshold = Predictor::new(code, criterion).threshold_db().unwrap_or(10.0);
    // Shorter codes have a wider waterfall.
    ((threshold + 40.0 / (code.transmitted_bits().max(256) as f64).sqrt()) * 10.0).round() / 10.0
}

#[derive(clap::Args)]
#[command(next_help_heading = "Decoder")]
pub(super) struct DecoderArgs {
    /// The algorithm
    #[arg(long, value_enum, default_value_t)]
    decoder: Algorithm,
    /// The list size of SCL, up to 256
    #[arg(long, value_name = "L", default_value_t = DecoderOptions::default().list)]
    list: usize,
    /// Min-sum updates for SC and SCL, in place of exact ones
    #[arg(long)]
    min_sum: bool,
    /// The order of BP's updates [default: routed, or what a resumed result recorded]
    #[arg(long, value_enum)]
    pub schedule: Option<Schedule>,
    /// The type of BP's messages
    #[arg(long, value_enum, value_delimiter = ',', default_value = "i8")]
    precision: Vec<Precision>,
    /// The most work for a frame, in whole iterations [default: the code's own budget, or 32]
    #[arg(long, value_name = "MAX")]
    iterations: Option<usize>,
    /// Run all the iterations on every frame
    #[arg(long)]
    no_early_stop: bool,
    /// The most time for a frame, in microseconds
    #[arg(long, value_name = "US", value_parser = within(0.0..=1e10))]
    deadline_us: Option<f64>,
    /// The mean iterations that a frame may take; what easy frames leave is saved for hard ones
    #[arg(long, value_name = "X")]
    pace: Option<f64>,
    /// Save the memory of a last attempt in finer arithmetic, and lose a few more frames
    #[arg(long)]
    no_fine_retry: bool,
    /// The instruction set
    #[arg(long, value_delimiter = ',', default_value = "auto", value_parser = isa_names())]
    isa: Vec<String>,
    /// Do not fill the vectors with several short frames
    #[arg(long)]
    no_batch: bool,
    /// Worker threads [default: 1; for `simulate`, one for each core]
    #[arg(long, value_name = "T", value_delimiter = ',', value_parser = thread_count)]
    pub threads: Vec<usize>,
}

const ALL_ISAS: &str = "all";

fn isa_names() -> PossibleValuesParser {
    let all =
        PossibleValue::new(ALL_ISAS).help("Each that this CPU has, for `bench` and `latency`");
    Isa::value_variants().iter().filter_map(Isa::to_possible_value).chain([all]).into()
}

impl DecoderArgs {
    /// Whether the number of instruction sets may be more than one on some CPU.
    pub fn sweeps_isas(&self) -> bool {
        self.isa.len() > 1 || self.isa[0] == ALL_ISAS
    }

    /// Each combination of the values that were listed. An instruction set that this CPU lacks is
    /// skipped, so that one script serves every machine.
    pub fn sweep_on_this_cpu(&self) -> Result<Vec<DecoderOptions>> {
        let (present, mut isas) = (machine::isas(), Vec::new());
        for name in &self.isa {
            isas.extend(if name == ALL_ISAS { present.clone() } else { vec![name.parse()?] });
        }
        let (kept, lacking): (Vec<_>, Vec<_>) =
            isas.into_iter().partition(|isa| *isa == Isa::Auto || present.contains(isa));
        if kept.is_empty() {
            // Checking these options gives the error.
            return self.sweep(&lacking);
        }
        lacking
            .iter()
            .for_each(|isa| say(format_args!("note: this CPU has no {isa}; skipping it")));
        self.sweep(&kept)
    }

    fn sweep(&self, isas: &[Isa]) -> Result<Vec<DecoderOptions>> {
        let is_list_decoder = matches!(self.decoder, Algorithm::Sc | Algorithm::Scl);
        ensure!(
            !self.min_sum || is_list_decoder,
            "--min-sum is for --decoder sc or scl; BP does not work with it"
        );
        let options = |precision, isa| DecoderOptions {
            algorithm: self.decoder,
            schedule: self.schedule.unwrap_or_default(),
            precision,
            isa,
            max_iterations: self.iterations.unwrap_or(DecoderOptions::default().max_iterations),
            use_code_budget: self.iterations.is_none(),
            early_stop: !self.no_early_stop,
            deadline: self.deadline_us.map(|us| Duration::from_secs_f64(us / 1e6)),
            pace: self.pace,
            fine_retry: !self.no_fine_retry,
            batch: !self.no_batch,
            list: self.list,
            min_sum: self.min_sum,
            ..DecoderOptions::default()
        };
        Ok(self
            .precision
            .iter()
            .flat_map(|&precision| isas.iter().map(move |&isa| options(precision, isa)))
            .collect())
    }

    /// The options, and the number of threads if one is given.
    pub fn single(&self) -> Result<(DecoderOptions, Option<usize>)> {
        ensure!(
            !self.sweeps_isas() && self.precision.len() == 1 && self.threads.len() <= 1,
            "only `bench` and `latency` take several values of --precision, --isa or --threads"
        );
        Ok((self.sweep(&[self.isa[0].parse()?])?.remove(0), self.threads.first().copied()))
    }
}

/// For the commands that make their own LLRs.
#[derive(clap::Args)]
pub(super) struct ScaleArg {
    /// With auto the decoder is not told the scale of the LLRs, and estimates it as on a link
    #[arg(long, value_name = "SCALE", default_value = "standard", value_parser = ["standard", "auto"])]
    llr_scale: String,
}

impl ScaleArg {
    pub fn apply(&self, options: DecoderOptions) -> DecoderOptions {
        let llr_scale = if self.llr_scale == "auto" { Scale::Auto } else { Scale::Standard };
        DecoderOptions { llr_scale, ..options }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Threads")]
pub(super) struct PoolArgs {
    /// The cores to pin the threads to, such as 0,2-5 [default: those of this process, if
    /// there is a thread for each]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = core_range)]
    cores: Vec<RangeInclusive<usize>>,
    /// Leave the threads unpinned
    #[arg(long, conflicts_with = "cores")]
    no_pin: bool,
    /// What the threads are for [default: throughput; for `latency` without --miss-share, latency]
    #[arg(long, value_enum)]
    pub mode: Option<Mode>,
}

impl PoolArgs {
    /// One thread, unless there is a count or a list of cores.
    pub fn options(&self, threads: Option<usize>) -> PoolOptions {
        let cores: Vec<usize> = self.cores.iter().cloned().flatten().collect();
        let threads = threads.or(cores.is_empty().then_some(1));
        let (pin, mode) = (!self.no_pin, self.mode.unwrap_or_default());
        PoolOptions { threads, cores, pin, mode, ..PoolOptions::default() }
    }
}

/// Starts workers, and says so if they could not be pinned.
pub(super) fn start_pool(
    code: &Code,
    decoding: &DecoderOptions,
    options: &PoolOptions,
) -> Result<Pool> {
    let pool = Pool::new(code, decoding, options)?;
    if !pool.refused_cores().is_empty() {
        say(format_args!(
            "warning: cannot pin to cores {:?}; those threads run unpinned",
            pool.refused_cores()
        ));
    }
    Ok(pool)
}

pub(super) fn thread_count(text: &str) -> Result<usize> {
    let count = text.parse()?;
    check_count("threads", count, limits::THREADS)?;
    Ok(count)
}

fn core_range(text: &str) -> Result<RangeInclusive<usize>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let (first, last): (u16, u16) = (first.parse()?, last.parse()?);
    ensure!(first <= last, "a range of cores must ascend");
    Ok(first.into()..=last.into())
}

/// A parser of numbers in `range`.
pub(super) fn within(
    range: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<f64> + Clone + Send + Sync {
    move |text| {
        let number = match text.split_once('/') {
            Some((above, below)) => above.trim().parse::<f64>()? / below.trim().parse::<f64>()?,
            None => text.trim().parse()?,
        };
        ensure!(range.contains(&number), "must be from {:?} to {:?}", range.start(), range.end());
        Ok(number)
    }
}

pub(super) const DECIBELS: RangeInclusive<f64> = -200.0..=200.0;

/// Values of an SNR or a probability.
#[derive(Clone, Debug)]
pub(super) struct Levels(pub Vec<f64>);

/// A parser of `X`, `FROM:STEP:TO`, or several of those with commas between.
pub(super) fn levels(
    range: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<Levels> + Clone + Send + Sync {
    let number = within(range);
    move |text| {
        let mut levels = Vec::new();
        for part in text.split(',') {
            let (from, step, to) = match part.split(':').collect::<Vec<_>>()[..] {
                [only] => (number(only)?, 1.0, number(only)?),
                [from, step, to] => (number(from)?, step.trim().parse()?, number(to)?),
                _ => bail!("expected X or FROM:STEP:TO"),
            };
            let steps = ((to - from) / step + 1e-9).floor();
            ensure!(
                step.is_finite() && steps.is_finite() && steps >= 0.0,
                "the step must lead from FROM to TO; the order is FROM:STEP:TO"
            );
            // NumPy's order is FROM:TO:STEP, and that reading of a slip gives the longer sweep.
            let is_swapped = to != 0.0 && ((step - from) / to + 1e-9).floor() > steps;
            if from != to && is_swapped {
                say(format_args!(
                    "warning: `{part}` is read as FROM:STEP:TO, so its points number {}; for steps of {to}, write {from}:{to}:{step}",
                    steps + 1.0
                ));
            } else if from != to && steps == 0.0 {
                say(format_args!("warning: `{part}` is read as FROM:STEP:TO, which is one point"));
            }
            ensure!(
                steps + (levels.len() as f64) < MOST_LEVELS as f64,
                "at most {MOST_LEVELS} points are supported"
            );
            levels.extend(
                (0..=steps as usize)
                    .map(|index| ((from + index as f64 * step) * 1e9).round() / 1e9 + 0.0),
            );
        }
        Ok(Levels(levels))
    }
}
