//! `qcpolar transmit`

use super::{
    args::{CodeArg, load_code, within},
    files::{self, Streams},
    formats::SymbolWriter,
};
use crate::{LinkFormat, LinkMode, Modulation, Then, Transmitter, TransmitterOptions};
use anyhow::{Context, Result, anyhow, ensure};
use std::{
    io::{self, Read},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

/// Turn any bytes into symbols for a radio
///
/// It writes raw complex64 of mean energy 1, or a SigMF recording to a name that ends in
/// .sigmf-meta or .sigmf-data. Pulse shaping is left to the radio.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar transmit r12-16k-v2 --link 2 --modulation qpsk -i photo.jpg -o sent.cf32"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// How symbols carry bits
    #[arg(long, value_enum, default_value_t)]
    modulation: Modulation,
    /// The wire format
    #[arg(long, value_enum, value_name = "FORMAT", default_value_t)]
    link: LinkFormat,
    /// For --link 2 and a code of your own: its number with this modulation, from 192 to 255
    #[arg(long, value_name = "NUMBER")]
    mode_number: Option<u8>,
    /// The input is packets, each after its length as four bytes, highest first
    #[arg(long)]
    packets: bool,
    /// How long a byte from a pipe or a device may wait for its frame to fill
    #[arg(long, value_name = "SECONDS", default_value_t = 0.5, value_parser = within(0.0..=1e9))]
    max_delay: f64,
    /// Symbols before the first frame, on which the radio's loops settle
    #[arg(long, value_name = "SYMBOLS", default_value_t = TransmitterOptions::default().lead_in_symbols)]
    lead_in: usize,
    /// Symbols after the last frame, which push it through the filters
    #[arg(long, value_name = "SYMBOLS", default_value_t = TransmitterOptions::default().tail_symbols)]
    tail: usize,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mut mode = LinkMode::new(&load_code(&args.code.code)?, args.modulation)?;
    if let Some(number) = args.mode_number {
        ensure!(args.link != LinkFormat::V1, "--mode-number is for --link 2");
        mode = mode.with_number(number)?;
    }
    let path = args.streams.input.as_deref();
    // A file's symbols must not depend on how fast it is read.
    let is_live = !path.is_some_and(|path| path.is_file());
    let options = TransmitterOptions {
        modulation: args.modulation,
        lead_in_symbols: args.lead_in,
        tail_symbols: args.tail,
        max_delay: is_live.then(|| Duration::from_secs_f64(args.max_delay)),
    };
    let description = format!("qcpolar link {}, {mode}, one sample for each symbol", args.link);
    let mut transmitter = Transmitter::with_modes(args.link, &[mode], &options)?;
    let mut output = SymbolWriter::create(
        args.streams.output.as_deref(),
        &[path, Some(&args.code.code)],
        &description,
    )?;
    let mut input = files::open(path)?;

    let (hand_over, pieces) = mpsc::sync_channel(4);
    thread::Builder::new().spawn(move || {
        let mut piece = vec![0; 1 << 14];
        loop {
            let outcome = match input.read(&mut piece) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                outcome => outcome.map(|count| piece[..count].to_vec()),
            };
            if hand_over.send(outcome).is_err() {
                return;
            }
        }
    })?;
    let mut splitter = Splitter::default();
    loop {
        let piece = pieces.recv_timeout(transmitter.time_left().unwrap_or(Duration::MAX));
        let mut written = Ok(());
        let mut send = |bytes: &[u8], then| {
            transmitter.send(bytes, then, |symbols| {
                if written.is_ok() {
                    written = output.write(symbols);
                }
            });
        };
        let end = match piece {
            Ok(Ok(bytes)) if args.packets => {
                splitter.split(&bytes, &mut send);
                None
            }
            Ok(Ok(bytes)) => {
                send(&bytes, Then::More);
                None
            }
            Err(RecvTimeoutError::Timeout) => {
                send(&[], Then::Pause);
                None
            }
            Ok(Err(error)) => Some(Err(error).context("cannot read the input")),
            Err(RecvTimeoutError::Disconnected) => Some(splitter.finish()),
        };
        if let Some(end) = &end {
            // Without an end, the receiver knows that the rest is missing.
            send(&[], if end.is_ok() { Then::End } else { Then::Pause });
        }
        written?;
        if let Some(end) = end {
            return output.finish(end.is_err()).and(end);
        }
    }
}

/// Takes a stream of packets apart, in whatever pieces it comes.
#[derive(Default)]
struct Splitter {
    /// The whole packets so far.
    packets: u64,
    /// The next packet's length, how many of its four bytes have come, and how many of the packet's.
    length: u32,
    length_bytes: usize,
    taken: u32,
}

impl Splitter {
    fn split(&mut self, mut bytes: &[u8], mut send: impl FnMut(&[u8], Then)) {
        loop {
            while self.length_bytes < 4 {
                let Some(&byte) = bytes.split_off_first() else { return };
                self.length = self.length << 8 | u32::from(byte);
                self.length_bytes += 1;
            }
            let Some(rest) = bytes.split_off(..(self.length - self.taken) as usize) else {
                self.taken += bytes.len() as u32;
                return send(bytes, Then::More);
            };
            send(rest, Then::EndPacket);
            *self = Self { packets: self.packets + 1, ..Self::default() };
        }
    }

    fn finish(&self) -> Result<()> {
        let Self { packets, length, taken, .. } = self;
        match self.length_bytes {
            0 => Ok(()),
            1..4 => Err(anyhow!("the length of packet {packets} is cut short")),
            _ => Err(anyhow!(
                "packet {packets} is cut short: expected {length} bytes, found {taken}"
            )),
        }
    }
}
