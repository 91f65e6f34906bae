//! How a long search reports, and is stopped.

/// Hears how much of a design is done. Several threads call it.
pub trait Progress: Sync {
    /// A task of so many steps starts.
    fn begin(&self, _task: &'static str, _steps: usize) {}

    /// So many more of them are done.
    fn advance(&self, _steps: usize) {}

    /// Once this is true it must stay so. The search then ends soon, with no code.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Progress for () {}
