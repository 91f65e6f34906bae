//! Starting threads on chosen cores.

use super::PoolOptions;
use crate::{
    error::{Error, check_count},
    limits,
};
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
        let own = core_affinity::get_core_ids().into_iter().flatten().map(|core| core.id).collect();
        // Unlike the CPU set, this heeds a container's quota.
        let quota = thread::available_parallelism().map_or(usize::MAX, usize::from);
        let (threads, cores) = place(options, own, quota);
        check_count("threads", threads, limits::THREADS)?;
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

/// The number of threads, and the cores to pin them to. `own` is the CPU set of the caller.
fn place(options: &PoolOptions, own: Vec<usize>, quota: usize) -> (usize, Vec<usize>) {
    let is_listed = !options.cores.is_empty();
    let cores = if is_listed { options.cores.clone() } else { own };
    let most = if is_listed { cores.len() } else { cores.len().min(quota).max(1) };
    let threads = options.threads.unwrap_or(most);
    // Pools that each took the first few cores would crowd onto them. So a pool with fewer threads
    // than cores leaves them to the system, which knows the idle ones.
    let pins = options.pin && (is_listed || threads == cores.len());
    (threads, if pins { cores } else { Vec::new() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_are_pinned_to_listed_cores_or_when_they_fill_the_set() {
        let placed = |threads, cores: &[usize], quota| {
            let options = PoolOptions { threads, cores: cores.into(), ..PoolOptions::default() };
            place(&options, vec![2, 3, 6], quota)
        };
        assert_eq!(placed(None, &[], 3), (3, vec![2, 3, 6]));
        assert_eq!(placed(None, &[], 2), (2, vec![]));
        assert_eq!(placed(Some(1), &[], 3), (1, vec![]));
        assert_eq!(placed(Some(4), &[], 3), (4, vec![]));
        assert_eq!(placed(None, &[6, 3], 1), (2, vec![6, 3]));
        assert_eq!(placed(Some(1), &[6, 3], 3), (1, vec![6, 3]));
    }

    #[test]
    fn a_lone_thread_may_run_on_any_core_of_its_caller() {
        let options = PoolOptions { threads: Some(1), ..PoolOptions::default() };
        let (sender, cores) = mpsc::channel();
        let report = move |cores| sender.send(cores).unwrap();
        Pinner::new(&options).unwrap().0.spawn(core_affinity::get_core_ids, report).unwrap();
        assert_eq!(cores.recv().unwrap(), core_affinity::get_core_ids());
    }
}
