//! From what a user asks for to a finished code.

use super::{
    Criterion, Objective, Progress,
    capacity::capacity_db,
    choose_shifts, default_target_ber, prune,
    routes::{RouteSearch, Tuning},
    search::Search,
    standard::{beta_order, frozen_after, gaussian_order},
};
use crate::{
    code::{Code, Definition, Framing, Graph, Role, Routes},
    decode::Schedule,
    limits,
};
use anyhow::{Result, bail, ensure};

/// How much a frame carries.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Size {
    /// Information rows for each transmitted one. An outer code and a CRC take their share of it.
    Rate(f64),
    PayloadBits(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outer {
    None,
    /// A CRC, and a BCH code that corrects this many errors, or else a suitable number.
    Modem(Option<usize>),
}

/// How the frozen rows are chosen. All but the two searches make a code for SC, in natural order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Construction {
    Search(Objective),
    /// Together with routes.
    Routed(Routing),
    Gaussian {
        ebn0_db: f64,
    },
    Beta,
    /// Positions, most reliable first.
    Order(Vec<usize>),
}

/// What a search for routes is asked for. What is absent is chosen to suit the code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Routing {
    pub ebn0_db: Option<f64>,
    pub block_positions: Option<usize>,
    /// The budget of iterations that the code states.
    pub budget: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub stages: Option<usize>,
    pub lifting: Option<usize>,
    pub transmitted_bits: Option<usize>,
    pub size: Size,
    pub outer: Outer,
    pub systematic: bool,
    pub construction: Construction,
    pub schedule: Schedule,
    pub iterations: Option<usize>,
    pub target_ber: Option<f64>,
    pub prune: f64,
    pub restarts: usize,
    /// Scales the length of each annealing run.
    pub effort: f64,
    pub seed: u64,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            stages: None,
            lifting: None,
            transmitted_bits: None,
            size: Size::Rate(0.5),
            outer: Outer::None,
            systematic: false,
            construction: Construction::Search(Objective::Threshold),
            schedule: Schedule::DepthFirst,
            iterations: None,
            target_ber: None,
            prune: 0.0,
            restarts: 4,
            effort: 1.0,
            seed: 1,
        }
    }
}

/// The default budget of a routed modem code, which leaves room for several retries.
const BUDGET: usize = 200;

/// Ranking every unit takes time in the square of their number.
const MOST_STAGES_TO_PRUNE: usize = 11;

impl Request {
    pub fn criterion(&self, code: &Code) -> Criterion {
        let target_ber = self.target_ber.unwrap_or_else(|| default_target_ber(code));
        // P-EXIT follows the mean frame, on a graph without cycles. A design that needs all of the
        // decoder's 32 iterations for that has none to spare for real frames, and does worse.
        let is_short = code.has_crc() && code.transmitted_bits() < 32_768;
        let iterations = self.iterations.unwrap_or(match self.schedule {
            Schedule::RoundRobin => 32,
            _ if is_short => 6,
            _ => 12,
        });
        // A threshold is that of whole iterations, which a routed decoder ends in.
        let is_routed = self.schedule == Schedule::Routed;
        let schedule = if is_routed { Schedule::DepthFirst } else { self.schedule };
        Criterion { schedule, iterations, target_ber }
    }

    fn route_search<'a>(
        &self,
        code: &'a Code,
        routing: Routing,
        progress: &'a dyn Progress,
    ) -> Result<RouteSearch<'a>> {
        let graph = code.graph();
        // A short frame shows too little to choose a route by, and those of a batch must walk alike.
        let is_short = graph.lifting <= 32;
        let usual_block = if is_short { 64 } else { 32 };
        let usual_block = usual_block.max(graph.rows() / limits::BLOCKS).min(graph.rows() / 2);
        let block_positions = routing.block_positions.unwrap_or(usual_block);
        Routes::check_block(graph, block_positions)?;
        // Shorter codes work further from the capacity.
        let gap_db = 0.55 + 1000.0 / code.transmitted_bits().max(400) as f64;
        let bch_errors = code.definition().framing.map_or(0, |framing| framing.bch_errors);
        let ber_of =
            |share: f64| share * (bch_errors as f64).max(0.1) / graph.message_bits() as f64;
        Ok(RouteSearch {
            code,
            block_positions,
            ebn0_db: routing.ebn0_db.unwrap_or_else(|| capacity_db(code.rate()) + gap_db),
            target_ber: ber_of(0.4),
            floor_ber: self.target_ber.unwrap_or(ber_of(0.12)),
            has_many_routes: !is_short,
            restarts: self.restarts,
            effort: self.effort,
            seed: self.seed,
            progress,
        })
    }

    /// The same code, with new routes.
    pub fn add_routes(
        &self,
        code: &Code,
        routing: Routing,
        progress: &dyn Progress,
    ) -> Result<Definition> {
        let routes = Some(self.route_search(code, routing, progress)?.alone());
        let iterations = routing.budget.or(code.definition().iterations);
        self.tune_routes(Definition { routes, iterations, ..code.definition().clone() }, progress)
    }

    /// This needs the finished code, and a CRC to tell whether a frame has decoded.
    fn tune_routes(&self, definition: Definition, progress: &dyn Progress) -> Result<Definition> {
        let Some(routes) = definition.routes.as_ref().filter(|_| definition.framing.is_some())
        else {
            return Ok(definition);
        };
        let code = &Code::new(definition.clone())?;
        let routes = Tuning { code, effort: self.effort, seed: self.seed, progress }.run(routes)?;
        Ok(Definition { routes: Some(routes), ..definition })
    }

    pub fn design(&self, progress: &dyn Progress) -> Result<Definition> {
        let (mut definition, forced) = self.outline()?;
        let outline = Code::new(definition.clone())?;
        let (stages, criterion) = (outline.stages(), self.criterion(&outline));
        ensure!(
            self.prune == 0.0 || stages <= MOST_STAGES_TO_PRUNE,
            "--prune takes at most {MOST_STAGES_TO_PRUNE} stages"
        );
        let information_rows = outline.graph().information_rows().count();
        let best_of = |order: &[usize]| frozen_after(order, information_rows, &forced);
        // Without the units that relabel it, a wrong decision is one wrong bit for the outer code.
        let prunes_relabeling = self.is_searched() && self.outer != Outer::None;
        let frozen = match &self.construction {
            Construction::Order(order) => best_of(order),
            Construction::Beta => best_of(&beta_order(stages, libm::exp2(0.25))),
            Construction::Gaussian { ebn0_db } => {
                best_of(&gaussian_order(stages, outline.rate() * libm::exp10(ebn0_db / 10.0)))
            }
            &Construction::Routed(routing) => {
                let search = self.route_search(&outline, routing, progress)?;
                let (frozen, routes) = search.with_frozen_rows(&forced);
                definition.routes = Some(routes);
                definition.iterations = routing.budget.or(outline.has_crc().then_some(BUDGET));
                (definition.scrambled, definition.interleaved) =
                    (outline.has_crc(), outline.has_crc());
                frozen
            }
            &Construction::Search(objective) => {
                let rows = forced.len();
                let rounds = ((2000.0 * self.effort) as usize * rows.min(1024) / rows).max(1);
                let Self { restarts, seed, .. } = *self;
                Search {
                    code: &outline,
                    forced: &forced,
                    prunes_relabeling,
                    criterion,
                    objective,
                    restarts,
                    rounds,
                    seed,
                }
                .run(progress)
            }
        };
        let graph = &mut definition.graph;
        graph.frozen = (0..graph.rows()).map(|row| frozen[graph.row_at(row)]).collect();
        if prunes_relabeling {
            for (unit, _) in
                graph.analyze().units.into_iter().filter(|&(_, role)| role != Role::Couples)
            {
                graph.shifts[unit.stage - 1][unit.index] = None;
            }
        }
        if self.prune > 0.0 {
            definition.graph =
                prune(&Code::new(definition.clone())?, criterion, self.prune, progress);
        }
        choose_shifts(&mut definition.graph, self.seed, progress);
        self.tune_routes(definition, progress)
    }

    fn is_searched(&self) -> bool {
        matches!(self.construction, Construction::Search(_) | Construction::Routed(_))
    }

    fn is_routed(&self) -> bool {
        matches!(self.construction, Construction::Routed(_))
    }

    /// Stages, lifting and transmitted bits.
    fn dimensions(&self) -> Result<(usize, usize, usize)> {
        let lifting = self.lifting.or((!self.is_searched()).then_some(1));
        let sent = match (self.transmitted_bits, self.stages, lifting, self.size) {
            (Some(sent), ..) => sent,
            (None, Some(stages), Some(lifting), _) => {
                Graph::check_size(stages, lifting)?;
                lifting << stages
            }
            (None, None, None, Size::PayloadBits(bits)) => bits.saturating_mul(2),
            _ => bail!("give --stages and --lifting, or --transmitted-bits"),
        };
        ensure!(
            (2..=limits::CODEWORD_BITS).contains(&sent),
            "--transmitted-bits must be from 2 to 2^22, not {sent}"
        );
        let stages = self.stages.unwrap_or_else(|| match lifting {
            Some(lifting) => {
                sent.div_ceil(lifting.max(1)).next_power_of_two().ilog2().max(1) as usize
            }
            // Routes pay best on deep codes, but a row should still fill a vector.
            None if self.is_routed() && sent >= 512 => {
                (sent.next_power_of_two().ilog2() as usize - 6).clamp(7, 11)
            }
            None => (sent.ilog2() / 2 + 2).min(sent.ilog2()).min(9) as usize,
        });
        let lifting = lifting.unwrap_or_else(|| sent.div_ceil(1 << stages.min(limits::STAGES)));
        Graph::check_size(stages, lifting)?;
        ensure!(
            sent <= lifting << stages,
            "{stages} stages of lifting {lifting} hold fewer than {sent} bits"
        );
        Ok((stages, lifting, sent))
    }

    /// A code with the final sizes and framing, and by position the rows that must be frozen.
    fn outline(&self) -> Result<(Definition, Vec<bool>)> {
        let (stages, lifting, sent) = self.dimensions()?;
        let (rows, excess) = (1 << stages, (lifting << stages) - sent);
        // Puncturing costs less at low rates, and shortening at high ones. Only whole rows can be
        // shortened.
        let rate = match self.size {
            Size::Rate(rate) => rate,
            Size::PayloadBits(bits) => bits as f64 / sent as f64,
        };
        let shortened_rows = if rate > 7.0 / 16.0 { excess / lifting } else { 0 };
        let punctured = excess - shortened_rows * lifting;
        let usable = punctured.div_ceil(lifting)..rows - shortened_rows;
        let (information_rows, framing) = self.fill(lifting, sent, usable.len())?;

        let graph = Graph {
            stages,
            lifting,
            natural_order: !self.is_searched(),
            frozen: (0..rows)
                .map(|row| !(usable.end - information_rows..usable.end).contains(&row))
                .collect(),
            shifts: vec![vec![Some(0); rows / 2]; stages],
        };
        let forced = (0..rows).map(|position| !usable.contains(&graph.row_at(position))).collect();
        let (systematic, shortened) = (self.systematic, shortened_rows * lifting);
        Ok((
            Definition { systematic, punctured, shortened, framing, ..Definition::bare(graph) },
            forced,
        ))
    }

    /// The number of information rows, and the framing within them.
    fn fill(
        &self,
        lifting: usize,
        sent: usize,
        usable_rows: usize,
    ) -> Result<(usize, Option<Framing>)> {
        let bits = match self.size {
            Size::Rate(rate) => {
                ((rate * sent as f64 / lifting as f64).round() as usize).max(1) * lifting
            }
            Size::PayloadBits(bits) => bits,
        };
        let room = usable_rows * lifting;
        ensure!(
            (1..=room).contains(&bits),
            "a frame of {sent} transmitted bits carries from 1 to {room} bits, not {bits}"
        );
        let Outer::Modem(bch_errors) = self.outer else {
            ensure!(
                bits % lifting == 0,
                "a bare code carries whole rows, so --info-bits must be a multiple of the lifting, {lifting}"
            );
            return Ok((bits / lifting, None));
        };
        let usual_errors = match (bits.ilog2() as usize).saturating_sub(7) {
            steps if self.systematic => 6 * steps,
            _ if self.is_routed() => (bits.isqrt() * 3 / 17).min(32),
            steps => 2 * steps,
        };
        let mut framing = Framing {
            payload_bytes: bits / 8,
            bch_errors: bch_errors.unwrap_or(usual_errors.min(40)),
        };
        ensure!(
            framing.bch_errors <= limits::BCH_ERRORS,
            "--bch must be at most {}",
            limits::BCH_ERRORS
        );
        if let Size::Rate(_) = self.size {
            while framing.payload_bytes > 1 && framing.bits() > bits {
                framing.payload_bytes -= 1;
            }
        } else {
            ensure!(
                bits % 8 == 0,
                "a code with a CRC carries whole bytes, and {bits} bits are not"
            );
            while bch_errors.is_none() && framing.bch_errors > 0 && framing.bits() > room {
                framing.bch_errors -= 1;
            }
        }
        let needed = framing.bits();
        ensure!(
            needed <= room,
            "the payload, CRC and parity need {needed} bits, but {sent} transmitted bits carry at most {room}"
        );
        let rows = needed.max(bits).div_ceil(lifting);
        // What is left of the last row may as well be parity.
        let stronger = |framing: Framing| Framing { bch_errors: framing.bch_errors + 1, ..framing };
        while bch_errors.is_none() && stronger(framing).check(rows * lifting).is_ok() {
            framing = stronger(framing);
        }
        Ok((rows, Some(framing)))
    }
}
