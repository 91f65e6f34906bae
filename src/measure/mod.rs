//! Measuring decoders and machines, and keeping the results of simulations.

mod case;
mod encoding;
mod frames;
mod latency;
mod limit;
pub(crate) mod machine;
mod noise;
mod phases;
mod results;
mod row;
pub(crate) mod scorecard;
mod self_check;
mod sizing;
mod stopwatch;
mod throughput;

pub(crate) use case::Case;
pub(crate) use frames::Frames;
pub(crate) use latency::{Latencies, Load, PERCENTILES};
pub(crate) use phases::{PhaseTimes, Span};
pub(crate) use results::{Point, Results, value_name};
pub(crate) use row::Row;
pub(crate) use sizing::Sizing;
pub(crate) use throughput::ThroughputTest;
