//! `qcpolar receive`

mod advice;
mod sink;

use super::{
    args::{DECIBELS, DecoderArgs, load_code, within},
    files::{self, Streams},
    formats::{SampleChunk, SampleType, SymbolReader},
    say,
};
use crate::{LinkFormat, LinkMode, Modulation, Receiver, ReceiverOptions, Then};
use advice::Advisor;
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use sink::Sink;
use std::{
    path::PathBuf,
    process::ExitCode,
    sync::mpsc::{self, TryRecvError},
    thread,
};

/// So many chunks of a live input are read ahead.
const CHUNKS: usize = 4;

/// Turn a radio's symbols into the bytes that `transmit` took
///
/// It reads raw samples, a NumPy array or a SigMF recording, with one sample for each symbol, after
/// timing recovery and coarse tuning. Only verified bytes are written. If any are missing, the exit
/// status is 1.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  qcpolar receive -i received.cf32 -o photo.jpg\n  \
    qcpolar receive r12-16k-v2 --modulation qpsk -i format-1.cf32 -o photo.jpg")]
pub(super) struct Args {
    /// A catalog name (see `qcpolar codes`) or a code file [default: whatever format 2 names]
    code: Option<PathBuf>,
    #[command(flatten)]
    streams: Streams,
    /// How symbols carry bits [default: bpsk; in format 2, whatever it names]
    #[arg(long, value_enum)]
    modulation: Option<Modulation>,
    /// The wire format [default: 1 with a CODE, and 2 without]
    #[arg(long, value_enum, value_name = "FORMAT")]
    link: Option<LinkFormat>,
    /// In format 2, also take this mode of your own; may be given several times
    #[arg(long, value_name = "CODE:MODULATION[:NUMBER]", value_parser = own_mode)]
    add_mode: Vec<OwnMode>,
    /// The type of raw samples
    #[arg(long, value_enum, value_name = "TYPE", default_value_t)]
    samples: SampleType,
    /// Write whole packets, each after its length as four bytes, highest first
    #[arg(long)]
    packets: bool,
    /// Write one line of JSON for each frame, and for each hole
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// In format 2, the report names the fastest mode that leaves this much of a frame's SNR
    #[arg(long, value_name = "DB", default_value_t = 1.0, allow_hyphen_values = true, value_parser = within(DECIBELS))]
    margin: f64,
    /// Stop at the end of the first transmission, and not at the end of the input
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    decoder: DecoderArgs,
}

#[derive(Clone)]
struct OwnMode {
    code: PathBuf,
    modulation: Modulation,
    number: Option<u8>,
}

/// It is read from the right, because a file's name may have colons.
fn own_mode(text: &str) -> Result<OwnMode> {
    let (rest, number) = match text.rsplit_once(':') {
        Some((rest, last)) if last.bytes().all(|byte| byte.is_ascii_digit()) => {
            (rest, Some(last.parse().context("the number must be from 192 to 255")?))
        }
        _ => (text, None),
    };
    let (code, modulation) = rest.rsplit_once(':').context("expected one like mine.toml:qpsk")?;
    Ok(OwnMode { code: code.into(), modulation: modulation.parse()?, number })
}

impl Args {
    fn format(&self) -> LinkFormat {
        self.link.unwrap_or(if self.code.is_some() { LinkFormat::V1 } else { LinkFormat::V2 })
    }

    fn modes(&self) -> Result<Vec<LinkMode>> {
        let is_format_1 = self.format() == LinkFormat::V1;
        ensure!(!is_format_1 || self.add_mode.is_empty(), "--add-mode is for --link 2");
        let only_bpsk = is_format_1 || self.samples.is_real();
        let modulation = self.modulation.or(only_bpsk.then_some(Modulation::Bpsk));
        ensure!(
            !self.samples.is_real() || modulation == Some(Modulation::Bpsk),
            "real samples carry only BPSK"
        );
        let mut modes = match &self.code {
            Some(source) => {
                let code = load_code(source)?;
                let modes = Modulation::value_variants().iter().map(|&it| LinkMode::new(&code, it));
                modes.collect::<Result<_, _>>()?
            }
            None if is_format_1 => bail!("format 1 does not name its code, so give the CODE"),
            None => LinkMode::catalog(),
        };
        modes.retain(|mode| modulation.is_none_or(|wanted| mode.modulation() == wanted));
        for OwnMode { code, modulation, number } in &self.add_mode {
            let mode = LinkMode::new(&load_code(code)?, *modulation)?;
            let mode = number.map_or(Ok(mode.clone()), |number| mode.with_number(number))?;
            if !modes.contains(&mode) {
                modes.push(mode);
            }
        }
        Ok(modes)
    }
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let (modes, (decoder, threads)) = (args.modes()?, args.decoder.single()?);
    let options = ReceiverOptions { decoder, threads: threads.unwrap_or(1) };
    let mut receiver = Receiver::build(args.format(), &modes, &options, true)?;

    let path = args.streams.input.as_deref();
    let mut inputs = SymbolReader::files(path)?;
    let is_live = !inputs.iter().all(|input| input.as_ref().is_some_and(|path| path.is_file()));
    let codes = args.code.iter().chain(args.add_mode.iter().map(|mode| &mode.code));
    inputs.extend(codes.cloned().map(Some));
    let outputs: Vec<_> = (args.report.as_deref().map(Some).into_iter())
        .chain([args.streams.output.as_deref()])
        .collect();
    files::check_apart(&inputs.iter().map(Option::as_deref).collect::<Vec<_>>(), &outputs)?;
    files::keep_frames_on_a_signal()?;
    let mut sink = Sink::new(args, &modes)?;

    let input = SymbolReader::open(path, args.samples)?;
    let (storage, mut advisor, mut room) = (input.storage, Advisor::new(&input), Vec::new());
    let mut take = |bytes: &[u8], then| {
        receiver.process(storage.samples(bytes, &mut room), then, |event| {
            advisor.take(event);
            sink.take(event);
        });
        advisor.keep(bytes, &receiver.statistics());
        sink.flush(&receiver.statistics()).map(|()| !sink.has_stopped())
    };
    let outcome = if is_live { read_ahead(input, &mut take)? } else { read(input, &mut take)? };
    take(&[], Then::End)?;

    let (link, has_holes) = (receiver.statistics(), sink.has_holes());
    if sink.finish(&link, outcome)? {
        return Ok(ExitCode::SUCCESS);
    }
    let advice = advisor.explain(args, &mut receiver, has_holes);
    say(format_args!("warning: {advice} ({})", sink::counts(&link)));
    Ok(ExitCode::from(1))
}

/// Takes some samples and what follows them. It returns whether it wants more.
type Take<'a> = &'a mut dyn FnMut(&[u8], Then) -> Result<bool>;

/// The inner result is that of the input.
fn read(mut input: SymbolReader, take: Take) -> Result<Result<()>> {
    let mut chunk = SampleChunk::new();
    loop {
        match input.read(&mut chunk) {
            Ok(true) if take(chunk.bytes(), Then::More)? => {}
            end => return Ok(end.map(drop)),
        }
    }
}

/// Like [`read`], for an input that may keep us waiting, and whose writer must not be kept waiting.
fn read_ahead(mut input: SymbolReader, take: Take) -> Result<Result<()>> {
    let ((recycle, spare), (hand_over, chunks)) = (mpsc::channel(), mpsc::channel());
    (0..CHUNKS).try_for_each(|_| recycle.send(SampleChunk::new()))?;
    // Nobody waits for this thread after an early end, since it may be blocked on its input.
    let reader = thread::Builder::new().spawn(move || -> Result<()> {
        for mut chunk in spare {
            if !input.read(&mut chunk)? || hand_over.send(chunk).is_err() {
                break;
            }
        }
        Ok(())
    })?;
    loop {
        let chunk = match chunks.try_recv() {
            Err(TryRecvError::Empty) if !take(&[], Then::Pause)? => return Ok(Ok(())),
            next => next.or_else(|_| chunks.recv()),
        };
        let Ok(chunk) = chunk else {
            return reader.join().map_err(|_| anyhow!("the reader has ended"));
        };
        if !take(chunk.bytes(), Then::More)? {
            return Ok(Ok(()));
        }
        let _ = recycle.send(chunk);
    }
}
