//! The threads of the second stage. They take jobs from a ring, which gives them back in order.
//!
//! The caller's thread is one of them: it takes a job whenever it would have to wait for one. So
//! one thread needs no other path.

use super::demodulator::{Demodulator, Job};
use crate::{error::Error, link::wire::Link};
use std::{
    mem, process,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, TryLockError},
    thread::{self, JoinHandle},
};

/// Enough that one slow frame does not leave the other threads idle, and few enough for the cache.
const JOBS_PER_THREAD: usize = 3;

pub(super) struct Workers {
    board: Arc<Board>,
    threads: Vec<JoinHandle<()>>,
    /// How many jobs have been submitted, and how many of those given back.
    submitted: u64,
    returned: u64,
    /// The one that has the threads.
    process: u32,
}

struct Board {
    /// A thread holds a job's lock for as long as it works on it.
    ring: Vec<Mutex<Job>>,
    queue: Mutex<Queue>,
    has_job: Condvar,
}

#[derive(Default)]
struct Queue {
    submitted: u64,
    taken: u64,
    sleepers: usize,
    is_closed: bool,
}

fn lock<T>(state: &Mutex<T>) -> MutexGuard<'_, T> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    fn slot(&self, job: u64) -> &Mutex<Job> {
        &self.ring[(job % self.ring.len() as u64) as usize]
    }

    /// Runs the first job that nobody has taken. There must be one.
    fn run_next(&self, mut queue: MutexGuard<Queue>, demodulator: &mut Demodulator) {
        // The job is locked before it counts as taken, so a taken job that is free is done.
        let mut job = lock(self.slot(queue.taken));
        queue.taken += 1;
        drop(queue);
        demodulator.run(&mut job);
    }

    fn work(&self, mut demodulator: Demodulator) {
        loop {
            let mut queue = lock(&self.queue);
            while queue.taken == queue.submitted && !queue.is_closed {
                queue.sleepers += 1;
                queue = self.has_job.wait(queue).unwrap_or_else(PoisonError::into_inner);
                queue.sleepers -= 1;
            }
            if queue.is_closed {
                return;
            }
            self.run_next(queue, &mut demodulator);
        }
    }
}

impl Workers {
    /// `threads` counts the caller's, whose demodulator is `own`.
    pub fn new(link: &Link, own: &Demodulator, threads: usize) -> Result<Self, Error> {
        let jobs = if threads == 1 { 1 } else { threads * JOBS_PER_THREAD };
        let ring = (0..jobs).map(|_| Mutex::new(Job::new(link))).collect();
        let board = Arc::new(Board { ring, queue: Mutex::default(), has_job: Condvar::new() });
        let mut workers =
            Self { board, threads: Vec::new(), submitted: 0, returned: 0, process: process::id() };
        for _ in 1..threads {
            let (board, demodulator) = (workers.board.clone(), own.another()?);
            let thread = thread::Builder::new().spawn(move || board.work(demodulator));
            workers.threads.push(thread.map_err(|error| Error::Thread(error.to_string()))?);
        }
        // A thread allocates as it starts, so that must be over before the receiver is used.
        while lock(&workers.board.queue).sleepers < workers.threads.len() {
            thread::yield_now();
        }
        Ok(workers)
    }

    pub fn is_full(&self) -> bool {
        self.submitted - self.returned == self.board.ring.len() as u64
    }

    /// The job that is submitted next. The ring must not be full.
    pub fn spare(&self) -> MutexGuard<'_, Job> {
        lock(self.board.slot(self.submitted))
    }

    pub fn submit(&mut self) {
        self.submitted += 1;
        let mut queue = lock(&self.board.queue);
        queue.submitted = self.submitted;
        let has_sleeper = queue.sleepers > 0;
        drop(queue);
        if has_sleeper {
            self.board.has_job.notify_one();
        }
    }

    /// The oldest job, once it is done. Unless it `waits`, it gives only one that is done already.
    pub fn oldest(&mut self, own: &mut Demodulator, waits: bool) -> Option<MutexGuard<'_, Job>> {
        if self.returned == self.submitted {
            return None;
        }
        let slot = self.board.slot(self.returned);
        let job = loop {
            let queue = lock(&self.board.queue);
            match (queue.taken > self.returned).then(|| slot.try_lock()) {
                Some(Ok(job)) => break job,
                Some(Err(TryLockError::Poisoned(job))) => break job.into_inner(),
                _ if !waits => return None,
                _ if queue.taken < queue.submitted => self.board.run_next(queue, own),
                _ => {
                    drop(queue);
                    break lock(slot);
                }
            }
        };
        self.returned += 1;
        Some(job)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if self.process != process::id() {
            // After `fork`, the copy has the handles of threads that it lacks.
            return mem::forget(mem::take(&mut self.threads));
        }
        lock(&self.board.queue).is_closed = true;
        self.board.has_job.notify_all();
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
