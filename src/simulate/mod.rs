//! Channels, and error rates by Monte Carlo.

mod channel;
mod counts;
mod exact;
mod gaussian;
mod impairments;
mod mapping;
mod monte_carlo;
mod options;
mod simulation;
mod source;

pub(crate) use channel::Channel;
pub use channel::Medium;
pub(crate) use counts::Counts;
pub(crate) use gaussian::add_noise;
pub(crate) use impairments::Impairments;
pub(crate) use mapping::Mapping;
pub(crate) use monte_carlo::{Limits, Shard, Simulator};
pub use options::{NoiseLevel, SimulationOptions};
pub use simulation::{ErrorRates, Simulation};
pub(crate) use source::{FrameSet, stream};
