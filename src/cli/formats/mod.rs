//! Streams of bits and of LLRs, in the forms that users bring.

mod bits;
mod foreign;
mod llrs;
mod npy_header;
mod numpy;
mod points;
mod result_csv;
mod samples;
mod sigmf;
mod symbol_streams;
mod tokens;

pub(super) use bits::{BitFormat, BitReader};
pub(super) use llrs::{Chunk, LlrFormat, LlrReader, Reading};
pub(super) use points::{read_points, read_points_with};
pub(super) use result_csv::read_result_csv;
pub(super) use samples::{NumberType, Samples};
#[cfg(fuzzing)]
pub(super) use sigmf::parse_sigmf;
pub(super) use symbol_streams::{SampleChunk, SampleType, Storage, SymbolReader, SymbolWriter};
pub(super) use tokens::Decimal;

use std::io::{self, Read};

/// What an input says of its numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Description {
    samples: Samples,
    is_complex: bool,
}

impl Description {
    fn item_bytes(self) -> usize {
        self.samples.kind.bytes() << usize::from(self.is_complex)
    }
}

/// Reads until `buffer` has `at_least` bytes or the input ends. Returns how many it has.
fn read_at_least(input: &mut impl Read, buffer: &mut [u8], at_least: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < at_least {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

fn cut_short(frame: u64, expected: usize, found: usize, unit: &str) -> String {
    format!("frame {frame} is cut short: expected {expected} {unit}, found {found}")
}
