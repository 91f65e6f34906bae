//! `qcpolar encode`

use super::{
    args::{CodeArg, load_code},
    files::{Output, Streams},
    formats::{BitFormat, BitReader, LlrFormat},
    symbols::ConstellationArgs,
};
use crate::Encoder;
use anyhow::Result;

/// Encode payloads into codewords
///
/// With a modulation or a constellation, it writes their symbols as raw complex64.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar encode r12-64k-v2 --pad -i photo.jpg -o sent.bin")]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// The form of the payloads and of the codewords
    #[arg(long, value_enum, default_value_t)]
    bits: BitFormat,
    /// Fill a short last frame with zeros
    #[arg(long)]
    pad: bool,
    #[command(flatten)]
    symbols: ConstellationArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let constellation = args.symbols.load()?;
    args.symbols.check_kept(args.streams.output.as_deref())?;
    let row = match &constellation {
        Some(constellation) => {
            LlrFormat::Cf32.row(constellation.symbols_for(code.transmitted_bits()))
        }
        None => args.bits.row(code.transmitted_bits()),
    };
    let (input, output) = args.streams.open(&args.code.code, row)?;
    let reader = BitReader::new(input, args.bits, code.payload_bits(), Some(args.pad))?;
    let (mut encoder, mut codeword) = (Encoder::new(&code), vec![0; code.transmitted_bytes()]);
    let mut symbols = Vec::new();
    filter_frames(reader, code.payload_bytes(), output, |payload, output| {
        encoder.encode(payload, &mut codeword)?;
        let Some(constellation) = &constellation else {
            return args.bits.write(&codeword, code.transmitted_bits(), output);
        };
        symbols.resize(constellation.symbols_for(code.transmitted_bits()), [0.0; 2]);
        constellation.map(&codeword, code.transmitted_bits(), &mut symbols)?;
        LlrFormat::Cf32.write(symbols.as_flattened(), output)
    })
}

/// Hands each frame to `write`, and leaves none in a buffer while it waits for more.
pub(super) fn filter_frames(
    mut reader: BitReader,
    frame_bytes: usize,
    mut output: Output,
    mut write: impl FnMut(&[u8], &mut Output) -> Result<()>,
) -> Result<()> {
    let mut frame = vec![0; frame_bytes];
    loop {
        if reader.may_block() {
            output.flush()?;
        }
        match reader.read(&mut frame) {
            Ok(true) => write(&frame, &mut output)?,
            end => return output.finish_stream(end.is_err()).and(end.map(drop)),
        }
    }
}
