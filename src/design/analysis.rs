//! The facts about a code that `qcpolar inspect` prints.

use super::{LowWeightWords, Predictor, Request, cycle_counts, girth, options::thread_pool};
use crate::{
    code::Code,
    decode::Schedule,
    error::{Error, check_count, check_range},
    frame::{Compiled, DecoderOptions},
    limits,
};

/// How a code is built, beyond its sizes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeSummary {
    /// How many bit errors the outer code corrects.
    pub bch_errors: usize,
    /// Whether the message is the information rows of the codeword.
    pub systematic: bool,
    /// How many of the codeword's first bits are not sent.
    pub punctured: usize,
    /// How many of its last bits are always zero, and not sent.
    pub shortened: usize,
    /// The units that have no shift.
    pub pruned_units: usize,
    /// Whether the message is scrambled before it is encoded.
    pub scrambled: bool,
    /// Whether the transmitted bits are interleaved.
    pub interleaved: bool,
    /// How many routes it has for the decoder.
    pub routes: usize,
    /// The command that made it.
    pub design: Option<String>,
}

/// What [`Code::analyze`] is asked for. What is `None` is chosen to suit the code.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct AnalysisOptions {
    /// Where the floor and the BER are predicted. The default is 0.5 dB above the threshold.
    pub ebn0_db: Option<f64>,
    /// The schedule that P-EXIT follows, and whose cost is counted.
    pub schedule: Option<Schedule>,
    /// The iterations that P-EXIT allows.
    pub iterations: Option<usize>,
    /// The BER that counts as decoded.
    pub target_ber: Option<f64>,
}

/// A code's cycles and cost, and predictions for its polar code without any outer code.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The length of the shortest cycle, if there is one.
    pub girth: Option<usize>,
    /// The cycles of length 4, 6 and 8, unless there are too many to count.
    pub cycles: [Option<u64>; 3],
    /// The least Eb/N0 at which P-EXIT reaches `target_ber` within `iterations`, if any does.
    pub threshold_db: Option<f64>,
    /// The BER that counted as decoded.
    pub target_ber: f64,
    /// The iterations that P-EXIT allowed.
    pub iterations: usize,
    /// Where the BERs and the floor are predicted.
    pub ebn0_db: f64,
    /// The mean of `row_ber`.
    pub predicted_ber: f64,
    /// The BER of each row that is not frozen.
    pub row_ber: Vec<Option<f64>>,
    /// The lowest weight of a codeword that a search found, and how many it found of that weight.
    pub lightest_words: Option<(usize, u64)>,
    /// The FER that the light codewords cause.
    pub floor_fer: Option<f64>,
    /// The row operations of a whole iteration.
    pub updates_per_iteration: usize,
    /// Those of them that have a box-plus.
    pub box_plus_per_iteration: usize,
    /// The memory of each decoder.
    pub scratch_bytes: usize,
    /// The memory that decoders share.
    pub plan_bytes: usize,
}

impl AnalysisOptions {
    /// The default request, with this criterion.
    pub(super) fn request(&self) -> Result<Request, Error> {
        let Self { ebn0_db, schedule, iterations, target_ber } = *self;
        check_count("iterations", iterations.unwrap_or(1), limits::ITERATIONS)?;
        check_range("ebn0_db", ebn0_db, -200.0..=200.0)?;
        check_range("target_ber", target_ber, 1e-12..=0.2)?;
        let schedule = schedule.unwrap_or(Schedule::DepthFirst);
        Ok(Request { schedule, iterations, target_ber, ..Request::default() })
    }
}

impl Code {
    /// What is known without analysis.
    pub fn summary(&self) -> CodeSummary {
        let definition = self.definition();
        CodeSummary {
            bch_errors: definition.framing.map_or(0, |framing| framing.bch_errors),
            systematic: definition.systematic,
            punctured: definition.punctured,
            shortened: definition.shortened,
            pruned_units: self.graph().shifts.iter().flatten().filter(|it| it.is_none()).count(),
            scrambled: definition.scrambled,
            interleaved: definition.interleaved,
            routes: definition.routes.as_ref().map_or(0, |routes| routes.list.len()),
            design: definition.design.clone(),
        }
    }

    /// Finds the threshold, the girth, the floor and the cost. A long code takes seconds.
    ///
    /// ```
    /// let analysis = qcpolar::Code::named("paper-n4")?.analyze(&Default::default())?;
    /// assert!(analysis.girth >= Some(6) && analysis.threshold_db.is_some());
    /// # Ok::<(), qcpolar::Error>(())
    /// ```
    pub fn analyze(&self, options: &AnalysisOptions) -> Result<Analysis, Error> {
        let (graph, criterion) = (self.graph(), options.request()?.criterion(self));
        let schedule = options.schedule.unwrap_or_default();
        let decoding = DecoderOptions { schedule, ..Default::default() };
        let compiled = Compiled::new(self, &decoding)?;
        let plan = compiled.plan().expect("the default decoder has a plan");

        let mut predictor = Predictor::new(self, criterion);
        let ((girth, cycles, words), threshold_db) = thread_pool(None)?.join(
            || (girth(graph), cycle_counts(graph), LowWeightWords::search(self)),
            || predictor.threshold_db(),
        );
        let above_threshold = ((threshold_db.unwrap_or(9.5) + 0.5) * 100.0).round() / 100.0;
        let ebn0_db = options.ebn0_db.unwrap_or(above_threshold);
        let by_position = predictor.error_rates(ebn0_db);
        let ber_of = |row: usize| (!graph.frozen[row]).then(|| by_position[graph.row_at(row)]);
        let information_rows = graph.information_rows().count();
        Ok(Analysis {
            girth,
            cycles,
            threshold_db,
            target_ber: criterion.target_ber,
            iterations: criterion.iterations,
            ebn0_db,
            predicted_ber: by_position.iter().sum::<f64>() / information_rows as f64,
            row_ber: (0..graph.rows()).map(ber_of).collect(),
            lightest_words: words.lightest(),
            floor_fer: words.lightest().map(|_| words.floor_fer(ebn0_db)),
            updates_per_iteration: plan.tree.updates(),
            box_plus_per_iteration: plan.box_plus_in_an_iteration(),
            scratch_bytes: compiled.scratch_bytes(),
            plan_bytes: plan.bytes(),
        })
    }
}
