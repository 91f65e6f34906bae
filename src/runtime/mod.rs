//! Long-lived, pinned threads: workers that take whole frames, and teams that share one.

mod crew;
mod pinning;
mod pool;
mod team;

pub(crate) use crew::{Crew, Job};
pub use pool::{Mode, Pool, PoolOptions};
