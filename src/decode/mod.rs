//! The BP engine. A code is compiled once (`schedule`, `dataflow`, `plan`) and then run (`engine`).

mod dataflow;
mod decisions;
mod engine;
mod frame;
mod input;
mod layout;
mod plan;
mod schedule;
mod scratch;
mod slots;

pub(crate) use engine::{Engine, Sweeper};
pub use input::{Sample, combine};
pub use plan::Precision;
pub(crate) use plan::{Plan, Shape};
pub use schedule::Schedule;
pub(crate) use scratch::Scratch;
