//! The public face of the designer, which the command uses too. Its refusals name the command's
//! flags, and [`Code::design`] puts the names of the fields in their place.

use super::{
    AnalysisOptions, Construction, Objective, Outer, Progress, Request, Routing, Size,
    read_reliability,
};
use crate::{
    code::{Code, Definition},
    decode::Schedule,
    error::{Error, check_count, check_range},
    limits,
    named::named,
};
use anyhow::{Result, bail, ensure};

/// How the frozen rows are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DesignMethod {
    /// A search guided by P-EXIT, for BP.
    #[default]
    Pexit,
    /// Gaussian approximation at the given Eb/N0: a standard polar code, for SC and SCL.
    #[cfg_attr(feature = "cli", value(name = "ga", alias = "gaussian"))]
    Gaussian,
    /// Beta expansion: a standard polar code, for SC and SCL.
    Beta,
}

named!(DesignMethod, "construction": Pexit = "pexit", Gaussian = "ga", Beta = "beta");

/// What a search for whole iterations makes least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DesignGoal {
    /// The Eb/N0 that reaches the target BER.
    Threshold,
    /// Row updates times iterations, at the given Eb/N0.
    Work,
}

named!(DesignGoal, "objective": Threshold = "threshold", Work = "work");

/// What [`Code::design`] is asked for. What is `None` is chosen to suit the rest.
///
/// The size needs `transmitted_bits`, or `stages` and `lifting`, or only `payload_bytes`.
///
/// A modem code is designed together with its routes, and is scrambled and interleaved. With
/// `objective`, `iterations`, `prune`, `systematic` or another `schedule`, it is designed for whole
/// iterations and has none of the three.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DesignOptions {
    /// The payload of a frame.
    pub payload_bytes: Option<usize>,
    /// In place of that, the payload in bits.
    pub info_bits: Option<usize>,
    /// In place of either, the rate of the polar code. The default is 1/2.
    pub rate: Option<f64>,
    /// Any length up to 2^22. What is left of 2^n Q is shortened or punctured.
    pub transmitted_bits: Option<usize>,
    /// n: the code has 2^n rows.
    pub stages: Option<usize>,
    /// Q: the bits in a row.
    pub lifting: Option<usize>,
    /// Whether it is a bare code for research, with no outer code and no routes. By default it is
    /// a modem code of the same kind as the catalog's `-v2` codes.
    pub bare: bool,
    /// How many bit errors the outer code corrects. With 0 there is only a CRC.
    pub bch_errors: Option<usize>,
    /// Whether the message is sent unchanged in the information rows.
    pub systematic: bool,
    /// How the frozen rows are chosen.
    pub construction: DesignMethod,
    /// In place of that, the 2^n positions of a standard polar code, most reliable first.
    pub reliability: Option<Vec<usize>>,
    /// What a search for whole iterations makes least. The default is the threshold.
    pub objective: Option<DesignGoal>,
    /// The Eb/N0 of a routed design, of [`DesignGoal::Work`] and of [`DesignMethod::Gaussian`].
    pub ebn0_db: Option<f64>,
    /// The schedule that the code is designed for.
    pub schedule: Option<Schedule>,
    /// The iterations that P-EXIT allows.
    pub iterations: Option<usize>,
    /// The BER that counts as decoded.
    pub target_ber: Option<f64>,
    /// Units are pruned until this fraction of them is gone.
    pub prune: f64,
    /// Keeps this code's codewords, and searches only for routes.
    pub add_routes: Option<Code>,
    /// The positions in a block of the routes: a power of two.
    pub route_block: Option<usize>,
    /// The iterations that a routed code's decoder may spend by default.
    pub budget: Option<usize>,
    /// Independent runs of the search. The default is 4.
    pub restarts: usize,
    /// Scales the length of each run, from 0.001 to 1000. The default is 1.
    pub effort: f64,
    /// The same seed gives the same code, on any CPU and at any thread count.
    pub seed: u64,
    /// The default is one for each core.
    pub threads: Option<usize>,
    /// A name to record in the code.
    pub name: Option<String>,
}

impl Default for DesignOptions {
    fn default() -> Self {
        let Request { restarts, effort, seed, .. } = Request::default();
        Self {
            payload_bytes: None,
            info_bits: None,
            rate: None,
            transmitted_bits: None,
            stages: None,
            lifting: None,
            bare: false,
            bch_errors: None,
            systematic: false,
            construction: DesignMethod::default(),
            reliability: None,
            objective: None,
            ebn0_db: None,
            schedule: None,
            iterations: None,
            target_ber: None,
            prune: 0.0,
            add_routes: None,
            route_block: None,
            budget: None,
            restarts,
            effort,
            seed,
            threads: None,
            name: None,
        }
    }
}

/// Each call has threads of its own, because rayon's global ones do not survive `fork`.
pub(super) fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool, Error> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    builder.build().map_err(|error| Error::Thread(error.to_string()))
}

impl DesignOptions {
    /// Sets `reliability` from the content of an AFF3CT reliability file.
    pub fn read_reliability(&mut self, content: &[u8]) -> Result<(), Error> {
        let refusal = |error: anyhow::Error| Error::option("reliability", error.to_string());
        self.reliability = Some(read_reliability(content).map_err(refusal)?);
        Ok(())
    }

    fn check(&self) -> Result<()> {
        check_count("restarts", self.restarts, limits::RESTARTS)?;
        check_count("threads", self.threads.unwrap_or(1), limits::THREADS)?;
        check_count("budget", self.budget.unwrap_or(1), limits::ITERATIONS)?;
        check_range("rate", self.rate, 1e-6..=1.0)?;
        check_range("prune", Some(self.prune), 0.0..=1.0)?;
        check_range("effort", Some(self.effort), 1e-3..=1e3)?;
        Definition::check_text("name", self.name.as_deref())?;
        let sizes = [self.rate.is_some(), self.payload_bytes.is_some(), self.info_bits.is_some()];
        let sizes = sizes.into_iter().filter(|&is_given| is_given).count();
        ensure!(sizes <= 1, "give only one of --rate, --payload-bytes and --info-bits");
        let outer = self.payload_bytes.or(self.bch_errors);
        ensure!(!self.bare || outer.is_none(), "--bare takes no --payload-bytes or --bch");
        ensure!(
            self.reliability.is_none() || self.construction == DesignMethod::Pexit,
            "give --reliability or --construction, and not both"
        );
        let shape = self.transmitted_bits.or(self.stages).or(self.lifting).or(outer);
        ensure!(
            self.add_routes.is_none() || sizes == 0 && shape.is_none() && !self.systematic,
            "--add-routes keeps the code's sizes, framing and codewords"
        );
        Ok(())
    }

    /// Present if the search is for routes.
    fn routing(&self, is_searched: bool) -> Result<Option<Routing>> {
        let suits_routes = is_searched
            && self.objective.is_none()
            && self.iterations.is_none()
            && self.prune == 0.0;
        let has_rows_for_blocks = self.stages.is_none_or(|stages| stages >= 2);
        let is_routed = match self.schedule {
            Some(schedule) => schedule == Schedule::Routed,
            None => suits_routes && !self.bare && !self.systematic && has_rows_for_blocks,
        } || self.add_routes.is_some();
        ensure!(
            !is_routed || suits_routes,
            "--schedule routed is for --construction pexit, without --objective, --iterations or --prune"
        );
        let Self { ebn0_db, route_block: block_positions, budget, .. } = *self;
        ensure!(
            is_routed || block_positions.or(budget).is_none(),
            "--route-block and --budget are for a routed design"
        );
        Ok(is_routed.then_some(Routing { ebn0_db, block_positions, budget }))
    }

    fn construction(&self) -> Result<Construction> {
        use {DesignGoal::*, DesignMethod::*};
        let is_searched = self.construction == Pexit && self.reliability.is_none();
        if let Some(routing) = self.routing(is_searched)? {
            return Ok(Construction::Routed(routing));
        }
        let objective = self.objective.unwrap_or(Threshold);
        ensure!(is_searched || objective == Threshold, "--objective is for --construction pexit");
        Ok(match (&self.reliability, self.construction, objective, self.ebn0_db) {
            (Some(order), .., None) => Construction::Order(order.clone()),
            (None, Beta, _, None) => Construction::Beta,
            (None, Gaussian, _, Some(ebn0_db)) => Construction::Gaussian { ebn0_db },
            (None, Pexit, Threshold, None) => Construction::Search(Objective::Threshold),
            // One stage has no room for the routes that the Eb/N0 of a modem code is meant for.
            (None, Pexit, Threshold, _) if !self.bare && self.stages == Some(1) => {
                Construction::Search(Objective::Threshold)
            }
            (None, Pexit, Work, Some(ebn0_db)) => Construction::Search(Objective::Work { ebn0_db }),
            _ => bail!(
                "--objective work and --construction ga need --ebn0, and besides them only a routed design takes it"
            ),
        })
    }

    pub(crate) fn request(&self) -> Result<Request> {
        self.check()?;
        let Self { ebn0_db, schedule, iterations, target_ber, mut stages, .. } = *self;
        let criterion = AnalysisOptions { ebn0_db, schedule, iterations, target_ber }.request()?;
        if let Some(order) = &self.reliability {
            let mut sorted = order.clone();
            sorted.sort_unstable();
            ensure!(
                order.len() > 1
                    && order.len().is_power_of_two()
                    && sorted.into_iter().eq(0..order.len()),
                "--reliability must have each position from 0 to 2^n - 1 once"
            );
            let most = order.len().ilog2() as usize;
            ensure!(
                *stages.get_or_insert(most) <= most,
                "the order of --reliability is for at most {most} stages"
            );
        }
        let payload_bits =
            self.info_bits.or(self.payload_bytes.map(|bytes| bytes.saturating_mul(8)));
        let Self { lifting, transmitted_bits, systematic, prune, restarts, effort, seed, .. } =
            *self;
        Ok(Request {
            size: payload_bits.map_or(Size::Rate(self.rate.unwrap_or(0.5)), Size::PayloadBits),
            outer: if self.bare { Outer::None } else { Outer::Modem(self.bch_errors) },
            construction: self.construction()?,
            stages,
            lifting,
            transmitted_bits,
            systematic,
            prune,
            restarts,
            effort,
            seed,
            ..criterion
        })
    }

    /// Designs the code, and records `recipe` in it as the command that made it.
    pub(crate) fn run(&self, recipe: String, progress: &dyn Progress) -> Result<Code> {
        let request = self.request()?;
        let made = thread_pool(self.threads)?.install(|| {
            match (&self.add_routes, &request.construction) {
                (Some(code), &Construction::Routed(routing)) => {
                    request.add_routes(code, routing, progress)
                }
                _ => request.design(progress),
            }
        })?;
        // Routes that are replaced leave no trace in the recipe.
        let design = match made.design.as_deref().and_then(|design| design.split("; ").next()) {
            Some(first) => format!("{first}; {recipe}"),
            None => recipe,
        };
        let name = self.name.clone().or(made.name.clone());
        Ok(Code::new(Definition { name, design: Some(design), ..made })?)
    }

    /// The command that makes the same code. Words in capitals stand for files.
    fn recipe(&self) -> String {
        fn flag(name: &str, value: Option<impl ToString>) -> String {
            value.map_or(String::new(), |value| format!(" --{name} {}", value.to_string()))
        }
        let switch = |name: &str, is_on| if is_on { format!(" --{name}") } else { String::new() };
        let flags = [
            switch("modem", !self.bare && self.add_routes.is_none()),
            flag("add-routes", self.add_routes.as_ref().map(|_| "CODE")),
            flag("payload-bytes", self.payload_bytes),
            flag("info-bits", self.info_bits),
            flag("rate", self.rate),
            flag("transmitted-bits", self.transmitted_bits),
            flag("stages", self.stages),
            flag("lifting", self.lifting),
            flag("bch", self.bch_errors),
            switch("systematic", self.systematic),
            flag("construction", Some(self.construction).filter(|&it| it != DesignMethod::Pexit)),
            flag("reliability", self.reliability.as_ref().map(|_| "FILE")),
            flag("objective", self.objective),
            flag("ebn0", self.ebn0_db),
            flag("schedule", self.schedule),
            flag("iterations", self.iterations),
            flag("target-ber", self.target_ber),
            flag("prune", Some(self.prune).filter(|&it| it > 0.0)),
            flag("route-block", self.route_block),
            flag("budget", self.budget),
            flag("restarts", Some(self.restarts)),
            flag("effort", Some(self.effort)),
            flag("seed", Some(self.seed)),
        ];
        format!("qcpolar design{}", flags.concat())
    }
}

/// Puts the name of its field in the place of each flag of a message.
fn with_field_names(message: &str) -> String {
    let rename = |word: &str| {
        let Some(rest) = word.strip_prefix("--") else { return word.to_owned() };
        let flag = rest.trim_end_matches(',');
        let field = match flag {
            "bch" => "bch_errors",
            "ebn0" => "ebn0_db",
            _ => &flag.replace('-', "_"),
        };
        format!("`{field}`{}", &rest[flag.len()..])
    };
    message.split(' ').map(rename).collect::<Vec<_>>().join(" ")
}

impl Code {
    /// Searches for a code. That takes seconds for a short one, and minutes for 64k bits. With
    /// `&()` for `progress`, it is silent.
    pub fn design(options: &DesignOptions, progress: &dyn Progress) -> Result<Self, Error> {
        let designed = options.run(options.recipe(), progress);
        if progress.is_cancelled() {
            return Err(Error::Cancelled);
        }
        designed.map_err(|error| {
            let reason = with_field_names(&error.to_string());
            error.downcast().unwrap_or_else(|_| Error::option("design", reason))
        })
    }
}
