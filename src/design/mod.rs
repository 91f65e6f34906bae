//! Analysing codes and making new ones.

mod analysis;
mod capacity;
mod cycles;
mod exit;
mod floor;
mod options;
mod predict;
mod progress;
mod prune;
mod request;
mod routes;
mod search;
mod shifts;
mod standard;
mod swaps;

pub use analysis::{Analysis, AnalysisOptions, CodeSummary};
pub(crate) use cycles::{cycle_counts, girth};
pub(crate) use floor::LowWeightWords;
pub use options::{DesignGoal, DesignMethod, DesignOptions};
pub(crate) use predict::{Criterion, Predictor, default_target_ber};
pub use progress::Progress;
pub(crate) use prune::prune;
pub(crate) use request::{Construction, Outer, Request, Routing, Size};
pub(crate) use search::Objective;
pub(crate) use shifts::choose_shifts;
pub(crate) use standard::read_reliability;
