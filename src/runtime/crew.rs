//! Workers that take jobs from a bounded queue, and give them back in order.

use super::{Mode, PoolOptions, pinning::Pinner, team::Team};
use crate::{Code, Decoder, DecoderOptions, Error, frame::Compiled};
use std::{
    panic::{self, AssertUnwindSafe},
    process,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread::JoinHandle,
    time::Duration,
};

/// Work with its own buffers. It moves to a worker and back, so no frame is copied.
pub(crate) trait Job: Send + 'static {
    fn run(&mut self, decoder: &mut Decoder);
}

/// Jobs in the queue for each worker: enough that one slow job does not leave the others idle.
const JOBS_PER_WORKER: usize = 4;

/// One thread may submit while another receives.
pub(crate) struct Crew<J> {
    shared: Arc<Shared<J>>,
    workers: Vec<JoinHandle<()>>,
    compiled: Compiled,
    refused_cores: Vec<usize>,
    threads: usize,
    /// The one that has the workers.
    process: u32,
}

struct Shared<J> {
    queue: Mutex<Queue<J>>,
    has_job: Condvar,
    has_result: Condvar,
    has_room: Condvar,
}

/// A ring. Its places count from the oldest job, so no number grows with the jobs that pass through.
struct Queue<J> {
    ring: Vec<Entry<J>>,
    oldest: usize,
    /// The jobs that are not received yet, and those of them that a worker has taken.
    held: usize,
    taken: usize,
    /// No more jobs will come.
    closed: bool,
    /// Nobody wants the jobs that are left.
    abandoned: bool,
}

enum Entry<J> {
    Away,
    Waiting(J),
    Done(J),
}

impl<J> Queue<J> {
    fn index(&self, place: usize) -> usize {
        (self.oldest + place) % self.ring.len()
    }

    fn replace(&mut self, index: usize, entry: Entry<J>) -> Option<J> {
        match std::mem::replace(&mut self.ring[index], entry) {
            Entry::Away => None,
            Entry::Waiting(job) | Entry::Done(job) => Some(job),
        }
    }

    fn next_is_done(&self) -> bool {
        matches!(self.ring[self.oldest], Entry::Done(_))
    }
}

impl<J> Shared<J> {
    fn lock(&self) -> MutexGuard<'_, Queue<J>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps until `ready`. Gives nothing after `timeout`, or once the queue is abandoned.
    fn wait(
        &self,
        event: &Condvar,
        timeout: Duration,
        ready: impl Fn(&Queue<J>) -> bool,
    ) -> Option<MutexGuard<'_, Queue<J>>> {
        let queue = wait_for(event, self.lock(), timeout, |queue| queue.abandoned || ready(queue));
        queue.filter(|queue| !queue.abandoned)
    }

    fn abandon(&self) {
        self.lock().abandoned = true;
        [&self.has_job, &self.has_result, &self.has_room].into_iter().for_each(Condvar::notify_all);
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

impl<J: Job> Shared<J> {
    fn work(&self, mut decoder: Decoder) {
        let has_job = |queue: &Queue<J>| queue.taken < queue.held;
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

impl<J: Job> Crew<J> {
    pub fn new(
        code: &Code,
        decoding: &DecoderOptions,
        options: &PoolOptions,
    ) -> Result<Self, Error> {
        let (mut pinner, threads) = Pinner::new(options)?;
        let shares_frames = options.mode == Mode::Latency && threads > 1;
        let compiled = Compiled::new(code, decoding, shares_frames)?;
        let workers = if shares_frames { 1 } else { threads };
        let ring = (0..workers * JOBS_PER_WORKER).map(|_| Entry::Away).collect();
        let queue = Queue { ring, oldest: 0, held: 0, taken: 0, closed: false, abandoned: false };
        let [has_job, has_result, has_room] = [(); 3].map(|()| Condvar::new());
        let shared = Arc::new(Shared { queue: Mutex::new(queue), has_job, has_result, has_room });
        let mut crew = Self {
            shared,
            workers: Vec::new(),
            compiled,
            refused_cores: Vec::new(),
            threads,
            process: process::id(),
        };

        let mut team = match crew.compiled.plan() {
            Some(plan) if shares_frames => Some(Team::new(plan, threads, &mut pinner)?),
            None if shares_frames => {
                return Err(Error::option("mode", "only the BP engine can share a frame"));
            }
            _ => None,
        };
        for _ in 0..workers {
            let (compiled, shared, team) =
                (crew.compiled.clone(), crew.shared.clone(), team.take());
            let prepare = move || {
                let mut decoder = compiled.decoder();
                if let Some(team) = team {
                    decoder.set_sweeper(Box::new(team));
                }
                decoder
            };
            crew.workers.push(pinner.spawn(prepare, move |decoder| shared.work(decoder))?);
        }
        crew.refused_cores = pinner.refused;
        Ok(crew)
    }

    pub fn compiled(&self) -> &Compiled {
        &self.compiled
    }

    /// How many jobs can be out at once.
    pub fn capacity(&self) -> usize {
        self.workers.len() * JOBS_PER_WORKER
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn refused_cores(&self) -> &[usize] {
        &self.refused_cores
    }

    /// Queues a job, waiting for room. Returns false if the crew has been abandoned.
    pub fn submit(&self, job: J) -> bool {
        let has_room = |queue: &Queue<J>| queue.held < queue.ring.len();
        let Some(mut queue) = self.shared.wait(&self.shared.has_room, Duration::MAX, has_room)
        else {
            return false;
        };
        let index = queue.index(queue.held);
        queue.replace(index, Entry::Waiting(job));
        queue.held += 1;
        drop(queue);
        self.shared.has_job.notify_one();
        true
    }

    /// Waits for the oldest job. Gives nothing once the crew is closed and empty, or abandoned.
    #[cfg(feature = "cli")]
    pub fn receive(&self) -> Option<J> {
        self.receive_within(Duration::MAX)
    }

    /// Also gives nothing if the oldest job is not done within `timeout`.
    pub fn receive_within(&self, timeout: Duration) -> Option<J> {
        let is_ready = |queue: &Queue<J>| queue.next_is_done() || queue.closed && queue.held == 0;
        let mut queue = self.shared.wait(&self.shared.has_result, timeout, is_ready)?;
        let index = queue.oldest;
        let job = queue.replace(index, Entry::Away)?;
        (queue.oldest, queue.held, queue.taken) = (queue.index(1), queue.held - 1, queue.taken - 1);
        drop(queue);
        self.shared.has_room.notify_one();
        Some(job)
    }

    /// Whether a worker has ended with a job in its hands.
    pub fn is_abandoned(&self) -> bool {
        self.shared.lock().abandoned
    }

    /// Says that no more jobs will come.
    #[cfg(feature = "cli")]
    pub fn close(&self) {
        self.shared.lock().closed = true;
        self.shared.has_result.notify_all();
    }
}

impl<J> Crew<J> {
    /// Whether this is a copy that `fork` made. It has no workers, and its locks may be held for
    /// ever by threads that were not copied.
    pub fn is_forked(&self) -> bool {
        self.process != process::id()
    }
}

impl<J> Drop for Crew<J> {
    /// Each worker finishes the job in its hands, and no other.
    fn drop(&mut self) {
        if self.is_forked() {
            // The copies of the workers' handles and memory are never touched again.
            return std::mem::forget((std::mem::take(&mut self.workers), self.shared.clone()));
        }
        self.shared.abandon();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}
