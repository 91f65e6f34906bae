//! What both ends of a link derive from its format and its modes.

use super::{Marker, Preambles, preamble::Size};
use crate::{
    code::Code,
    error::Error,
    frame::Scrambler,
    link::{LinkFormat, LinkMode, Symbol},
    modulation::Constellation,
};

const SCRAMBLER_SEED: u64 = 3;

/// In format 2, the last of so many symbols is a pilot. In both, the carrier is tracked in such steps.
pub(in crate::link) const CELL: usize = 32;

pub(in crate::link) struct Link {
    pub format: LinkFormat,
    /// Never empty.
    pub modes: Vec<LinkMode>,
    /// One for each mode.
    pub layouts: Vec<Layout>,
    /// Each code of the modes, once.
    pub codes: Vec<Code>,
    /// That of format 1.
    pub marker: Marker,
    /// Those of format 2.
    pub preambles: Preambles,
    /// For the payload, so that a code without a scrambler of its own also looks random.
    pub scrambler: Scrambler,
}

/// The frames of one mode.
pub(in crate::link) struct Layout {
    /// Its code's place in [`Link::codes`].
    pub code: usize,
    pub constellation: Constellation,
    /// The symbols before the codeword: the marker, and in format 2 the header.
    pub preamble_symbols: usize,
    pub codeword_symbols: usize,
    pub frame_symbols: usize,
}

/// The symbols of a frame of format 2.
pub(in crate::link) fn frame_symbols(mode: &LinkMode) -> usize {
    Size::of(mode).symbols() + codeword_symbols(mode) * CELL / (CELL - 1)
}

fn codeword_symbols(mode: &LinkMode) -> usize {
    mode.code().transmitted_bits().div_ceil(mode.modulation().bits_per_symbol())
}

impl Link {
    pub fn new(format: LinkFormat, modes: &[LinkMode]) -> Result<Self, Error> {
        check_modes(format, modes)?;
        let (marker, mut codes) = (Marker::new(&modes[0]), Vec::new());
        let layout = |mode: &LinkMode| {
            let code = codes.iter().position(|code| code == mode.code()).unwrap_or_else(|| {
                codes.push(mode.code().clone());
                codes.len() - 1
            });
            let codeword_symbols = codeword_symbols(mode);
            let (preamble_symbols, frame_symbols) = match format {
                LinkFormat::V1 => (marker.symbols.len(), marker.symbols.len() + codeword_symbols),
                LinkFormat::V2 => (Size::of(mode).symbols(), frame_symbols(mode)),
            };
            let constellation = Constellation::new(mode.modulation());
            Layout { code, constellation, preamble_symbols, codeword_symbols, frame_symbols }
        };
        let layouts: Vec<_> = modes.iter().map(layout).collect();
        let most_pilots = layouts.iter().map(|it| it.frame_symbols / CELL).max().unwrap_or(0);
        let most_bytes = codes.iter().map(Code::payload_bytes).max().unwrap_or(0);
        Ok(Self {
            format,
            modes: modes.to_vec(),
            layouts,
            codes,
            marker,
            preambles: Preambles::new(most_pilots),
            scrambler: Scrambler::new(SCRAMBLER_SEED, most_bytes),
        })
    }

    /// The place in [`Self::modes`] of the mode with this number.
    pub fn find(&self, number: u8) -> Option<usize> {
        self.modes.iter().position(|mode| mode.number() == number)
    }

    /// Like [`Self::find`], for a number that the user gave.
    pub fn require(&self, number: u8) -> Result<usize, Error> {
        self.find(number).ok_or_else(|| {
            Error::option("mode", format!("the link was made without a mode of number {number}"))
        })
    }

    /// The symbols of the longest frame.
    pub fn most_symbols(&self) -> usize {
        self.layouts.iter().map(|layout| layout.frame_symbols).max().unwrap_or(0)
    }

    /// The largest of some size of the codes.
    pub fn most(&self, size: fn(&Code) -> usize) -> usize {
        self.codes.iter().map(size).max().unwrap_or(0)
    }

    /// Writes the symbols of a frame.
    pub fn write_frame(&self, mode: usize, sequence: u32, codeword: &[u8], frame: &mut [Symbol]) {
        let (layout, mode) = (&self.layouts[mode], &self.modes[mode]);
        let (preamble, body) = frame.split_at_mut(layout.preamble_symbols);
        let (bits, count) = (mode.code().transmitted_bits(), layout.codeword_symbols);
        let outcome = layout.constellation.map(codeword, bits, &mut body[..count]);
        debug_assert_eq!(outcome, Ok(()), "the buffers have the code's lengths");
        if self.format == LinkFormat::V1 {
            return preamble.copy_from_slice(&self.marker.symbols);
        }
        self.preambles.write(mode, sequence as u8, preamble);
        let cells = count / (CELL - 1);
        body.copy_within(cells * (CELL - 1)..count, cells * CELL);
        for cell in (0..cells).rev() {
            body.copy_within(cell * (CELL - 1)..(cell + 1) * (CELL - 1), cell * CELL);
            body[cell * CELL + CELL - 1] = [self.preambles.signs[cell], 0.0];
        }
    }
}

fn check_modes(format: LinkFormat, modes: &[LinkMode]) -> Result<(), Error> {
    let refuse = |reason: String| Err(Error::option("modes", reason));
    if modes.is_empty() {
        return refuse("a link needs at least one".into());
    }
    if format == LinkFormat::V1 && modes.len() > 1 {
        return refuse(format!("format 1 has one mode, not {}; use format 2", modes.len()));
    }
    for (index, mode) in modes.iter().enumerate() {
        if let Some(other) = modes[..index].iter().find(|it| it.number() == mode.number()) {
            return refuse(format!("{other} and {mode} both have the number {}", mode.number()));
        }
    }
    Ok(())
}
