//! The limits on input. `docs/commands.md` states them for users.

pub(crate) const STAGES: usize = 16;
pub(crate) const CODEWORD_BITS: usize = 1 << 22;
/// Code files, reliability files and results. The largest code takes half of this in UTF-16.
pub(crate) const FILE_BYTES: usize = 8 << 20;
pub(crate) const BCH_PARITY_BITS: usize = 4096;
pub(crate) const BCH_ERRORS: usize = 192;
/// The routes of a code, the visits of each, and the blocks that they choose from.
pub(crate) const ROUTES: usize = 64;
pub(crate) const ROUTE_VISITS: usize = 4096;
pub(crate) const BLOCKS: usize = 256;
pub(crate) const LIST: usize = 256;
/// List size times N. A list decoder takes 12 bytes for each.
pub(crate) const LIST_BITS: usize = 1 << 25;
pub(crate) const ITERATIONS: usize = 10_000;
pub(crate) const THREADS: usize = 1024;
pub(crate) const RESTARTS: usize = 10_000;
