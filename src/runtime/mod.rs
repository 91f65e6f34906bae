//! Long-lived, pinned threads: workers that take whole frames, and teams that share one.

mod crew;
mod job;
mod pinning;
mod pipeline;
mod pool;
mod team;

pub use pool::{Mode, Pool, PoolOptions};
