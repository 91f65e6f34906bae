//! `qcpolar transmit`

use super::{
    args::{CodeArg, load_code},
    files::{self, Streams},
    formats::SymbolWriter,
};
use crate::{Modulation, Then, Transmitter, TransmitterOptions};
use anyhow::{Context, Result};
use std::{
    io::{self, Read},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

/// If a live input says nothing for this long, what it has said so far is sent.
const PAUSE: Duration = Duration::from_millis(500);

/// Turn any bytes into symbols for a radio
///
/// It writes raw complex64 of mean energy 1, or a SigMF recording to a name that ends in
/// .sigmf-meta or .sigmf-data. Pulse shaping is left to the radio.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar transmit r12-16k-v2 --modulation qpsk -i photo.jpg -o sent.cf32"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// How symbols carry bits
    #[arg(long, value_enum, default_value_t)]
    modulation: Modulation,
    /// Symbols before the first frame, on which the radio's loops settle
    #[arg(long, value_name = "SYMBOLS", default_value_t = TransmitterOptions::default().lead_in_symbols)]
    lead_in: usize,
    /// Symbols after the last frame, which push it through the filters
    #[arg(long, value_name = "SYMBOLS", default_value_t = TransmitterOptions::default().tail_symbols)]
    tail: usize,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let options = TransmitterOptions {
        modulation: args.modulation,
        lead_in_symbols: args.lead_in,
        tail_symbols: args.tail,
    };
    let mut transmitter = Transmitter::new(&code, &options)?;
    let path = args.streams.input.as_deref();
    let description = format!("qcpolar link, {}, one sample for each symbol", args.modulation);
    let mut output = SymbolWriter::create(
        args.streams.output.as_deref(),
        &[path, Some(&args.code.code)],
        &description,
    )?;
    let mut input = files::open(path)?;
    let is_live = !path.is_some_and(|path| path.is_file());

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
    loop {
        let (bytes, then) = match pieces.recv_timeout(if is_live { PAUSE } else { Duration::MAX }) {
            Ok(Ok(bytes)) => (bytes, Then::More),
            // Without an end, the receiver knows that the rest is missing.
            Ok(Err(error)) => {
                return output.finish(true).and(Err(error).context("cannot read the input"));
            }
            Err(RecvTimeoutError::Timeout) => (Vec::new(), Then::Pause),
            Err(RecvTimeoutError::Disconnected) => (Vec::new(), Then::End),
        };
        let mut outcome = Ok(());
        transmitter.send(&bytes, then, |symbols| {
            if outcome.is_ok() {
                outcome = output.write(symbols);
            }
        });
        outcome?;
        if then == Then::End {
            return output.finish(false);
        }
    }
}
