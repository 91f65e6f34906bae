//! Workers that take jobs from a bounded queue, and give them back in order.

use super::{Mode, PoolOptions, job::Job, pinning::Pinner, team::Team};
use crate::{
    code::Code,
    decode::Precision,
    error::Error,
    frame::{Compiled, Decoder, DecoderOptions},
};
use std::{
    panic::{self, AssertUnwindSafe},
    process,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread::JoinHandle,
    time::Duration,
};

/// Jobs in the queue for each worker: enough that one slow job does not leave the others idle.
const JOBS_PER_WORKER: usize = 4;

/// One thread may submit while another receives.
pub(super) struct Crew {
    board: Arc<Board>,
    workers: Vec<JoinHandle<()>>,
    compiled: Compiled,
    refused_cores: Vec<usize>,
    threads: usize,
    /// The id of the process in which the workers run.
    process: u32,
}

/// Where the workers and their callers meet.
struct Board {
    queue: Mutex<Queue>,
    has_job: Condvar,
    has_result: Condvar,
}

/// A ring. Its places count from the oldest job, so no number grows with the jobs that pass through.
struct Queue {
    ring: Vec<Entry>,
    oldest: usize,
    /// The jobs that are not received yet, and those of them that a worker has taken.
    held: usize,
    taken: usize,
    /// Set when the crew is dropped or a worker panics. The jobs that are left are never run.
    abandoned: bool,
}

enum Entry {
    Away,
    Waiting(Job),
    Done(Job),
}

impl Queue {
    fn index(&self, place: usize) -> usize {
        (self.oldest + place) % self.ring.len()
    }

    fn replace(&mut self, index: usize, entry: Entry) -> Option<Job> {
        match std::mem::replace(&mut self.ring[index], entry) {
            Entry::Away => None,
            Entry::Waiting(job) | Entry::Done(job) => Some(job),
        }
    }

    fn next_is_done(&self) -> bool {
        matches!(self.ring[self.oldest], Entry::Done(_))
    }
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps until `ready`. Gives nothing after `timeout`, or once the queue is abandoned.
    fn wait(
        &self,
        event: &Condvar,
        timeout: Duration,
        ready: impl Fn(&Queue) -> bool,
    ) -> Option<MutexGuard<'_, Queue>> {
        let queue = wait_for(event, self.lock(), timeout, |queue| queue.abandoned || ready(queue));
        queue.filter(|queue| !queue.abandoned)
    }

    fn abandon(&self) {
        self.lock().abandoned = true;
        [&self.has_job, &self.has_result].into_iter().for_each(Condvar::notify_all);
    }
}

/// Sleeps until `ready`, and gives nothing if that takes longer than `timeout`.
pub(super) fn wait_for<'a, T>(
    event: &Condvar,
    state: MutexGuard<'a, T>,
    timeout: Duration,
    ready: impl Fn(&T) -> bool,
) -> Option<MutexGuard<'a, T>> {
    let outcome = event.wait_timeout_while(state, timeout, |state| !ready(state));
    let (state, waiting) = outcome.unwrap_or_else(PoisonError::into_inner);
    (!waiting.timed_out()).then_some(state)
}

impl Board {
    fn work(&self, mut decoder: Decoder) {
        let has_job = |queue: &Queue| queue.taken < queue.held;
        while let Some(mut queue) = self.wait(&self.has_job, Duration::MAX, has_job) {
            let index = queue.index(queue.taken);
            queue.taken += 1;
            let Some(mut job) = queue.replace(index, Entry::Away) else { continue };
            drop(queue);
            // A lost job would leave the receiver waiting for ever.
            if panic::catch_unwind(AssertUnwindSafe(|| job.run(&mut decoder))).is_err() {
                return self.abandon();
            }
            let mut queue = self.lock();
            queue.replace(index, Entry::Done(job));
            let is_awaited = index == queue.oldest;
            drop(queue);
            if is_awaited {
                self.has_result.notify_all();
            }
        }
    }
}

impl Crew {
    pub fn new(
        code: &Code,
        decoding: &DecoderOptions,
        options: &PoolOptions,
    ) -> Result<Self, Error> {
        let (mut pinner, threads) = Pinner::new(options)?;
        let shares_frames = options.mode == Mode::Latency && threads > 1;
        let compiled = Compiled::new(code, decoding)?;
        let workers = if shares_frames { 1 } else { threads };
        let ring = (0..workers * JOBS_PER_WORKER).map(|_| Entry::Away).collect();
        let queue = Queue { ring, oldest: 0, held: 0, taken: 0, abandoned: false };
        let [has_job, has_result] = [(); 2].map(|()| Condvar::new());
        let board = Arc::new(Board { queue: Mutex::new(queue), has_job, has_result });
        let mut crew = Self {
            board,
            workers: Vec::new(),
            compiled,
            refused_cores: Vec::new(),
            threads,
            process: process::id(),
        };

        let mut team = match crew.compiled.plan() {
            // Messages in i8 are updated sooner than they could be moved to another core.
            Some(plan) if shares_frames && plan.shape.precision == Precision::F32 => {
                Some(Team::new(threads, &mut pinner)?)
            }
            None if shares_frames => {
                return Err(Error::option("mode", "only the BP engine can share a frame"));
            }
            _ => None,
        };
        for _ in 0..workers {
            let (compiled, board, team) = (crew.compiled.clone(), crew.board.clone(), team.take());
            let prepare = move || {
                let mut decoder = compiled.decoder();
                if let Some(team) = team {
                    decoder.set_team(Box::new(team));
                }
                decoder
            };
            crew.workers.push(pinner.spawn(prepare, move |decoder| board.work(decoder))?);
        }
        crew.refused_cores = pinner.refused;
        Ok(crew)
    }

    pub fn compiled(&self) -> &Compiled {
        &self.compiled
    }

    /// How many jobs can be out at once.
    pub fn capacity(&self) -> usize {
        self.workers() * JOBS_PER_WORKER
    }

    /// The threads that take jobs.
    pub fn workers(&self) -> usize {
        self.workers.len()
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn refused_cores(&self) -> &[usize] {
        &self.refused_cores
    }

    /// Queues a job, for which there must be room. Returns false if the crew has been abandoned.
    pub fn submit(&self, job: Job) -> bool {
        let mut queue = self.board.lock();
        if queue.abandoned || queue.held == queue.ring.len() {
            return false;
        }
        let index = queue.index(queue.held);
        queue.replace(index, Entry::Waiting(job));
        queue.held += 1;
        drop(queue);
        self.board.has_job.notify_one();
        true
    }

    /// Waits for the oldest job. Gives nothing after `timeout`, or once the crew is abandoned.
    pub fn receive_within(&self, timeout: Duration) -> Option<Job> {
        let mut queue = self.board.wait(&self.board.has_result, timeout, Queue::next_is_done)?;
        let index = queue.oldest;
        let job = queue.replace(index, Entry::Away)?;
        (queue.oldest, queue.held, queue.taken) = (queue.index(1), queue.held - 1, queue.taken - 1);
        drop(queue);
        Some(job)
    }

    /// Whether a worker has ended with a job in its hands.
    pub fn is_abandoned(&self) -> bool {
        self.board.lock().abandoned
    }

    /// Whether this is a copy that `fork` made. It has no workers, and its locks may be held for
    /// ever by threads that were not copied.
    pub fn is_forked(&self) -> bool {
        self.process != process::id()
    }
}

impl Drop for Crew {
    /// Each worker finishes the job in its hands, and no other.
    fn drop(&mut self) {
        if self.is_forked() {
            // The copies of the workers' handles and memory are never touched again.
            return std::mem::forget((std::mem::take(&mut self.workers), self.board.clone()));
        }
        self.board.abandon();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}
