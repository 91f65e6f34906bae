//! `qcpolar design`

use super::{
    args::{DECIBELS, load_code, thread_count, within},
    files, progress, say,
};
use crate::{
    Code, Schedule,
    code::Definition,
    design::{
        Construction, Objective, Outer, Predictor, Request, Routing, Size, girth, read_reliability,
    },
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
    construction: Method,
    /// Take the frozen rows from an AFF3CT reliability file
    #[arg(long, value_name = "FILE", conflicts_with = "construction")]
    reliability: Option<PathBuf>,
    /// What a search for whole iterations makes least [default: threshold]
    #[arg(long, value_enum)]
    objective: Option<Goal>,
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
    /// The schedule that P-EXIT follows [default: depth-first; routed to design a modem code]
    #[arg(long, value_enum)]
    pub schedule: Option<Schedule>,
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
        let schedule = schedule.unwrap_or(Schedule::DepthFirst);
        Ok(Request { schedule, iterations, target_ber, ..Request::default() })
    }
}

impl Args {
    fn is_modem(&self) -> bool {
        self.modem || self.crc || self.bch.is_some() || self.payload_bytes.is_some()
    }

    /// Present if the search is for routes.
    fn routing(&self, is_searched: bool) -> Result<Option<Routing>> {
        let suits_routes = is_searched
            && self.objective.is_none()
            && self.criterion.iterations.is_none()
            && self.prune == 0.0;
        let has_rows_for_blocks = self.stages.is_none_or(|stages| stages >= 2);
        let is_routed = match self.criterion.schedule {
            Some(schedule) => schedule == Schedule::Routed,
            None => suits_routes && self.is_modem() && !self.systematic && has_rows_for_blocks,
        } || self.add_routes.is_some();
        ensure!(
            !is_routed || suits_routes,
            "--schedule routed is for --construction pexit, without --objective, --iterations or --prune"
        );
        let Self { ebn0: ebn0_db, route_block: block_positions, budget, .. } = *self;
        ensure!(
            is_routed || block_positions.or(budget).is_none(),
            "--route-block and --budget are for a routed design"
        );
        check_count("budget", budget.unwrap_or(1), limits::ITERATIONS)?;
        Ok(is_routed.then_some(Routing { ebn0_db, block_positions, budget }))
    }

    fn construction(&self) -> Result<Construction> {
        let is_searched = self.construction == Method::Pexit && self.reliability.is_none();
        if let Some(routing) = self.routing(is_searched)? {
            return Ok(Construction::Routed(routing));
        }
        let objective = self.objective.unwrap_or(Goal::Threshold);
        ensure!(
            is_searched || objective == Goal::Threshold,
            "--objective is for --construction pexit"
        );
        Ok(match (&self.reliability, self.construction, objective, self.ebn0) {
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
                "--objective work and --construction ga need --ebn0, and besides them only a routed design takes it"
            ),
        })
    }

    fn request(&self) -> Result<Request> {
        check_count("restarts", self.restarts, limits::RESTARTS)?;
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
        let Self { lifting, transmitted_bits, systematic, prune, restarts, effort, seed, .. } =
            *self;
        Ok(Request {
            size: payload_bits.map_or(Size::Rate(self.rate.unwrap_or(0.5)), Size::PayloadBits),
            outer: if self.is_modem() { Outer::Modem(bch_errors) } else { Outer::None },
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
    let definition = match (&args.add_routes, &request.construction) {
        (Some(source), &Construction::Routed(routing)) => {
            let code = load_code(source)?;
            let routed =
                threads.install(|| request.add_routes(&code, routing, &progress::task_bar()))?;
            // Routes that are replaced leave no trace in the recipe.
            let made = routed.design.as_deref().and_then(|design| design.split("; ").next());
            let design = Some(made.map_or_else(recipe, |made| format!("{made}; {}", recipe())));
            Definition { name: args.name.clone().or(routed.name.clone()), design, ..routed }
        }
        _ => {
            let designed = threads.install(|| request.design(&progress::task_bar()))?;
            Definition { name: args.name.clone(), design: Some(recipe()), ..designed }
        }
    };
    let code = Code::new(definition)?;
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
