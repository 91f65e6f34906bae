//! The BP engine's surroundings: a `plan` for each code, and the way of frames in and out.

mod channel_rows;
mod combine;
mod decisions;
mod engine;
mod evidence;
mod input;
mod plan;
mod port;
mod sample;
mod schedule;
mod scratch;
mod soft;

pub(crate) use channel_rows::{UNCERTAINTY_OF_A_BIT, uncertainty_of};
pub use combine::combine;
pub(crate) use engine::Engine;
pub(crate) use evidence::Evidence;
pub(crate) use input::Llrs;
pub use plan::Precision;
pub(crate) use plan::{Plan, Shape};
pub(crate) use sample::SampleType;
pub use sample::{InputSample, Sample};
pub use schedule::Schedule;
pub(crate) use scratch::Scratch;
pub(crate) use soft::SoftRequest;
