//! Greedy pruning of units, guided by P-EXIT.

use super::{
    Criterion, Predictor, Progress,
    exit::{ALL, VARIANTS},
    predict::RANGE_DB,
};
use crate::code::{Code, Graph, Unit};
use rayon::prelude::*;

/// About how many unit updates the ranking of the units may take in all, for each iteration.
const EFFORT: f64 = 1e8;

/// The code's graph with `fraction` of all units pruned: each time the unit whose loss leaves the
/// lowest BER at the threshold. Large codes lose several units for each ranking.
pub(crate) fn prune(
    code: &Code,
    criterion: Criterion,
    fraction: f64,
    progress: &dyn Progress,
) -> Graph {
    let mut graph = code.graph().clone();
    let total = graph.stages * graph.rows() / 2;
    let mut units: Vec<Unit> = (1..=graph.stages).flat_map(|stage| graph.units(stage)).collect();
    let kept = total - (fraction * total as f64 + 1e-9) as usize;
    let to_prune = units.len().saturating_sub(kept);
    let rankings = (EFFORT * VARIANTS as f64 / (total as f64).powi(2)).max(8.0) as usize;
    progress.begin("pruning", to_prune);

    let mut predictor = Predictor::new(code, criterion);
    while units.len() > kept {
        let threshold = predictor.threshold_below(RANGE_DB.1, 3);
        let worker = || Predictor::new(code, criterion);
        let trials = units.par_chunks(VARIANTS).map_init(worker, |trial, units| {
            trial.variants.clone_from(&predictor.variants);
            for (variant, unit) in units.iter().enumerate() {
                trial.variants.pruned[unit.stage - 1][graph.row_at(unit.top)] |= 1 << variant;
            }
            trial.excess([threshold; VARIANTS])
        });
        let mut ranking: Vec<_> =
            trials.collect::<Vec<_>>().into_iter().flatten().zip(units).collect();
        ranking.sort_by(|a, b| a.0.total_cmp(&b.0));
        units = ranking.into_iter().map(|(_, unit)| unit).collect();
        for unit in units.drain(..to_prune.div_ceil(rankings).min(units.len() - kept)) {
            predictor.variants.pruned[unit.stage - 1][graph.row_at(unit.top)] = ALL;
            graph.shifts[unit.stage - 1][unit.index] = None;
            progress.advance(1);
        }
    }
    graph
}
