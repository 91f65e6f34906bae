//! `qcpolar channel`

use super::{
    args::{CodeArg, DECIBELS, Levels, levels, load_code},
    encode::filter_frames,
    files::Streams,
    formats::{BitFormat, BitReader, LlrFormat},
};
use crate::{
    Code,
    measure::{Channel, Medium, Modulation, stream},
};
use anyhow::{Result, bail, ensure};

/// Send codewords through a noisy channel, and write the receiver's LLRs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar channel r12-64k --ebn0 1.5 -i sent.bin -o received.f32"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// The form of the codewords
    #[arg(long, value_enum, default_value_t)]
    bits: BitFormat,
    /// The form of the LLRs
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
    pub channel: Medium,
    /// The modulation, for awgn and rayleigh
    #[arg(long, value_enum, default_value_t)]
    pub modulation: Modulation,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

impl ChannelArgs {
    /// The values of Eb/N0, or the probabilities.
    pub fn levels(&self, code: &Code) -> Result<Vec<f64>> {
        ensure!(
            self.channel.has_snr() || self.modulation == Modulation::Bpsk,
            "bec and bsc have no --modulation"
        );
        let offset = self.modulation.offset_db(code.rate());
        match (self.channel.has_snr(), &self.ebn0, &self.esn0, &self.probability) {
            (true, Some(levels), ..) | (false, .., Some(levels)) => Ok(levels.0.clone()),
            (true, _, Some(levels), _) => Ok(levels.0.iter().map(|esn0| esn0 - offset).collect()),
            (true, ..) => bail!(
                "give the noise level with --ebn0 or --esn0 (--probability is for --channel bec or bsc)"
            ),
            (false, ..) => bail!("bec and bsc take --probability"),
        }
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let [level] = args.channel.levels(&code)?[..] else { bail!("`channel` takes one noise level") };
    let channel = Channel {
        medium: args.channel.channel,
        modulation: args.channel.modulation,
        level,
        rate: code.rate(),
    };
    let (input, output) = args.streams.open(&args.code.code)?;
    let reader = BitReader::new(input, args.bits, code.transmitted_bits(), None)?;
    let (mut llrs, mut frame) = (vec![0.0; code.transmitted_bits()], 0);
    filter_frames(reader, code.transmitted_bytes(), output, |codeword, output| {
        channel.transmit(codeword, &mut stream(args.channel.seed, &channel, frame), &mut llrs);
        frame += 1;
        args.llr.write(&llrs, output)
    })
}
