//! Why `receive` did not get everything.

use super::Args;
use crate::{
    Event, LinkFormat, LinkStatistics, Receiver, Samples, Then,
    cli::formats::{SampleType, Storage, SymbolReader},
};
use bytemuck::{cast_slice, cast_slice_mut};
use clap::ValueEnum;

/// So much of the input is kept, to try other settings on it.
const KEPT_BYTES: usize = 1 << 22;
/// Frames that fail this far above their level do not fail for noise.
const ENOUGH_DB: f32 = 1.0;

pub(super) struct Advisor {
    storage: Storage,
    is_raw: bool,
    /// The start of the input, aligned for any type, and its length in bytes.
    words: Vec<u64>,
    length: usize,
    /// By how much the SNRs of the failed frames lie above their levels in all, and their number.
    margins_db: (f32, f32),
}

impl Advisor {
    pub fn new(input: &SymbolReader) -> Self {
        let SymbolReader { storage, is_raw, .. } = *input;
        Self { storage, is_raw, words: Vec::new(), length: 0, margins_db: (0.0, 0.0) }
    }

    pub fn take(&mut self, event: &Event) {
        if let Event::Failed(frame) = event {
            self.margins_db.0 += frame.snr_db - frame.mode.level_db();
            self.margins_db.1 += 1.0;
        }
    }

    pub fn keep(&mut self, bytes: &[u8], link: &LinkStatistics) {
        if link.good_frames == 0 && self.length < KEPT_BYTES {
            self.words.resize((self.length + bytes.len()).div_ceil(8), 0);
            cast_slice_mut(&mut self.words)[self.length..][..bytes.len()].copy_from_slice(bytes);
            self.length += bytes.len();
        }
    }

    pub fn explain(&self, args: &Args, receiver: &mut Receiver, has_holes: bool) -> String {
        let (link, is_format_1) = (receiver.statistics(), args.format() == LinkFormat::V1);
        if link.good_frames == 0
            && let Some(flag) = self.better_flag(args, receiver)
        {
            return format!("no frame decoded, but {flag}");
        }
        let drift = "the carrier may have too large a frequency offset or too much phase noise";
        let has_enough_snr = self.margins_db.0 > ENOUGH_DB * self.margins_db.1;
        match link {
            LinkStatistics { foreign_frames: 1.., .. } if is_format_1 => {
                "some frames are of another version of the link".into()
            }
            LinkStatistics { foreign_frames: 1.., .. } => {
                "some frames are in a mode that is not among these; see --add-mode".into()
            }
            LinkStatistics { good_frames: 0, failed_frames: 0, .. } => format!(
                "no frame was found; check the sample type (--samples), the carrier's frequency offset, that there is one sample for each symbol, and {}",
                if is_format_1 {
                    "the code and --modulation"
                } else {
                    "that the link is of format 2, since format 1 needs a CODE"
                }
            ),
            LinkStatistics { good_frames: 1.., failed_frames: 2.., .. } if has_enough_snr => {
                format!("the output has holes, although the SNR is enough; {drift}")
            }
            LinkStatistics { good_frames: 1.., .. } if has_holes => "the output has holes".into(),
            LinkStatistics { good_frames: 1.., .. } => {
                "the end of the transmission is missing".into()
            }
            _ if has_enough_snr => format!(
                "frames were found with enough SNR, but none decoded; {drift}{}",
                if is_format_1 {
                    " (--link 2 follows more), or the code or --modulation may differ"
                } else {
                    ""
                }
            ),
            _ => "frames were found, but none decoded; raise the SNR, or take a code of lower rate"
                .into(),
        }
    }

    /// Tries the other sample types, and the other format, on the start of the input.
    fn better_flag(&self, args: &Args, receiver: &mut Receiver) -> Option<String> {
        let (bytes, mut room) = (&cast_slice(&self.words)[..self.length], Vec::new());
        let others =
            SampleType::value_variants().iter().filter(|&&it| self.is_raw && it != args.samples);
        let trials = others.filter_map(|kind| {
            Some((kind, verified_snr_db(receiver, kind.storage().samples(bytes, &mut room))?))
        });
        if let Some((kind, _)) = trials.max_by(|a, b| a.1.total_cmp(&b.1)) {
            let name = kind.to_possible_value()?;
            return Some(format!("the sample type looks wrong: try --samples {}", name.get_name()));
        }
        let other = if args.format() == LinkFormat::V1 { LinkFormat::V2 } else { LinkFormat::V1 };
        let mut receiver =
            Receiver::with_modes(other, receiver.modes(), &Default::default()).ok()?;
        verified_snr_db(&mut receiver, self.storage.samples(bytes, &mut room))?;
        Some(format!("the link is of format {other}: try --link {other}"))
    }
}

/// The SNR of a frame of `samples` that verifies, if one does.
fn verified_snr_db(receiver: &mut Receiver, samples: Samples) -> Option<f32> {
    let mut snr_db = None;
    receiver.process(samples, Then::End, |event| {
        if let Event::Received(frame) = event {
            snr_db = Some(frame.snr_db);
        }
    });
    snr_db
}
