//! Decoding on pinned worker threads.

use super::{Crew, Job};
use crate::{Code, Decoder, DecoderOptions, Error, Report, Sample, error::check_length};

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
    /// From 1 to 1024. The default is one for each core.
    pub threads: Option<usize>,
    /// The cores that the threads take in turn. By default, those of the calling thread's CPU set.
    pub cores: Vec<usize>,
    /// Whether each thread is pinned to its core. The default is true.
    pub pin: bool,
    /// What the threads are used for.
    pub mode: Mode,
}

impl Default for PoolOptions {
    fn default() -> Self {
        Self { threads: None, cores: Vec::new(), pin: true, mode: Mode::default() }
    }
}

/// Some consecutive frames, with room for a full job of either type of LLR.
struct Frames {
    count: usize,
    floats: bool,
    llrs: Vec<f32>,
    payloads: Vec<u8>,
    reports: Vec<Report>,
}

impl Job for Frames {
    fn run(&mut self, decoder: &mut Decoder) {
        let llrs = self.count * decoder.code().transmitted_bits();
        let payloads = &mut self.payloads[..self.count * decoder.code().payload_bytes()];
        let reports = &mut self.reports[..self.count];
        let outcome = if self.floats {
            decoder.decode_batch(&self.llrs[..llrs], payloads, reports)
        } else {
            decoder.decode_batch(
                &bytemuck::cast_slice::<f32, i8>(&self.llrs)[..llrs],
                payloads,
                reports,
            )
        };
        debug_assert_eq!(outcome, Ok(()), "the buffers are cut to the code's lengths");
    }
}

/// Long-lived worker threads, each with a decoder of its own. Results come back in order.
///
/// Once it is made, a pool allocates nothing, and idle workers sleep. Dropping it discards the
/// frames that are still queued.
pub struct Pool {
    crew: Crew<Frames>,
    spare: Vec<Frames>,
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
            llrs: vec![0.0; count * code.transmitted_bits()],
            payloads: vec![0; count * code.payload_bytes()],
            reports: vec![Report::default(); count],
        };
        Ok(Self { spare: (0..crew.capacity()).map(job).collect(), crew })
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

    /// How many frames are submitted and not yet received.
    pub fn pending(&self) -> usize {
        self.crew.capacity() - self.spare.len()
    }

    /// Queues a copy of one frame, and returns at once. Returns false, and queues nothing, if the
    /// queue is full: [`receive`](Self::receive) a frame first.
    pub fn submit<S: Sample>(&mut self, llrs: &[S]) -> Result<bool, Error> {
        check_length("LLR", self.code().transmitted_bits(), llrs.len())?;
        self.submit_frames(llrs)
    }

    /// Waits for the oldest submitted frame. Gives `None` if no frame is pending.
    pub fn receive(&mut self, payload: &mut [u8]) -> Result<Option<Report>, Error> {
        check_length("payload", self.code().payload_bytes(), payload.len())?;
        if self.pending() == 0 {
            return Ok(None);
        }
        let mut report = [Report::default()];
        self.receive_frames(payload, &mut report)?;
        Ok(Some(report[0]))
    }

    /// Like [`Decoder::decode_batch`], on all the workers. No frame may be pending.
    pub fn decode_batch<S: Sample>(
        &mut self,
        llrs: &[S],
        payloads: &mut [u8],
        reports: &mut [Report],
    ) -> Result<(), Error> {
        let (frame_llrs, frame_bytes) =
            (self.code().transmitted_bits(), self.code().payload_bytes());
        self.code().check_batch(reports.len(), llrs.len(), payloads.len())?;
        if self.pending() > 0 {
            return Err(Error::FramesPending);
        }
        let per_job =
            (reports.len() / self.crew.capacity()).clamp(1, self.crew.compiled().frames_per_call());
        let mut waiting = llrs.chunks(per_job * frame_llrs).peekable();
        for (payloads, reports) in
            payloads.chunks_mut(per_job * frame_bytes).zip(reports.chunks_mut(per_job))
        {
            while let Some(llrs) = waiting.next_if(|_| !self.spare.is_empty()) {
                self.submit_frames(llrs)?;
            }
            self.receive_frames(payloads, reports)?;
        }
        Ok(())
    }

    /// How many frames make a batch long enough to keep the workers busy.
    pub(crate) fn frames_per_call(&self) -> usize {
        4 * self.crew.capacity() * self.crew.compiled().frames_per_call()
    }

    fn submit_frames<S: Sample>(&mut self, llrs: &[S]) -> Result<bool, Error> {
        let Some(mut job) = self.spare.pop() else { return Ok(false) };
        (job.count, job.floats) = (llrs.len() / self.code().transmitted_bits(), size_of::<S>() > 1);
        bytemuck::cast_slice_mut(&mut job.llrs)[..llrs.len()].copy_from_slice(llrs);
        self.crew.submit(job).then_some(true).ok_or_else(worker_lost)
    }

    fn receive_frames(&mut self, payloads: &mut [u8], reports: &mut [Report]) -> Result<(), Error> {
        let job = self.crew.receive().ok_or_else(worker_lost)?;
        payloads.copy_from_slice(&job.payloads[..payloads.len()]);
        reports.copy_from_slice(&job.reports[..reports.len()]);
        self.spare.push(job);
        Ok(())
    }
}

fn worker_lost() -> Error {
    Error::Thread("a worker has ended".into())
}
