//! `qcpolar design`

use super::{
    args::{DECIBELS, load_code, thread_count, within},
    files, progress, say,
};
use crate::{
    AnalysisOptions, DesignGoal, DesignMethod, DesignOptions, Schedule,
    design::{Construction, Predictor, girth, read_reliability},
};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

/// Design a code, and write its file
///
/// A modem code is designed together with its routes, and is scrambled and interleaved. With
/// --objective, --iterations, --prune, --systematic or another --schedule, it is designed for whole
/// iterations and has none of the three.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qcpolar design --stages 8 --lifting 256 --rate 0.5 -o bare.toml
  qcpolar design --payload-bytes 188 --transmitted-bits 3000 -o modem.toml
  qcpolar design --add-routes old.toml --ebn0 1.2 -o routed.toml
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
    construction: DesignMethod,
    /// Take the frozen rows from an AFF3CT reliability file
    #[arg(long, value_name = "FILE", conflicts_with = "construction")]
    reliability: Option<PathBuf>,
    /// What a search for whole iterations makes least [default: threshold]
    #[arg(long, value_enum)]
    objective: Option<DesignGoal>,
    /// Keep this code's codewords, and search only for routes
    #[arg(long, value_name = "CODE", conflicts_with_all = [
        "stages", "lifting", "transmitted_bits", "size", "modem", "bch", "crc", "systematic",
        "construction", "reliability", "objective", "prune", "schedule", "iterations",
    ])]
    add_routes: Option<PathBuf>,
    /// The positions in a block of the routes: a power of two [default: 32; 64 for a lifting below 64]
    #[arg(long, value_name = "POSITIONS")]
    route_block: Option<usize>,
    /// The iterations that a routed code's decoder may spend by default [default: 200]
    #[arg(long, value_name = "MAX")]
    budget: Option<usize>,
    /// The Eb/N0 of a routed design, of --objective work and of --construction ga
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = within(DECIBELS))]
    ebn0: Option<f64>,
    #[command(flatten)]
    criterion: CriterionArgs,
    /// Prune units until this fraction of them is gone
    #[arg(long, value_name = "FRACTION", default_value_t = 0.0, value_parser = within(0.0..=1.0))]
    prune: f64,
    /// Independent runs of the search
    #[arg(long, default_value_t = DesignOptions::default().restarts)]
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
    /// The schedule that P-EXIT follows [default: depth-first; routed to design a modem code]
    #[arg(long, value_enum)]
    schedule: Option<Schedule>,
    /// The iterations that P-EXIT allows [default: 12; 6 for a short modem code; 32 for round-robin]
    #[arg(long, value_name = "MAX")]
    iterations: Option<usize>,
    /// The BER that counts as decoded [default: 1e-5, or what a BCH code easily corrects]
    #[arg(long, value_name = "BER", value_parser = within(1e-12..=0.2))]
    target_ber: Option<f64>,
}

impl CriterionArgs {
    pub fn options(&self, ebn0_db: Option<f64>) -> AnalysisOptions {
        let Self { schedule, iterations, target_ber } = *self;
        AnalysisOptions { ebn0_db, schedule, iterations, target_ber }
    }
}

impl Args {
    fn options(&self) -> Result<DesignOptions> {
        let bch_errors = self.bch.or(self.crc.then_some(0));
        let order_in = |path: &Path| {
            read_reliability(&files::read_small(path)?).with_context(|| path.display().to_string())
        };
        Ok(DesignOptions {
            payload_bytes: self.payload_bytes,
            info_bits: self.info_bits,
            rate: self.rate,
            transmitted_bits: self.transmitted_bits,
            stages: self.stages,
            lifting: self.lifting,
            bare: !self.modem && self.payload_bytes.or(bch_errors).is_none(),
            bch_errors,
            systematic: self.systematic,
            construction: self.construction,
            reliability: self.reliability.as_deref().map(order_in).transpose()?,
            objective: self.objective,
            ebn0_db: self.ebn0,
            schedule: self.criterion.schedule,
            iterations: self.criterion.iterations,
            target_ber: self.criterion.target_ber,
            prune: self.prune,
            add_routes: self.add_routes.as_deref().map(load_code).transpose()?,
            route_block: self.route_block,
            budget: self.budget,
            restarts: self.restarts,
            effort: self.effort,
            seed: self.seed,
            threads: self.threads,
            name: self.name.clone(),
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
    let options = args.options()?;
    let request = options.request()?;
    files::check_apart(
        args.reliability.as_deref().map(Some).as_slice(),
        &[args.output.as_deref()],
    )?;
    files::check_writable(args.output.as_deref())?;
    let code = options.run(recipe(), &progress::task_bar())?;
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
    if let Some(routes) = &code.definition().routes {
        let (count, least_db) = (routes.list.len(), routes.list[0].ebn0_db());
        summary += &format!(", routes: {count}, from {least_db:.2} dB");
    }
    say(summary);
    Ok(())
}
