//! Frames of bits.

use super::{Decimal, cut_short, numpy::Array, read_at_least, tokens::Tokens};
use crate::{
    bits,
    cli::{
        files::{ArrayRow, Input, NPY_MAGIC, Output},
        say,
    },
};
use anyhow::{Result, bail, ensure};
use std::io::BufRead;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(in crate::cli) enum BitFormat {
    /// Eight to a byte, the first highest; each frame starts on a byte
    #[default]
    Packed,
    /// A byte of 0 or 1 for each
    Unpacked,
    /// The characters 0 and 1; a frame is written as a line
    Text,
}

impl BitFormat {
    /// A frame of `count` bits in a NumPy array, unless it is text.
    pub fn row(self, count: usize) -> Option<ArrayRow> {
        let items = if self == Self::Packed { count.div_ceil(8) } else { count };
        (self != Self::Text).then_some(ArrayRow { letter: 'u', item_bytes: 1, items })
    }

    /// Writes the first `count` bits of `packed`.
    pub fn write(self, packed: &[u8], count: usize, output: &mut Output) -> Result<()> {
        if self == Self::Packed {
            return output.write(packed);
        }
        let mut spelled = vec![0; count];
        bits::unpack(packed, &mut spelled);
        if self == Self::Text {
            spelled.iter_mut().for_each(|bit| *bit += b'0');
            spelled.push(b'\n');
        }
        output.write(spelled)
    }
}

enum BitStorage {
    Packed(Input),
    Unpacked(Input),
    Text(Tokens),
}

pub(in crate::cli) struct BitReader {
    storage: BitStorage,
    frame_bits: usize,
    /// Whether a short last frame is filled with zeros; `None` if the command has no `--pad`.
    pad: Option<bool>,
    frames: u64,
    unpacked: Vec<u8>,
    warned_of_spare_bits: bool,
}

impl BitReader {
    pub fn new(
        mut input: Input,
        format: BitFormat,
        frame_bits: usize,
        pad: Option<bool>,
    ) -> Result<Self> {
        // Packed payloads are any bytes, and a NumPy file is then sent as it is.
        let is_any_file = format == BitFormat::Packed && pad.is_some();
        if let Some(row) = format.row(frame_bits).filter(|_| !is_any_file)
            && input.fill_buf()?.starts_with(NPY_MAGIC)
        {
            let array = Array::read_header(&mut input)?;
            ensure!(array.description.item_bytes() == 1, "save an array of bits as uint8");
            input = array.values(input, row.items)?;
        }
        let storage = match format {
            BitFormat::Packed => BitStorage::Packed(input),
            BitFormat::Unpacked => BitStorage::Unpacked(input),
            BitFormat::Text => BitStorage::Text(Tokens::new(input, Some(Decimal::Point))?),
        };
        Ok(Self {
            storage,
            frame_bits,
            pad,
            frames: 0,
            unpacked: Vec::new(),
            warned_of_spare_bits: false,
        })
    }

    /// Whether the next frame may have to be waited for.
    pub fn may_block(&self) -> bool {
        match &self.storage {
            BitStorage::Packed(input) => input.buffer().len() < self.frame_bits.div_ceil(8),
            BitStorage::Unpacked(input) => input.buffer().len() < self.frame_bits,
            BitStorage::Text(_) => true,
        }
    }

    /// Reads a frame into `packed`. Returns false at the end of the input.
    pub fn read(&mut self, packed: &mut [u8]) -> Result<bool> {
        let (frame, count) = (self.frames, self.frame_bits);
        let (expected, found, unit) = match &mut self.storage {
            BitStorage::Packed(input) => {
                let found = read_at_least(input, packed, packed.len())?;
                packed[found..].fill(0);
                let has_spare_ones =
                    (count..8 * packed.len()).any(|index| bits::get(packed, index));
                if has_spare_ones && !std::mem::replace(&mut self.warned_of_spare_bits, true) {
                    say(format_args!(
                        "warning: a frame has {count} bits, so the rest of its last byte is dropped"
                    ));
                }
                (packed.len(), found, "bytes")
            }
            BitStorage::Unpacked(input) => {
                self.unpacked.resize(count, 0);
                let found = read_at_least(input, &mut self.unpacked, count)?;
                if let Some(index) = self.unpacked[..found].iter().position(|&byte| byte > 1) {
                    let byte = self.unpacked[index];
                    bail!(
                        "byte {index} of frame {frame} is {byte}, but an unpacked bit is 0 or 1; see --bits"
                    );
                }
                bits::pack(self.unpacked[..found].iter().map(|&byte| byte == 1), packed);
                (count, found, "bytes")
            }
            BitStorage::Text(tokens) => {
                self.unpacked.clear();
                while self.unpacked.len() < count {
                    let Some(bit) = tokens.next_bit()? else { break };
                    self.unpacked.push(bit.into());
                }
                bits::pack(self.unpacked.iter().map(|&byte| byte == 1), packed);
                (count, self.unpacked.len(), "bits")
            }
        };
        if (1..expected).contains(&found) && self.pad != Some(true) {
            let remedy = if self.pad.is_some() { "; --pad fills it with zeros" } else { "" };
            bail!("{}{remedy}", cut_short(frame, expected, found, unit));
        }
        self.frames += 1;
        Ok(found > 0)
    }
}
