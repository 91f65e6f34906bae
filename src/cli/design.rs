//! `qcpolar design`

use super::{
    args::{DECIBELS, thread_count, within},
    files, progress, say,
};
use crate::{
    Code, Schedule,
    code::Definition,
    design::{Construction, Objective, Outer, Predictor, Request, Size, girth, read_reliability},
    error::check_count,
    limits,
};
use anyhow::{Context, Result, bail, ensure};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// A search guided by P-EXIT, for BP
    Pexit,
    /// Gaussian approximation at --ebn0: a standard polar code, for SC and SCL
    #[value(alias = "gaussian")]
    Ga,
    /// Beta expansion: a standard polar code, for SC and SCL
    Beta,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Goal {
    /// The lowest Eb/N0 that reaches --target-ber
    Threshold,
    /// The fewest row updates times iterations at --ebn0
    Work,
}

/// Design a code, and write its file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qcpolar design --stages 8 --lifting 256 --rate 0.5 -o bare.toml
  qcpolar design --payload-bytes 188 --transmitted-bits 3000 -o modem.toml
  qcpolar design --construction ga --ebn0 2 --stages 12 --info-bits 2048 -o standard.toml")]
pub(super) struct Args {
    /// n: the code has 2^n rows
    #[arg(long)]
    stages: Option<usize>,
    /// Q: the bits in a row
    #[arg(long)]
    lifting: Option<usize>,
    /// Any length; what is left of 2^n Q is shortened or punctured
    #[arg(long, value_name = "BITS")]
    transmitted_bits: Option<usize>,
    /// The rate of the polar code, such as 0.5 or 5/6 [default: 1/2]
    #[arg(long, value_parser = within(1e-6..=1.0), group = "size")]
    rate: Option<f64>,
    /// The payload in bits
    #[arg(long, value_name = "K", group = "size")]
    info_bits: Option<usize>,
    /// The payload in bytes; implies --modem
    #[arg(long, value_name = "BYTES", group = "size")]
    payload_bytes: Option<usize>,
    /// Add a CRC-32 and a suitable BCH code
    #[arg(long)]
    modem: bool,
    /// Add a CRC-32 and a BCH code that corrects this many errors
    #[arg(long, value_name = "T")]
    bch: Option<usize>,
    /// Add a CRC-32 alone
    #[arg(long, conflicts_with_all = ["bch", "modem"])]
    crc: bool,
    /// Send the message unchanged in the information rows
    #[arg(long)]
    systematic: bool,
    /// How to choose the frozen rows
    #[arg(long, value_enum, default_value = "pexit")]
    construction: Method,
    /// Take the frozen rows from an AFF3CT reliability file
    #[arg(long, value_name = "FILE", conflicts_with = "construction")]
    reliability: Option<PathBuf>,
    /// What the search makes least
    #[arg(long, value_enum, default_value = "threshold")]
    objective: Goal,
    /// The Eb/N0 of --objective work and of --construction ga
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = within(DECIBELS))]
    ebn0: Option<f64>,
    #[command(flatten)]
    criterion: CriterionArgs,
    /// Prune units until this fraction of them is gone
    #[arg(long, value_name = "FRACTION", default_value_t = 0.0, value_parser = within(0.0..=1.0))]
    prune: f64,
    /// Independent runs of the search
    #[arg(long, default_value_t = Request::default().restarts)]
    restarts: usize,
    /// Scales the length of each run
    #[arg(long, default_value_t = 1.0, value_parser = within(1e-3..=1e3))]
    effort: f64,
    /// The same seed gives the same code, on any CPU and at any thread count
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// [default: one for each core]
    #[arg(long, value_name = "T", value_parser = thread_count)]
    threads: Option<usize>,
    /// A name to record in the file
    #[arg(long)]
    name: Option<String>,
    /// The code file [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(super) struct CriterionArgs {
    /// The schedule that P-EXIT follows
    #[arg(long, value_enum, default_value_t)]
    schedule: Schedule,
    /// The iterations that P-EXIT allows [default: 12; 6 for a short modem code; 32 for round-robin]
    #[arg(long, value_name = "MAX")]
    iterations: Option<usize>,
    /// The BER that counts as decoded [default: 1e-5, or what a BCH code easily corrects]
    #[arg(long, value_name = "BER", value_parser = within(1e-12..=0.2))]
    target_ber: Option<f64>,
}

impl CriterionArgs {
    /// The default request, with this criterion.
    pub fn request(&self) -> Result<Request> {
        check_count("iterations", self.iterations.unwrap_or(1), limits::ITERATIONS)?;
        let Self { schedule, iterations, target_ber } = *self;
        Ok(Request { schedule, iterations, target_ber, ..Request::default() })
    }
}

impl Args {
    fn construction(&self) -> Result<Construction> {
        let is_searched = self.construction == Method::Pexit && self.reliability.is_none();
        ensure!(
            is_searched || self.objective == Goal::Threshold,
            "--objective is for --construction pexit"
        );
        Ok(match (&self.reliability, self.construction, self.objective, self.ebn0) {
            (Some(path), .., None) => Construction::Order(
                read_reliability(&files::read_small(path)?)
                    .with_context(|| path.display().to_string())?,
            ),
            (None, Method::Beta, _, None) => Construction::Beta,
            (None, Method::Ga, _, Some(ebn0_db)) => Construction::Gaussian { ebn0_db },
            (None, Method::Pexit, Goal::Threshold, None) => {
                Construction::Search(Objective::Threshold)
            }
            (None, Method::Pexit, Goal::Work, Some(ebn0_db)) => {
                Construction::Search(Objective::Work { ebn0_db })
            }
            _ => bail!(
                "--objective work and --construction ga need --ebn0, and nothing else takes it"
            ),
        })
    }

    fn request(&self) -> Result<Request> {
        check_count("restarts", self.restarts, 10_000)?;
        let construction = self.construction()?;
        let mut stages = self.stages;
        if let Construction::Order(order) = &construction {
            let most = order.len().ilog2() as usize;
            ensure!(
                stages.is_none_or(|stages| stages <= most),
                "the reliability file is for at most {most} stages"
            );
            stages = stages.or(Some(most));
        }
        let payload_bits =
            self.info_bits.or(self.payload_bytes.map(|bytes| bytes.saturating_mul(8)));
        let bch_errors = self.bch.or(self.crc.then_some(0));
        let is_modem = self.modem || bch_errors.is_some() || self.payload_bytes.is_some();
        let Self { lifting, transmitted_bits, systematic, prune, restarts, effort, seed, .. } =
            *self;
        Ok(Request {
            size: payload_bits.map_or(Size::Rate(self.rate.unwrap_or(0.5)), Size::PayloadBits),
            outer: if is_modem { Outer::Modem(bch_errors) } else { Outer::None },
            stages,
            lifting,
            transmitted_bits,
            systematic,
            construction,
            prune,
            restarts,
            effort,
            seed,
            ..self.criterion.request()?
        })
    }
}

/// This command line, without the options that do not change the code.
fn recipe() -> String {
    let mut words = vec!["qcpolar".to_owned()];
    let mut given =
        std::env::args_os().skip(1).map(|word| super::table::plain(&word.to_string_lossy()));
    while let Some(word) = given.next() {
        let ignored = ["-o", "--output", "--threads", "--name"];
        if ignored.contains(&word.as_str()) {
            given.next();
        } else if !ignored.iter().any(|option| word.starts_with(option)) {
            let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_./=".contains(c));
            words.push(if is_plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) });
        }
    }
    words.join(" ")
}

pub(super) fn run(args: &Args) -> Result<()> {
    let request = args.request()?;
    Definition::check_text("name", args.name.as_deref())?;
    files::check_apart(
        args.reliability.as_deref().map(Some).as_slice(),
        &[args.output.as_deref()],
    )?;
    files::check_writable(args.output.as_deref())?;
    let threads = rayon::ThreadPoolBuilder::new().num_threads(args.threads.unwrap_or(0)).build()?;
    let definition = threads.install(|| request.design(&progress::task_bar()))?;
    let code =
        Code::new(Definition { name: args.name.clone(), design: Some(recipe()), ..definition })?;
    files::write(args.output.as_deref(), code.to_toml())?;

    let mut summary = format!(
        "{} payload bits in {}, {} stages, lifting {}",
        code.payload_bits(),
        code.transmitted_bits(),
        code.stages(),
        code.lifting()
    );
    if let Construction::Search(_) = request.construction {
        let threshold = Predictor::new(&code, request.criterion(&code)).threshold_db();
        summary +=
            &threshold.map_or(", no threshold".into(), |db| format!(", threshold {db:.3} dB"));
        summary +=
            &girth(code.graph()).map_or(", no cycle".into(), |girth| format!(", girth {girth}"));
    }
    say(summary);
    Ok(())
}
