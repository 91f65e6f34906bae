//! `qcpolar encode`

use super::{
    args::{CodeArg, load_code},
    files::{self, Output, Streams},
    formats::{BitFormat, BitReader, LlrFormat, SymbolWriter},
    symbols::ConstellationArgs,
};
use crate::Encoder;
use anyhow::Result;

/// Encode payloads into codewords
///
/// With a modulation or a constellation, it writes their symbols: as raw complex64, or as NumPy or
/// SigMF if the output's name says so.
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
    let (mut encoder, mut codeword) = (Encoder::new(&code), vec![0; code.transmitted_bytes()]);
    let (bits, bytes) = (code.transmitted_bits(), code.payload_bytes());
    let read = |input| BitReader::new(input, args.bits, code.payload_bits(), Some(args.pad));
    let Some(constellation) = constellation else {
        let (input, output) = args.streams.open(&args.code.code, args.bits.row(bits))?;
        return filter_frames(read(input)?, bytes, output, |payload, output| {
            encoder.encode(payload, &mut codeword)?;
            args.bits.write(&codeword, bits, output)
        });
    };
    let mut symbols = vec![[0.0; 2]; constellation.symbols_for(bits)];
    let (input, writer) =
        open_for_symbols(&args.streams, &args.code, &args.symbols, symbols.len())?;
    filter_to_symbols(read(input)?, bytes, writer, |payload, output| {
        encoder.encode(payload, &mut codeword)?;
        constellation.map(&codeword, bits, &mut symbols)?;
        LlrFormat::Cf32.write(symbols.as_flattened(), output)
    })
}

/// Like [`Streams::open`], for an output of frames with so many symbols.
pub(super) fn open_for_symbols(
    streams: &Streams,
    code: &CodeArg,
    symbols: &ConstellationArgs,
    frame_symbols: usize,
) -> Result<(files::Input, SymbolWriter)> {
    let (input, output) = (streams.input.as_deref(), streams.output.as_deref());
    let table = symbols.constellation.as_deref().map(Some);
    let inputs: Vec<_> = [input, Some(code.code.as_path())].into_iter().chain(table).collect();
    let description = format!("frames of the code {}", code.code.display());
    let writer = SymbolWriter::for_frames(output, &inputs, &description, frame_symbols)?;
    Ok((files::open(input)?, writer))
}

/// Hands each frame to `write`, and finishes the output.
pub(super) fn filter_frames(
    reader: BitReader,
    frame_bytes: usize,
    mut output: Output,
    write: impl FnMut(&[u8], &mut Output) -> Result<()>,
) -> Result<()> {
    let input = each_frame(reader, frame_bytes, &mut output, write)?;
    output.finish_stream(input.is_err()).and(input)
}

/// The same for symbols, which may go to a recording with metadata.
pub(super) fn filter_to_symbols(
    reader: BitReader,
    frame_bytes: usize,
    mut writer: SymbolWriter,
    write: impl FnMut(&[u8], &mut Output) -> Result<()>,
) -> Result<()> {
    let input = each_frame(reader, frame_bytes, writer.output(), write)?;
    writer.finish(input.is_err()).and(input)
}

/// Leaves no frame in a buffer while it waits for more. The inner result says how the input ended.
fn each_frame(
    mut reader: BitReader,
    frame_bytes: usize,
    output: &mut Output,
    mut write: impl FnMut(&[u8], &mut Output) -> Result<()>,
) -> Result<Result<()>> {
    let mut frame = vec![0; frame_bytes];
    loop {
        if reader.may_block() {
            output.flush()?;
        }
        match reader.read(&mut frame) {
            Ok(true) => write(&frame, output)?,
            end => return Ok(end.map(drop)),
        }
    }
}
