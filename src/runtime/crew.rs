//! Workers that take jobs from a bounded queue, and give them back in order.

use super::{Mode, PoolOptions, pinning::Pinner, team::Team};
use crate::{Code, Decoder, DecoderOptions, Error, frame::Compiled};
use std::{
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread::JoinHandle,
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
}

struct Shared<J> {
    queue: Mutex<Queue<J>>,
    has_job: Condvar,
    has_result: Condvar,
    has_room: Condvar,
}

/// A ring, with counters that only grow: `received <= taken <= submitted`.
struct Queue<J> {
    ring: Vec<Entry<J>>,
    submitted: usize,
    taken: usize,
    received: usize,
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
    fn replace(&mut self, counter: usize, entry: Entry<J>) -> Option<J> {
        let index = counter % self.ring.len();
        match std::mem::replace(&mut self.ring[index], entry) {
            Entry::Away => None,
            Entry::Waiting(job) | Entry::Done(job) => Some(job),
        }
    }

    fn next_is_done(&self) -> bool {
        matches!(self.ring[self.received % self.ring.len()], Entry::Done(_))
    }
}

impl<J> Shared<J> {
    fn lock(&self) -> MutexGuard<'_, Queue<J>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps until `ready`. Gives nothing once the queue is abandoned.
    fn wait(
        &self,
        event: &Condvar,
        ready: impl Fn(&Queue<J>) -> bool,
    ) -> Option<MutexGuard<'_, Queue<J>>> {
        let queue = event.wait_while(self.lock(), |queue| !queue.abandoned && !ready(queue));
        Some(queue.unwrap_or_else(PoisonError::into_inner)).filter(|queue| !queue.abandoned)
    }

    fn abandon(&self) {
        self.lock().abandoned = true;
        [&self.has_job, &self.has_result, &self.has_room].into_iter().for_each(Condvar::notify_all);
    }
}

impl<J: Job> Shared<J> {
    fn work(&self, mut decoder: Decoder) {
        while let Some(mut queue) = self.wait(&self.has_job, |queue| queue.taken < queue.submitted)
        {
            let number = queue.taken;
            queue.taken += 1;
            let Some(mut job) = queue.replace(number, Entry::Away) else { continue };
            drop(queue);
            // A lost job would leave the receiver waiting for ever.
            if panic::catch_unwind(AssertUnwindSafe(|| job.run(&mut decoder))).is_err() {
                return self.abandon();
            }
            let mut queue = self.lock();
            queue.replace(number, Entry::Done(job));
            let is_awaited = number == queue.received;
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
        let queue =
            Queue { ring, submitted: 0, taken: 0, received: 0, closed: false, abandoned: false };
        let [has_job, has_result, has_room] = [(); 3].map(|()| Condvar::new());
        let shared = Arc::new(Shared { queue: Mutex::new(queue), has_job, has_result, has_room });
        let mut crew =
            Self { shared, workers: Vec::new(), compiled, refused_cores: Vec::new(), threads };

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
        let has_room = |queue: &Queue<J>| queue.submitted - queue.received < queue.ring.len();
        let Some(mut queue) = self.shared.wait(&self.shared.has_room, has_room) else {
            return false;
        };
        let number = queue.submitted;
        queue.replace(number, Entry::Waiting(job));
        queue.submitted += 1;
        drop(queue);
        self.shared.has_job.notify_one();
        true
    }

    /// Waits for the oldest job. Gives nothing once the crew is closed and empty, or abandoned.
    pub fn receive(&self) -> Option<J> {
        let is_over = |queue: &Queue<J>| queue.closed && queue.received == queue.submitted;
        let mut queue = self
            .shared
            .wait(&self.shared.has_result, |queue| queue.next_is_done() || is_over(queue))?;
        let number = queue.received;
        let job = queue.replace(number, Entry::Away)?;
        queue.received += 1;
        drop(queue);
        self.shared.has_room.notify_one();
        Some(job)
    }

    /// Whether a worker has ended with a job in its hands.
    #[cfg(feature = "cli")]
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

impl<J> Drop for Crew<J> {
    /// Each worker finishes the job in its hands, and no other.
    fn drop(&mut self) {
        self.shared.abandon();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}
