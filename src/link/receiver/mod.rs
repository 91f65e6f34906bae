//! Symbols to verified bytes, in three stages.
//!
//! 1. The [`Finder`] says where frames are.
//! 2. A [`Demodulator`] straightens each and decodes it, on any thread.
//! 3. In order again, [`Retries`] spends the saved iterations on those that failed, and the
//!    [`Outlet`] accounts for them and delivers them.

mod account;
mod decoders;
mod demodulator;
mod event;
mod finder;
mod outlet;
mod retries;
mod window;
mod workers;

pub use event::{Event, FailedFrame, LinkStatistics, Received};
pub use window::Samples;

use super::{LinkFormat, LinkMode, Then, wire::Link};
use crate::{
    code::Code,
    error::{Error, check_count, check_length},
    frame::{DecoderOptions, FrameOptions},
    limits,
    modulation::Modulation,
    named::debug_by,
};
use decoders::Decoders;
use demodulator::Demodulator;
use finder::{Finder, Sighting, Start, Step};
use outlet::Outlet;
use retries::Retries;
use std::{slice, sync::Arc};
use window::Window;
use workers::Workers;

type OnEvent<'a> = &'a mut dyn FnMut(&Event);

/// The settings of a [`Receiver`]. Change the fields of the default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReceiverOptions {
    /// The receiver finds the sign and the scale of the LLRs itself, whatever these say. Their
    /// deadline covers all that a frame costs once it is found. Without a pace, routed codes get 18.
    pub decoder: DecoderOptions,
    /// How many threads decode, from 1 to 1024. The caller's is one of them. The default is 1.
    pub threads: usize,
}

impl Default for ReceiverOptions {
    fn default() -> Self {
        Self { decoder: DecoderOptions::default(), threads: 1 }
    }
}

/// Finds frames in a stream of symbols, and delivers those that are verified.
///
/// It takes one sample for each symbol that was sent, after timing recovery and coarse tuning, with
/// any gain and rotation, and with I and Q either way round. Receiving allocates nothing.
///
/// ```
/// use qcpolar::{LinkFormat, LinkMode, Receiver, Then, Transmitter};
///
/// let modes: [LinkMode; 2] = ["r12-4k-v2:qpsk".parse()?, "r34-4k-v2:16qam".parse()?];
/// let mut transmitter = Transmitter::with_modes(LinkFormat::V2, &modes, &Default::default())?;
/// let mut symbols = Vec::new();
/// transmitter.send(b"hello, ", Then::Pause, |piece| symbols.extend_from_slice(piece));
/// transmitter.set_mode(modes[1].number())?;
/// transmitter.send(b"world", Then::End, |piece| symbols.extend_from_slice(piece));
///
/// let mut receiver = Receiver::with_modes(LinkFormat::V2, &modes, &Default::default())?;
/// let mut bytes = Vec::new();
/// receiver.receive(&symbols, |frame| bytes.extend_from_slice(frame.data));
/// assert!(bytes == b"hello, world" && receiver.statistics().is_complete);
/// # Ok::<(), qcpolar::Error>(())
/// ```
pub struct Receiver {
    link: Arc<Link>,
    window: Window,
    finder: Finder,
    workers: Workers,
    /// That of the caller's thread.
    demodulator: Demodulator,
    retries: Retries,
    outlet: Outlet,
}

debug_by!(Receiver: code, statistics);

impl Receiver {
    /// A receiver of format 1, on one thread. [`ReceiverOptions::decoder`] explains `options`.
    pub fn new(
        code: &Code,
        modulation: Modulation,
        options: &DecoderOptions,
    ) -> Result<Self, Error> {
        let options = ReceiverOptions { decoder: options.clone(), threads: 1 };
        let mode = LinkMode::new(code, modulation)?;
        Self::with_modes(LinkFormat::V1, slice::from_ref(&mode), &options)
    }

    /// A receiver for frames in any of `modes`. Format 1 has only one.
    pub fn with_modes(
        format: LinkFormat,
        modes: &[LinkMode],
        options: &ReceiverOptions,
    ) -> Result<Self, Error> {
        Self::build(format, modes, options, false)
    }

    /// If it `is_lazy`, a decoder is only made when its first frame comes. That allocates, but a
    /// receiver for the whole catalog then starts at once and stays small.
    pub(crate) fn build(
        format: LinkFormat,
        modes: &[LinkMode],
        options: &ReceiverOptions,
        is_lazy: bool,
    ) -> Result<Self, Error> {
        check_count("threads", options.threads, limits::THREADS)?;
        let link = Arc::new(Link::new(format, modes)?);
        let demodulator =
            Demodulator::new(&link, Decoders::new(&link.codes, &options.decoder, is_lazy)?);
        Ok(Self {
            window: Window::new(Finder::most_symbols(&link)),
            finder: Finder::new(&link),
            workers: Workers::new(&link, &demodulator, options.threads)?,
            retries: Retries::new(&link, &options.decoder),
            outlet: Outlet::new(),
            demodulator,
            link,
        })
    }

    /// The modes that it decodes.
    pub fn modes(&self) -> &[LinkMode] {
        &self.link.modes
    }

    /// The code of its first mode.
    pub fn code(&self) -> &Code {
        self.link.modes[0].code()
    }

    /// The state of the link.
    pub fn statistics(&self) -> LinkStatistics {
        let Outlet { account, is_verified, .. } = &self.outlet;
        let is_locked = *is_verified && !account.is_idle() && self.finder.searched().is_none();
        LinkStatistics { is_locked, ..account.statistics }
    }

    /// Takes any number of symbols, and hands the bytes of each frame that they complete to `deliver`.
    pub fn receive(&mut self, symbols: &[[f32; 2]], deliver: impl FnMut(&Received)) {
        self.process(Samples::Cf32(symbols), Then::Pause, only_received(deliver));
    }

    /// Says that the symbols have ended, or broken off. A last frame that lacks a few may still be
    /// delivered. The receiver can then go on with others.
    pub fn flush(&mut self, deliver: impl FnMut(&Received)) {
        self.process(Samples::Cf32(&[]), Then::End, only_received(deliver));
    }

    /// Takes any number of samples, and tells `on_event` of the frames that they complete, in order
    /// and on the calling thread. The events do not depend on the number of threads.
    ///
    /// With [`Then::More`], frames that other threads are still working on come in a later call.
    /// [`Then::End`] is [`Self::flush`]. Any other value waits for those frames.
    pub fn process(&mut self, samples: Samples<'_>, then: Then, mut on_event: impl FnMut(&Event)) {
        self.run(samples, then, &mut on_event);
    }

    /// Decodes the LLRs of a frame in the mode with this number, such as the sum of its
    /// [failed](FailedFrame) copies. If that verifies, the frame is delivered as if it had just come,
    /// with the place and the SNR of the latest frame, and this returns true.
    pub fn retry(
        &mut self,
        mode: u8,
        llrs: &[f32],
        mut on_event: impl FnMut(&Event),
    ) -> Result<bool, Error> {
        let mode = self.link.require(mode)?;
        check_length("LLR", self.link.modes[mode].code().transmitted_bits(), llrs.len())?;
        self.collect(true, &mut on_event);
        let mut job = self.workers.spare();
        job.begin(Sighting { place: self.outlet.place, mode, start: Start::NoMarker }, &[]);
        job.llrs[..llrs.len()].copy_from_slice(llrs);
        self.demodulator.decode_llrs(&mut job, &FrameOptions::default());
        if job.report.is_ok() {
            self.outlet.deliver(&self.link, &mut job, true, &mut on_event);
        }
        Ok(job.report.is_ok())
    }

    fn run(&mut self, mut samples: Samples, then: Then, on_event: OnEvent) {
        loop {
            let wanted = self.advance(u64::MAX, on_event);
            if !self.window.take(&mut samples, self.finder.oldest(&self.link), wanted) {
                break;
            }
        }
        if then == Then::End {
            // What is missing of the last frame is erased.
            let end = self.window.end();
            loop {
                let wanted = self.advance(end, on_event);
                if self.finder.searched().is_some_and(|place| place >= end) {
                    break;
                }
                self.window.pad(self.finder.oldest(&self.link), wanted);
            }
            self.window.restart(end);
            self.finder.restart(end);
        }
        self.collect(then != Then::More, on_event);
    }

    /// Works on the symbols that it has, of which those before `end` are real. Returns the place up
    /// to which it wants more.
    fn advance(&mut self, end: u64, on_event: OnEvent) -> u64 {
        loop {
            match self.finder.step(&self.link, &self.window) {
                Step::Frame(sighting) => self.submit(sighting, on_event),
                Step::Missed => {
                    self.collect(true, on_event);
                    let goes_on = !self.outlet.account.is_idle() && self.outlet.end < end;
                    self.finder.resume(&self.link, self.outlet.is_verified, goes_on);
                }
                Step::Foreign { place, symbols } => self.outlet.note_foreign(place, symbols),
                Step::Wants(wanted) => {
                    if let Some(place) = self.finder.searched() {
                        self.outlet.note_search(place.min(end));
                    }
                    return wanted;
                }
            }
        }
    }

    fn submit(&mut self, sighting: Sighting, on_event: OnEvent) {
        let (layout, mut job) = (&self.link.layouts[sighting.mode], self.workers.spare());
        job.begin(sighting, &self.window.from(sighting.place)[..layout.frame_symbols]);
        (job.is_real, job.allowance) =
            (self.window.is_real, self.retries.first_allowance(layout.code));
        drop(job);
        self.workers.submit();
        self.collect(false, on_event);
    }

    /// Accounts for the frames that are done, or for `all`. It leaves room for another job.
    fn collect(&mut self, all: bool, on_event: OnEvent) {
        loop {
            let waits = all || self.workers.is_full();
            let Some(mut job) = self.workers.oldest(&mut self.demodulator, waits) else { return };
            self.retries.settle(&self.link, &mut self.demodulator, &mut job);
            self.outlet.take(&self.link, &mut job, on_event);
        }
    }
}

fn only_received(mut deliver: impl FnMut(&Received)) -> impl FnMut(&Event) {
    move |event| {
        if let Event::Received(frame) = event {
            deliver(frame);
        }
    }
}
