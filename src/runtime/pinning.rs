//! Starting threads on chosen cores.

use super::PoolOptions;
use crate::{Error, error::check_count, limits};
use core_affinity::CoreId;
use std::{
    sync::mpsc,
    thread::{self, JoinHandle},
};

/// Core numbers from here on do not fit the system's CPU set.
const CORE_LIMIT: usize = 1024;

/// Hands out the cores in turn, and remembers those that the system refused.
pub(super) struct Pinner {
    cores: Vec<usize>,
    started: usize,
    pub refused: Vec<usize>,
}

impl Pinner {
    /// Also returns the number of threads that the options ask for.
    pub fn new(options: &PoolOptions) -> Result<(Self, usize), Error> {
        if let Some(core) = options.cores.iter().find(|&&core| core >= CORE_LIMIT) {
            return Err(Error::option("cores", format!("must be below {CORE_LIMIT}, not {core}")));
        }
        let mut cores = options.cores.clone();
        if cores.is_empty() {
            cores.extend(core_affinity::get_core_ids().into_iter().flatten().map(|core| core.id));
        }
        let threads = options.threads.unwrap_or(cores.len().max(1));
        check_count("threads", threads, limits::THREADS)?;
        if !options.pin {
            cores.clear();
        }
        Ok((Self { cores, started: 0, refused: Vec::new() }, threads))
    }

    /// Starts a thread that pins itself, prepares its state, and then works. Returns once it is
    /// prepared, so that nothing is allocated behind the caller's back later.
    pub fn spawn<T>(
        &mut self,
        prepare: impl FnOnce() -> T + Send + 'static,
        work: impl FnOnce(T) + Send + 'static,
    ) -> Result<JoinHandle<()>, Error> {
        let core = self.started.checked_rem(self.cores.len()).map(|turn| self.cores[turn]);
        let (sender, refusal) = mpsc::sync_channel(1);
        let builder = thread::Builder::new().name(format!("qcpolar-{}", self.started));
        let thread = builder.spawn(move || {
            let refused = core.filter(|&id| !core_affinity::set_for_current(CoreId { id }));
            let state = prepare();
            let _ = sender.send(refused);
            drop(sender);
            work(state);
        });
        let thread = thread.map_err(|error| Error::Thread(error.to_string()))?;
        self.started += 1;
        self.refused.extend(refusal.recv().map_err(|_| Error::Thread("it ended at once".into()))?);
        Ok(thread)
    }
}
