//! Frames through the BP engine, alone or in batches, as the controller steers them.

mod batch;
mod checker;
mod single;

pub(super) use batch::Batch;
pub(super) use single::{Single, Task};

use super::{
    DecoderOptions, Encoder,
    control::{Guide, LEAST_BUDGET_FOR_FINE, PACED_FINE_WEIGHT, evidence_at_the_limit},
};
use crate::{
    code::Code,
    decode::{Engine, Plan, Precision, Scratch, Shape},
    encode::Unlabeler,
};
use checker::Checker;
use std::sync::Arc;

/// What the BP decoders of one code and one set of options share.
#[derive(Clone)]
pub(super) struct Plans {
    pub main: Arc<Plan>,
    /// In `f32`, for the retries of a decoder in `i8`.
    fine: Option<Arc<Plan>>,
    /// For short frames side by side.
    batch: Option<Arc<Plan>>,
    guide: Arc<Guide>,
    unlabeler: Unlabeler,
}

impl Plans {
    pub fn new(code: &Code, options: &DecoderOptions, shape: Shape) -> Self {
        let main = Arc::new(Plan::new(code, shape));
        let mut guide = Guide::new(code, &main);
        if guide.retries {
            guide.limit_evidence = evidence_at_the_limit(code, &main);
        }
        // A short code, which has one route, gains more from noise than from finer arithmetic.
        let is_short = guide.routes.len() <= 1;
        guide.has_fine_engine = options.fine_retry
            && shape.precision == Precision::I8
            && (guide.retries && !is_short)
            && options.max_iterations >= LEAST_BUDGET_FOR_FINE;
        if options.pace.is_some() {
            guide.fine_weight = PACED_FINE_WEIGHT;
        }
        let fine = guide
            .has_fine_engine
            .then(|| Plan::new(code, Shape { precision: Precision::F32, ..shape }));
        // A pace makes each frame wait for the one before.
        let stays_in_step = options.batch && is_short && options.pace.is_none();
        let batch = stays_in_step.then(|| Plan::with_slots(code, shape)).flatten();
        let (guide, unlabeler) = (Arc::new(guide), Unlabeler::new(code.graph()));
        Self { main, fine: fine.map(Arc::new), batch: batch.map(Arc::new), guide, unlabeler }
    }

    /// How many frames share the vectors in a batch.
    pub fn slots(&self) -> usize {
        self.batch.as_ref().map_or(1, |plan| plan.tree.slots())
    }

    pub fn scratch_bytes(&self) -> usize {
        [&self.main]
            .into_iter()
            .chain(&self.fine)
            .chain(&self.batch)
            .map(|plan| plan.scratch_bytes())
            .sum()
    }

    /// `scratch` has [`Self::scratch_bytes`] bytes. Without it, each engine has memory of its own.
    pub fn decoders(
        &self,
        options: &DecoderOptions,
        encoder: &Encoder,
        mut scratch: Option<Scratch>,
    ) -> (Single, Option<Batch>) {
        let mut engine = |plan: &Arc<Plan>| {
            let memory = Scratch::take(&mut scratch, plan.scratch_bytes());
            Engine::new(
                plan.clone(),
                encoder.code().transmitted(),
                encoder.interleaver.clone(),
                memory,
            )
        };
        let engines = (engine(&self.main), self.fine.as_ref().map(&mut engine));
        let checker = Checker::new(encoder.clone(), self.unlabeler.clone());
        let batch = self.batch.as_ref().map(engine);
        let batch =
            batch.map(|it| Batch::new(self.guide.clone(), it, checker.clone(), options.early_stop));
        (Single::new(options, self.guide.clone(), engines, checker), batch)
    }
}
