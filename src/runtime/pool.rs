//! Decoding on worker threads.

use super::{Crew, Job, crew::wait_for};
use crate::{
    Code, Decoder, DecoderOptions, Error, Report, Sample, decode::Scratch, error::check_length,
};
use std::{
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

/// What the threads of a [`Pool`] are used for. The results are the same in both modes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Mode {
    /// Each thread decodes frames of its own.
    #[default]
    Throughput,
    /// The threads share the sweeps of one frame at a time.
    Latency,
}

/// The settings of a [`Pool`]. Change the fields of the default.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolOptions {
    /// From 1 to 1024. The default is one for each of `cores`, or else for each core that the
    /// calling thread's CPU set and the process's CPU quota allow.
    pub threads: Option<usize>,
    /// The cores that the threads take in turn. By default, those of the calling thread's CPU set.
    pub cores: Vec<usize>,
    /// Whether each thread is pinned to its core. The default is true. Without `cores`, they are
    /// pinned only if there is one for each core, so that small pools do not crowd onto the first.
    pub pin: bool,
    /// What the threads are used for.
    pub mode: Mode,
    /// Whether [`DecoderOptions::deadline`] includes the time that a submitted frame waits in the
    /// queue. The default is false. A frame that is already late still gets its first iteration.
    pub deadline_from_submission: bool,
}

impl Default for PoolOptions {
    fn default() -> Self {
        Self {
            threads: None,
            cores: Vec::new(),
            pin: true,
            mode: Mode::default(),
            deadline_from_submission: false,
        }
    }
}

/// Some consecutive frames, with room for a full job of either type of LLR.
struct Frames {
    count: usize,
    floats: bool,
    tag: u64,
    /// When its deadline started, if that is not left to the decoder.
    submitted: Option<Instant>,
    llrs: Scratch,
    payloads: Scratch,
    reports: Vec<Report>,
}

impl Frames {
    fn decode<S: Sample>(&mut self, decoder: &mut Decoder) -> Result<(), Error> {
        let (code, waited) = (decoder.code(), self.submitted.map(|since| since.elapsed()));
        let llrs: &[S] = &self.llrs.values()[..self.count * code.transmitted_bits()];
        let payloads = &mut self.payloads.values()[..self.count * code.payload_bytes()];
        let reports = &mut self.reports[..self.count];
        decoder.after_waiting(waited.unwrap_or_default(), |decoder| {
            decoder.decode_batch(llrs, payloads, reports)
        })
    }
}

impl Job for Frames {
    fn run(&mut self, decoder: &mut Decoder) {
        let outcome =
            if self.floats { self.decode::<f32>(decoder) } else { self.decode::<i8>(decoder) };
        debug_assert_eq!(outcome, Ok(()), "the buffers are cut to the code's lengths");
    }
}

/// Long-lived worker threads, each with a decoder of its own. Results come back in order.
///
/// Once it is made, a pool allocates nothing, and idle workers sleep. Dropping it discards the
/// frames that are still queued. One thread can [submit](Self::submit_tagged) while another
/// [receives](Self::receive_tagged). After `fork`, the child's copy gives [`Error::Forked`], and can
/// be dropped.
pub struct Pool {
    crew: Crew<Frames>,
    spare: Mutex<Vec<Frames>>,
    has_spare: Condvar,
    /// The jobs that are not spare. It can be read without the lock.
    pending: AtomicUsize,
    deadline_from_submission: bool,
}

impl Pool {
    /// Starts the workers. A core that the system refuses is no error: see [`Self::refused_cores`].
    pub fn new(
        code: &Code,
        decoding: &DecoderOptions,
        options: &PoolOptions,
    ) -> Result<Self, Error> {
        let crew = Crew::new(code, decoding, options)?;
        let count = crew.compiled().frames_per_call();
        let job = |_| Frames {
            count,
            floats: false,
            tag: 0,
            submitted: None,
            llrs: Scratch::owned(count * code.transmitted_bits() * size_of::<f32>()),
            payloads: Scratch::owned(count * code.payload_bytes()),
            reports: vec![Report::default(); count],
        };
        Ok(Self {
            spare: Mutex::new((0..crew.capacity()).map(job).collect()),
            has_spare: Condvar::new(),
            pending: AtomicUsize::new(0),
            deadline_from_submission: options.deadline_from_submission,
            crew,
        })
    }

    /// The code that it decodes.
    pub fn code(&self) -> &Code {
        self.crew.compiled().code()
    }

    /// The number of its threads.
    pub fn threads(&self) -> usize {
        self.crew.threads()
    }

    /// The cores to which a thread could not be pinned. Those threads run unpinned.
    pub fn refused_cores(&self) -> &[usize] {
        self.crew.refused_cores()
    }

    /// How many frames can be [pending](Self::pending) at once.
    pub fn capacity(&self) -> usize {
        self.crew.capacity()
    }

    /// How many frames make a call of [`Self::decode_batch`] long enough to keep the workers busy.
    pub fn preferred_batch(&self) -> usize {
        4 * self.capacity() * self.crew.compiled().frames_per_call()
    }

    /// How many frames are submitted and not yet received.
    pub fn pending(&self) -> usize {
        self.pending.load(Relaxed)
    }

    /// Queues a copy of one frame, and returns at once. Returns false, and queues nothing, if the
    /// queue is full: [`receive`](Self::receive) a frame first.
    pub fn submit<S: Sample>(&mut self, llrs: &[S]) -> Result<bool, Error> {
        self.submit_tagged(llrs, 0, Duration::ZERO)
    }

    /// Like [`Self::submit`], but it waits up to `timeout` for room, and `tag` comes back with the
    /// frame. [`Duration::MAX`] waits for ever.
    pub fn submit_tagged<S: Sample>(
        &self,
        llrs: &[S],
        tag: u64,
        timeout: Duration,
    ) -> Result<bool, Error> {
        self.check_process()?;
        check_length("LLR", self.code().transmitted_bits(), llrs.len())?;
        let submitted = self.deadline_from_submission.then(Instant::now);
        let Some(job) = self.take_spare(timeout)? else { return Ok(false) };
        self.start(Frames { tag, submitted, ..job }, llrs).map(|()| true)
    }

    /// Waits for the oldest submitted frame. Gives `None` if no frame is pending.
    pub fn receive(&mut self, payload: &mut [u8]) -> Result<Option<Report>, Error> {
        let received = self.receive_tagged(payload, self.timeout_for_pending())?;
        Ok(received.map(|(report, _)| report))
    }

    /// How long to wait for a frame if no other thread will submit one.
    pub(crate) fn timeout_for_pending(&self) -> Duration {
        if self.pending() == 0 { Duration::ZERO } else { Duration::MAX }
    }

    /// Gives the report and the tag of the oldest frame, or `None` if that is not done within
    /// `timeout`. It waits even while no frame is pending, since another thread may submit one.
    /// [`Duration::ZERO`] only looks.
    pub fn receive_tagged(
        &self,
        payload: &mut [u8],
        timeout: Duration,
    ) -> Result<Option<(Report, u64)>, Error> {
        self.check_process()?;
        check_length("payload", self.code().payload_bytes(), payload.len())?;
        let mut report = [Report::default()];
        Ok(self.finish(payload, &mut report, timeout)?.map(|tag| (report[0], tag)))
    }

    /// Like [`Decoder::decode_batch`], on all the workers. No frame may be pending.
    pub fn decode_batch<S: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
    ) -> Result<(), Error> {
        self.check_process()?;
        let (frame_llrs, frame_bytes) =
            (self.code().transmitted_bits(), self.code().payload_bytes());
        self.code().check_batch(reports.len(), llrs.len(), payloads.len())?;
        if self.pending() > 0 {
            return Err(Error::FramesPending);
        }
        let per_job =
            (reports.len() / self.capacity()).clamp(1, self.crew.compiled().frames_per_call());
        let mut waiting = llrs.chunks(per_job * frame_llrs);
        for (payloads, reports) in
            payloads.chunks_mut(per_job * frame_bytes).zip(reports.chunks_mut(per_job))
        {
            for llrs in waiting.by_ref().take(self.capacity() - self.pending()) {
                let job = self.take_spare(Duration::ZERO)?.ok_or_else(worker_lost)?;
                self.start(Frames { submitted: None, ..job }, llrs)?;
            }
            self.finish(payloads, reports, Duration::MAX)?;
        }
        Ok(())
    }

    /// It comes before any lock.
    pub(crate) fn check_process(&self) -> Result<(), Error> {
        if self.crew.is_forked() { Err(Error::Forked) } else { Ok(()) }
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Frames>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_spare(&self, timeout: Duration) -> Result<Option<Frames>, Error> {
        let is_ready = |spare: &Vec<Frames>| !spare.is_empty() || self.crew.is_abandoned();
        let Some(mut spare) = wait_for(&self.has_spare, self.spare(), timeout, is_ready) else {
            return Ok(None);
        };
        let job = spare.pop().ok_or_else(worker_lost)?;
        self.pending.fetch_add(1, Relaxed);
        Ok(Some(job))
    }

    fn start<S: Sample>(&self, mut job: Frames, llrs: &[S]) -> Result<(), Error> {
        (job.count, job.floats) = (llrs.len() / self.code().transmitted_bits(), size_of::<S>() > 1);
        job.llrs.values()[..llrs.len()].copy_from_slice(llrs);
        self.crew.submit(job).then_some(()).ok_or_else(worker_lost)
    }

    /// Copies out the oldest job if it is done in time, and gives its tag.
    fn finish(
        &self,
        payloads: &mut [u8],
        reports: &mut [Report],
        timeout: Duration,
    ) -> Result<Option<u64>, Error> {
        let outcome = match self.crew.receive_within(timeout) {
            Some(mut job) => {
                payloads.copy_from_slice(&job.payloads.values()[..payloads.len()]);
                reports.copy_from_slice(&job.reports[..reports.len()]);
                let (tag, mut spare) = (job.tag, self.spare());
                spare.push(job);
                self.pending.fetch_sub(1, Relaxed);
                Ok(Some(tag))
            }
            None if self.crew.is_abandoned() => {
                // A submitter that has not seen this yet is asleep once the lock is free.
                drop(self.spare());
                Err(worker_lost())
            }
            None => return Ok(None),
        };
        self.has_spare.notify_all();
        outcome
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        if self.crew.is_forked() {
            // Another thread may have been changing the list when it was copied.
            std::mem::forget(std::mem::take(&mut self.spare));
        }
    }
}

fn worker_lost() -> Error {
    Error::Thread("a worker has ended".into())
}
