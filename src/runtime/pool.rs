//! Decoding on worker threads.

use super::{
    crew::{Crew, wait_for},
    job::{Job, Submission},
};
use crate::{
    code::Code,
    decode::{InputSample, Sample},
    error::{Error, check_length},
    frame::{Compiled, Decoder, DecoderOptions, FrameOptions, Isa, Report},
    named::{debug_by, named},
};
use std::{
    panic::{self, AssertUnwindSafe},
    slice,
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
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
    /// One frame at a time. The threads share its sweeps where that pays, which is in f32.
    Latency,
}

named!(Mode, "mode": Throughput = "throughput", Latency = "latency");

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

/// Long-lived worker threads, each with a decoder of its own. Results come back in order.
///
/// Once it is made, a pool allocates nothing, and idle workers sleep. Dropping it discards the
/// frames that are still queued. One thread can [submit](Self::submit_tagged) while another
/// [receives](Self::receive_tagged). After `fork`, the child's copy gives [`Error::Forked`], and can
/// be dropped.
pub struct Pool {
    crew: Crew,
    spare: Mutex<Vec<Submission>>,
    has_spare: Condvar,
    /// How many submissions are not spare. It can be read without the lock.
    pending: AtomicUsize,
    deadline_from_submission: bool,
}

debug_by!(Pool: code, threads, pending);

impl Pool {
    /// Starts the workers. A core that the system refuses is no error: see [`Self::refused_cores`].
    pub fn new(
        code: &Code,
        decoding: &DecoderOptions,
        options: &PoolOptions,
    ) -> Result<Self, Error> {
        let crew = Crew::new(code, decoding, options)?;
        Ok(Self {
            spare: Mutex::new((0..crew.capacity()).map(|_| Submission::new(code)).collect()),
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

    /// The instruction set that it runs on.
    pub fn isa(&self) -> Isa {
        self.compiled().isa()
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        self.crew.compiled()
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
        4 * self.capacity() * self.frames_per_part()
    }

    /// How many frames an item of [`Self::for_each`] should have, to be decoded at full speed.
    pub fn frames_per_part(&self) -> usize {
        self.compiled().frames_per_call()
    }

    /// How many frames are submitted and not yet received.
    pub fn pending(&self) -> usize {
        self.pending.load(Relaxed)
    }

    /// Queues a copy of one frame, and returns at once. Returns false, and queues nothing, if the
    /// queue is full: [`receive`](Self::receive) a frame first.
    pub fn submit<S: Sample>(&mut self, llrs: &[S]) -> Result<bool, Error> {
        self.submit_tagged(llrs, &FrameOptions::default(), 0, Duration::ZERO)
    }

    /// Like [`Self::submit`], with settings for this frame alone. It waits up to `timeout` for room,
    /// and `tag` comes back with the frame. [`Duration::MAX`] waits for ever.
    pub fn submit_tagged<S: InputSample>(
        &self,
        llrs: &[S],
        options: &FrameOptions,
        tag: u64,
        timeout: Duration,
    ) -> Result<bool, Error> {
        self.check_process()?;
        check_length("LLR", self.code().transmitted_bits(), llrs.len())?;
        FrameOptions::check(slice::from_ref(options), 1)?;
        let submitted = self.deadline_from_submission.then(Instant::now);
        let Some(mut frame) = self.take_spare(timeout)? else { return Ok(false) };
        (frame.options, frame.tag, frame.submitted) = (*options, tag, submitted);
        frame.fill(llrs);
        self.crew.submit(Job::Frame(frame)).then_some(true).ok_or_else(worker_lost)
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
        let outcome = match self.crew.receive_within(timeout) {
            Some(Job::Frame(mut frame)) => {
                payload.copy_from_slice(frame.payload.values());
                let (received, mut spare) = ((frame.report, frame.tag), self.spare());
                spare.push(frame);
                self.pending.fetch_sub(1, Relaxed);
                Ok(Some(received))
            }
            None if !self.crew.is_abandoned() => return Ok(None),
            _ => {
                // A submitter that has not seen this yet is asleep once the lock is free.
                drop(self.spare());
                Err(worker_lost())
            }
        };
        self.has_spare.notify_all();
        outcome
    }

    /// [`Self::decode_batch_with`] with no options for the frames.
    pub fn decode_batch<S: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
    ) -> Result<(), Error> {
        self.decode_batch_with(llrs, payloads, reports, &[])
    }

    /// Like [`Decoder::decode_batch_with`], on all the workers and without a copy. No frame may be
    /// pending.
    pub fn decode_batch_with<S: InputSample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
        options: &[FrameOptions],
    ) -> Result<(), Error> {
        let code = self.code();
        code.check_batch(reports.len(), llrs.len(), payloads.len())?;
        FrameOptions::check(options, reports.len())?;
        let frames = (reports.len() / self.capacity()).clamp(1, self.frames_per_part());
        let outputs =
            payloads.chunks_mut(frames * code.payload_bytes()).zip(reports.chunks_mut(frames));
        let parts = llrs.chunks(frames * code.transmitted_bits()).zip(outputs).enumerate();
        self.for_each(parts, |decoder, (part, (llrs, (payloads, reports)))| {
            let own = if options.len() > 1 {
                &options[part * frames..][..reports.len()]
            } else {
                options
            };
            let outcome = decoder.decode_batch_with(llrs, payloads, reports, own);
            debug_assert_eq!(outcome, Ok(()), "the whole batch was checked");
        })
    }

    /// Has the workers take `items` in turn, and do `work` on each with their own decoder. It
    /// returns when all are done. No frame may be pending.
    ///
    /// This is for work that goes with decoding, such as demapping or soft output. If `work` or the
    /// iterator panics, the remaining items are left, and this gives [`Error::Thread`]. If `work`
    /// leaves a decoder of another code in a worker's hands, the worker gets a new one of the pool's
    /// code, and this gives [`Error::InvalidOption`].
    pub fn for_each<T>(
        &mut self,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut Decoder, T) + Sync,
    ) -> Result<(), Error> {
        self.check_idle()?;
        let (items, compiled) = (Mutex::new(items.fuse()), self.compiled());
        let [has_panicked, was_replaced] = [(); 2].map(|()| AtomicBool::new(false));
        let next = || items.lock().ok().filter(|_| !has_panicked.load(Relaxed))?.next();
        let guard = |step: &mut dyn FnMut()| {
            // Dropping what a panic carries could panic again.
            if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(step)) {
                std::mem::forget(cause);
                has_panicked.store(true, Relaxed);
            }
        };
        let task = |decoder: &mut Decoder| {
            guard(&mut || std::iter::from_fn(next).for_each(|item| work(decoder, item)));
            if decoder.code() != compiled.code() {
                was_replaced.store(true, Relaxed);
                guard(&mut || *decoder = compiled.decoder());
            }
        };
        type Task<'a> = &'a (dyn Fn(&mut Decoder) + Sync + 'a);
        // SAFETY: only the lifetime changes, and each job that holds the task is received below.
        // Receiving gives up only if a job panics. The task cannot, and `&mut self` with nothing
        // pending means that there is no other job.
        let task = unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(&task) };
        let started =
            (0..self.crew.workers()).filter(|_| self.crew.submit(Job::Task(task))).count();
        let done = (0..started).filter_map(|_| self.crew.receive_within(Duration::MAX)).count();
        if done < self.crew.workers() || has_panicked.load(Relaxed) {
            Err(worker_lost())
        } else if was_replaced.load(Relaxed) {
            Err(Error::option("work", "it replaced a worker's decoder by one of another code"))
        } else {
            Ok(())
        }
    }

    pub(super) fn check_idle(&self) -> Result<(), Error> {
        self.check_process()?;
        if self.pending() > 0 { Err(Error::FramesPending) } else { Ok(()) }
    }

    /// Call this before taking any lock: after `fork`, a thread that was not copied may hold it.
    pub(crate) fn check_process(&self) -> Result<(), Error> {
        if self.crew.is_forked() { Err(Error::Forked) } else { Ok(()) }
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Submission>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_spare(&self, timeout: Duration) -> Result<Option<Submission>, Error> {
        let is_ready = |spare: &Vec<Submission>| !spare.is_empty() || self.crew.is_abandoned();
        let Some(mut spare) = wait_for(&self.has_spare, self.spare(), timeout, is_ready) else {
            return Ok(None);
        };
        let frame = spare.pop().ok_or_else(worker_lost)?;
        self.pending.fetch_add(1, Relaxed);
        Ok(Some(frame))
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
    Error::Thread("a worker has panicked".into())
}
