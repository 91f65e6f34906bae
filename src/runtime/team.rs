//! Threads that share the long steps of one frame.
//!
//! A step is cut into one part for each thread. A helper claims its own part, and the leader takes
//! any that is still unclaimed when it has done its own. A helper that is asleep or has no core
//! therefore delays nobody.

use super::pinning::Pinner;
use crate::error::Error;
use std::{
    cell::UnsafeCell,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU8, Ordering::*},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

/// It takes a part, and the number of parts.
type Work<'a> = dyn Fn(usize, usize) + Sync + 'a;

/// How long a helper looks for work before it sleeps.
const PATIENCE: Duration = Duration::from_micros(500);

const DONE: u8 = 0;
const OFFERED: u8 = 1;
const CLAIMED: u8 = 2;

/// One helper's part of the current step, on cache lines of its own.
#[repr(align(128))]
struct Mailbox {
    state: AtomicU8,
    task: UnsafeCell<Option<(*const Work<'static>, usize, usize)>>,
    dismissed: AtomicBool,
    has_panicked: AtomicBool,
}

// SAFETY: the leader writes `task` only in state DONE, and only the thread that moved the state
// from OFFERED to CLAIMED reads it. Its pointer is used only until the state is DONE again.
unsafe impl Sync for Mailbox {}
// SAFETY: as above.
unsafe impl Send for Mailbox {}

impl Mailbox {
    /// Runs the part on offer, unless there is none or another thread was quicker.
    fn try_run(&self) -> bool {
        if self.state.load(Relaxed) != OFFERED
            || self.state.compare_exchange(OFFERED, CLAIMED, Acquire, Relaxed).is_err()
        {
            return false;
        }
        // SAFETY: this thread claimed the task, and the leader keeps its work alive until it is done.
        let run = || unsafe {
            if let Some((work, part, parts)) = *self.task.get() {
                (*work)(part, parts);
            }
        };
        // The leader waits for the part to be done, however it ends.
        if panic::catch_unwind(AssertUnwindSafe(run)).is_err() {
            self.has_panicked.store(true, Relaxed);
        }
        self.state.store(DONE, Release);
        true
    }

    fn help(&self) {
        let (mut idle_since, mut spins) = (Instant::now(), 0);
        while !self.dismissed.load(Acquire) {
            if self.try_run() {
                (idle_since, spins) = (Instant::now(), 0);
            } else if relax(&mut spins) && idle_since.elapsed() > PATIENCE {
                thread::park();
                idle_since = Instant::now();
            }
        }
    }
}

/// Spins, and now and then gives the core to a thread that may be waiting for it; then says so.
fn relax(spins: &mut u32) -> bool {
    *spins = (*spins + 1) % 128;
    if *spins == 0 {
        thread::yield_now()
    } else {
        std::hint::spin_loop()
    }
    *spins == 0
}

struct Helper {
    mailbox: Arc<Mailbox>,
    thread: JoinHandle<()>,
}

/// The thread that decodes is the leader.
pub(super) struct Team {
    helpers: Vec<Helper>,
}

impl Team {
    pub fn new(threads: usize, pinner: &mut Pinner) -> Result<Self, Error> {
        let mut team = Self { helpers: Vec::new() };
        for _ in 1..threads {
            let mailbox = Arc::new(Mailbox {
                state: DONE.into(),
                task: None.into(),
                dismissed: false.into(),
                has_panicked: false.into(),
            });
            let own = mailbox.clone();
            let thread = pinner.spawn(|| own, |mailbox| mailbox.help())?;
            team.helpers.push(Helper { mailbox, thread });
        }
        Ok(team)
    }
}

// SAFETY: each part is run by the leader or by the one thread that claims it, and `share` waits for
// all of them before it returns or panics.
unsafe impl qcpolar_kernels::Team for Team {
    fn share(&mut self, work: &Work<'_>) {
        let parts = self.helpers.len() + 1;
        // SAFETY: only the lifetime changes, and no helper keeps the pointer past this call.
        let lent = unsafe { std::mem::transmute::<*const Work<'_>, *const Work<'static>>(work) };
        for (part, helper) in (1..).zip(&self.helpers) {
            // SAFETY: the state is DONE, so no other thread looks at the task.
            unsafe { *helper.mailbox.task.get() = Some((lent, part, parts)) };
            helper.mailbox.state.store(OFFERED, Release);
            helper.thread.thread().unpark();
        }
        // A panic may go on, and free the rows, only when no helper uses them.
        let is_own_done = panic::catch_unwind(AssertUnwindSafe(|| work(0, parts))).is_ok();
        for helper in &self.helpers {
            helper.mailbox.try_run();
        }
        let mut spins = 0;
        while self.helpers.iter().any(|helper| helper.mailbox.state.load(Acquire) != DONE) {
            relax(&mut spins);
        }
        let is_whole = self.helpers.iter().all(|helper| !helper.mailbox.has_panicked.load(Relaxed));
        assert!(is_own_done && is_whole, "a thread of the team panicked");
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        for Helper { mailbox, thread, .. } in self.helpers.drain(..) {
            mailbox.dismissed.store(true, Release);
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
