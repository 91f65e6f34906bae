//! `qcpolar receive`

use super::{
    args::{CodeArg, DecoderArgs, load_code},
    files::{self, Output, Streams},
    formats::{Chunk, SymbolReader},
    progress, say, table,
};
use crate::{LinkStatistics, Modulation, Received, Receiver};
use anyhow::{Result, anyhow, ensure};
use serde_json::json;
use std::{
    path::PathBuf,
    process::ExitCode,
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

/// So many chunks are read ahead.
const CHUNKS: usize = 4;
/// So many holes are named on stderr. The report has them all.
const NAMED_HOLES: u32 = 5;
const STATUS_PERIOD: Duration = Duration::from_millis(200);

/// Turn a radio's symbols into the bytes that `transmit` took
///
/// It reads raw complex64 or a SigMF recording, with one sample for each symbol, after timing and
/// carrier recovery. Only verified bytes are written. If any are missing, the exit status is 1.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar receive r12-16k-v2 --modulation qpsk -i received.cf32 -o photo.jpg"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// How symbols carry bits
    #[arg(long, value_enum, default_value_t)]
    modulation: Modulation,
    /// Write one line of JSON for each frame, and for each hole
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Stop at the end of the first transmission, and not at the end of the input
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    decoder: DecoderArgs,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let code = load_code(&args.code.code)?;
    let (options, threads) = args.decoder.single()?;
    ensure!(threads.is_none_or(|threads| threads == 1), "`receive` decodes on one thread");
    let mut receiver = Receiver::new(&code, args.modulation, &options)?;

    let mut inputs = SymbolReader::files(args.streams.input.as_deref())?;
    inputs.push(Some(args.code.code.clone()));
    let outputs: Vec<_> = args
        .report
        .as_deref()
        .map(Some)
        .into_iter()
        .chain([args.streams.output.as_deref()])
        .collect();
    files::check_apart(&inputs.iter().map(Option::as_deref).collect::<Vec<_>>(), &outputs)?;
    files::keep_frames_on_a_signal()?;
    let mut sink = Sink {
        data: Output::of_bytes(args.streams.output.as_deref())?,
        report: args
            .report
            .as_deref()
            .map(|path| Output::of_frames(Some(path), None))
            .transpose()?,
        outcome: Ok(()),
        written: 0,
        holes: 0,
        stops_at_end: args.once,
        at_stop: None,
        status: progress::bar("{msg}"),
    };

    let mut input = SymbolReader::open(args.streams.input.as_deref())?;
    let samples = input.samples();
    let ((recycle, spare), (hand_over, chunks)) = (mpsc::channel(), mpsc::channel());
    (0..CHUNKS).try_for_each(|_| recycle.send(Chunk::default()))?;
    // Nobody waits for this thread after an early end, since it may be blocked on its input.
    let reader = thread::Builder::new().spawn(move || -> Result<()> {
        for mut chunk in spare {
            if !input.read(&mut chunk)? || hand_over.send(chunk).is_err() {
                break;
            }
        }
        Ok(())
    })?;

    let (mut room, mut shown) = (Vec::new(), (Instant::now(), 0));
    for chunk in chunks {
        receiver.receive(samples.symbols(&chunk, &mut room), |frame| sink.take(frame));
        let _ = recycle.send(chunk);
        sink.flush()?;
        if let Some(is_complete) = sink.at_stop {
            return sink.finish(LinkStatistics { is_complete, ..receiver.statistics() }, Ok(()));
        }
        if shown.0.elapsed() > STATUS_PERIOD {
            let mbps = 8e-6 * (sink.written - shown.1) as f64 / shown.0.elapsed().as_secs_f64();
            sink.status.set_message(format!("{}, {mbps:.2} Mb/s", status(&receiver.statistics())));
            shown = (Instant::now(), sink.written);
        }
    }
    receiver.flush(|frame| sink.take(frame));
    sink.flush()?;
    sink.finish(receiver.statistics(), reader.join().map_err(|_| anyhow!("the reader has ended"))?)
}

fn status(link: &LinkStatistics) -> String {
    let lock = if link.is_locked { "locked" } else { "searching" };
    format!("{lock}, {}", counts(link))
}

fn counts(link: &LinkStatistics) -> String {
    let snr = link.snr_db.map_or("unknown".into(), |db| format!("{db:.1} dB"));
    format!(
        "Es/N0 {snr}, {} frames good, {} lost",
        link.good_frames,
        link.lost_frames.max(link.failed_frames)
    )
}

struct Sink {
    data: Output,
    report: Option<Output>,
    /// The first failure to write.
    outcome: Result<()>,
    written: u64,
    holes: u32,
    stops_at_end: bool,
    /// Once it has stopped: whether it had everything then.
    at_stop: Option<bool>,
    status: indicatif::ProgressBar,
}

impl Sink {
    fn take(&mut self, frame: &Received) {
        if self.outcome.is_ok() && self.at_stop.is_none() {
            self.outcome = self.write(frame);
        }
    }

    fn write(&mut self, frame: &Received) -> Result<()> {
        let (missing, offset) = (frame.missing_before, self.written);
        if missing > 0 {
            self.holes += 1;
            self.note(|| json!({ "ok": false, "missing_frames": missing, "offset": offset }))?;
            if self.holes <= NAMED_HOLES {
                let warning = format!(
                    "warning: frames missing before byte {offset} of the output: {missing}"
                );
                self.status.suspend(|| say(warning));
            }
        }
        self.note(|| {
            json!({
                "ok": true, "frame": frame.sequence, "offset": offset, "bytes": frame.data.len(),
                "iterations": frame.report.iterations, "corrected_bits": frame.report.corrected_bits,
                "snr_db": table::rounded(frame.snr_db), "gain": table::rounded(frame.gain),
                "last": frame.ends_transmission,
            })
        })?;
        self.written += frame.data.len() as u64;
        self.at_stop = (self.stops_at_end && frame.ends_transmission).then_some(self.holes == 0);
        self.data.write(frame.data)
    }

    fn note(&mut self, line: impl FnOnce() -> serde_json::Value) -> Result<()> {
        self.report.as_mut().map_or(Ok(()), |report| report.write(format!("{}\n", line())))
    }

    fn flush(&mut self) -> Result<()> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        self.report.iter_mut().chain([&mut self.data]).try_for_each(Output::flush)
    }

    fn finish(mut self, link: LinkStatistics, input: Result<()>) -> Result<ExitCode> {
        let is_shown = !self.status.is_hidden();
        self.status.finish_and_clear();
        if !link.is_complete && link.lost_frames == 0 {
            let offset = self.written;
            self.note(|| json!({ "ok": false, "missing_frames": null, "offset": offset }))?;
        }
        self.data.finish_stream(!link.is_complete || input.is_err())?;
        self.report.map_or(Ok(()), |report| report.finish_stream(input.is_err()))?;
        input?;
        if !link.is_complete {
            say(format_args!("warning: {} ({})", what_is_missing(&link), counts(&link)));
        } else if is_shown {
            say(format_args!("{} bytes received ({})", self.written, counts(&link)));
        }
        Ok(ExitCode::from(u8::from(!link.is_complete)))
    }
}

fn what_is_missing(link: &LinkStatistics) -> &'static str {
    match link {
        LinkStatistics { foreign_frames: 1.., .. } => {
            "some frames are of another version of the link"
        }
        LinkStatistics { good_frames: 0, failed_frames: 0, .. } => {
            "no frame was found; check the code and --modulation, and that there is one sample for each symbol"
        }
        LinkStatistics { good_frames: 0, .. } => {
            "frames were found, but none decoded; check the code and --modulation, or raise the SNR"
        }
        LinkStatistics { lost_frames: 0, .. } => "the end of the transmission is missing",
        _ => "the output has holes",
    }
}
