//! `qcpolar channel`

use super::{
    args::{CodeArg, DECIBELS, Levels, levels, load_code, within},
    encode::{filter_frames, filter_to_symbols, open_for_symbols},
    files::{Streams, has_extension},
    formats::{BitFormat, BitReader, LlrFormat},
    symbols::ConstellationArgs,
};
use crate::{
    Code, Constellation, Medium, Modulation, NoiseLevel, SimulationOptions,
    simulate::{Channel, stream},
};
use anyhow::{Result, bail, ensure};

/// Send codewords through a noisy channel, and write the receiver's LLRs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar channel r12-64k-v2 --ebn0 1.5 -i sent.bin -o received.f32"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// The form of the codewords
    #[arg(long, value_enum, default_value_t)]
    bits: BitFormat,
    /// The form of the LLRs; cf32 writes the noisy symbols instead
    #[arg(long, value_enum, default_value_t)]
    llr: LlrFormat,
    #[command(flatten)]
    channel: ChannelArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Channel")]
pub(super) struct ChannelArgs {
    /// Eb/N0 in dB for each payload bit; `simulate` also takes FROM:STEP:TO and lists
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = levels(DECIBELS), group = "level")]
    ebn0: Option<Levels>,
    /// Es/N0 in dB for each symbol, in place of --ebn0
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = levels(DECIBELS), group = "level")]
    esn0: Option<Levels>,
    /// The probability of an erasure (bec) or a flip (bsc)
    #[arg(long, value_name = "P", value_parser = levels(0.0..=1.0), group = "level")]
    probability: Option<Levels>,
    /// The kind of channel
    #[arg(long, value_enum, default_value_t)]
    channel: Medium,
    #[command(flatten)]
    pub symbols: ConstellationArgs,
    /// How many symbols a fade of rayleigh lasts [default: 1]
    #[arg(long, value_name = "SYMBOLS", value_parser = symbol_count)]
    fade_symbols: Option<usize>,
    /// Erase this share of each frame, in one piece
    #[arg(long, value_name = "SHARE", value_parser = within(0.0..=1.0), group = "erasures")]
    burst: Option<f64>,
    /// Erase some symbols once in this many
    #[arg(long, value_name = "SYMBOLS", value_parser = symbol_count, group = "erasures")]
    erase_period: Option<usize>,
    /// How many symbols of each period are erased [default: 1]
    #[arg(long, value_name = "SYMBOLS", value_parser = symbol_count, requires = "erase_period", conflicts_with = "burst")]
    erase_length: Option<usize>,
    /// Where in the frame the burst or a period starts, from 0 [default: random for each frame]
    #[arg(long, value_name = "SYMBOL", requires = "erasures")]
    erase_start: Option<usize>,
    /// Send each frame's bits in a new random order, as an ideal interleaver would
    #[arg(long)]
    random_interleaver: bool,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

fn symbol_count(text: &str) -> Result<usize> {
    let count = text.parse()?;
    ensure!((1..=1 << 30).contains(&count), "must be from 1 to 2^30");
    Ok(count)
}

impl ChannelArgs {
    /// The channel at its first level, and all the levels as Eb/N0 or as probabilities.
    pub fn load(&self, code: &Code) -> Result<(Channel, Vec<f64>)> {
        let bpsk = || Constellation::new(Modulation::Bpsk);
        let options = SimulationOptions {
            channel: Some(self.channel),
            constellation: self.symbols.load()?.unwrap_or_else(bpsk),
            fade_symbols: self.fade_symbols,
            burst: self.burst,
            erase_period: self.erase_period,
            erase_length: self.erase_length,
            erase_start: self.erase_start,
            random_interleaver: self.random_interleaver,
            ..SimulationOptions::default()
        };
        let levels = self.levels()?;
        let at = |&level| options.channel_at(code, level);
        let values = levels.iter().map(|level| Ok(at(level)?.level)).collect::<Result<_>>()?;
        Ok((at(&levels[0])?, values))
    }

    fn levels(&self) -> Result<Vec<NoiseLevel>> {
        let (kind, levels): (fn(f64) -> NoiseLevel, _) = match (
            self.channel.has_snr(),
            &self.ebn0,
            &self.esn0,
            &self.probability,
        ) {
            (true, Some(levels), ..) => (NoiseLevel::EbN0, levels),
            (true, _, Some(levels), _) => (NoiseLevel::EsN0, levels),
            (false, .., Some(levels)) => (NoiseLevel::Probability, levels),
            (true, ..) => bail!(
                "give the noise level with --ebn0 or --esn0 (--probability is for --channel bec or bsc)"
            ),
            (false, ..) => bail!("bec and bsc take --probability"),
        };
        Ok(levels.0.iter().copied().map(kind).collect())
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let (channel, levels) = args.channel.load(&code)?;
    ensure!(levels.len() == 1, "`channel` takes one noise level");
    let writes_symbols = args.llr == LlrFormat::Cf32;
    ensure!(
        !writes_symbols
            || channel.medium == Medium::Awgn && !channel.impairments.random_interleaver,
        "--llr cf32 is for --channel awgn, with no --random-interleaver: symbols would not show the fades or the order"
    );
    args.channel.symbols.check_kept(args.streams.output.as_deref())?;
    ensure!(
        args.llr != LlrFormat::Npy
            || args.streams.output.as_deref().is_some_and(|path| has_extension(path, "npy")),
        "a NumPy array is written to a file: give -o NAME.npy"
    );
    let (bits, bytes) = (code.transmitted_bits(), code.transmitted_bytes());
    let read = |input| BitReader::new(input, args.bits, bits, None);
    let mut frames = 0;
    let mut next_rng = || {
        frames += 1;
        stream(args.channel.seed, &channel, frames - 1)
    };
    if writes_symbols {
        let count = channel.modulation.0.symbols_for(bits);
        let (input, writer) =
            open_for_symbols(&args.streams, &args.code, &args.channel.symbols, count)?;
        return filter_to_symbols(read(input)?, bytes, writer, |codeword, output| {
            let symbols = channel.received_symbols(codeword, bits, &mut next_rng());
            args.llr.write(symbols.as_flattened(), output)
        });
    }
    let (input, output) = args.streams.open(&args.code.code, args.llr.row(bits))?;
    let mut llrs = vec![0.0; bits];
    filter_frames(read(input)?, bytes, output, |codeword, output| {
        channel.transmit(codeword, &mut next_rng(), &mut llrs);
        args.llr.write(&llrs, output)
    })
}
