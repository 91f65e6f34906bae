//! Measuring decoders, and keeping the results of simulations.

mod latency;
mod limit;
mod machine;
mod phases;
mod results;
mod throughput;

pub(crate) use latency::{Latencies, LatencyTest};
pub(crate) use machine::Machine;
pub(crate) use phases::{PhaseTimes, Span};
pub(crate) use results::{Point, Results, value_name};
pub(crate) use throughput::Throughput;
