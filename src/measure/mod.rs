//! Measuring codes and decoders: error rates, throughput and latency.

mod channel;
mod counts;
mod exact;
mod gaussian;
mod impairments;
mod latency;
mod limit;
mod machine;
mod mapping;
mod monte_carlo;
mod phases;
mod results;
mod source;
mod throughput;

pub(crate) use channel::{Channel, Medium};
pub(crate) use impairments::Impairments;
pub(crate) use latency::{Latencies, LatencyTest};
pub(crate) use machine::Machine;
pub(crate) use mapping::Mapping;
pub(crate) use monte_carlo::{Limits, Shard, Simulator};
pub(crate) use phases::{PhaseTimes, Span};
pub(crate) use results::{Point, Results, value_name};
pub(crate) use source::{FrameSet, stream};
pub(crate) use throughput::Throughput;
