//! The BP engine. A code is compiled once into a `plan`, which an `engine` runs.

mod channel_rows;
mod combine;
mod compile;
mod decisions;
mod engine;
mod frame;
mod input;
mod plan;
mod sample;
mod schedule;
mod scratch;
mod slots;
mod soft;

pub(crate) use channel_rows::{Perturbation, UNCERTAINTY_OF_A_BIT, uncertainty_of};
pub use combine::combine;
pub(crate) use compile::MOST_DOUBT;
pub(crate) use engine::{Engine, Sweeper, each_slot};
pub use plan::Precision;
pub(crate) use plan::{Plan, Shape};
pub(crate) use sample::SampleType;
pub use sample::{InputSample, Sample};
pub use schedule::Schedule;
pub(crate) use scratch::Scratch;
pub(crate) use soft::SoftRequest;
