//! The marker and the header that start each frame of format 2.

use super::golay;
use crate::{
    link::{
        LinkMode, Symbol,
        carrier::vertex,
        complex::{Complex, ZERO, fill_phasors, sum, turn},
    },
    modulation::Modulation,
    split_mix::SplitMix,
};
use std::{array, f32::consts::TAU};

pub(super) const SHORTEST_MARKER: usize = 32;
pub(in crate::link) const LONGEST_MARKER: usize = 512;
pub(in crate::link) const LONGEST_PREAMBLE: usize = Size(LONGEST_MARKER).symbols();
const LONGEST_WORD: usize = Size(LONGEST_MARKER).word_symbols();

/// A marker takes the time of at least this many payload bits. It thus has about the same energy
/// over the noise wherever a mode works.
const PAYLOAD_BITS: u64 = 70;
const SIGN_SEED: u64 = 5;

/// No offset that we take turns the carrier much within so many symbols.
const BLOCK: usize = 16;
/// The offsets that are tried lie one turn in so many blocks apart, and reach so many steps from zero.
const TURN_BLOCKS: usize = 128;
const STEPS: usize = 8;

/// The symbols of a marker, which fix those of the header.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Size(usize);

impl Size {
    pub fn of(mode: &LinkMode) -> Self {
        let code = mode.code();
        let carried = code.payload_bits() as u64 * mode.modulation().bits_per_symbol() as u64;
        let least = (PAYLOAD_BITS * code.transmitted_bits() as u64).div_ceil(carried);
        Self((least.min(LONGEST_MARKER as u64) as usize).next_power_of_two().max(SHORTEST_MARKER))
    }

    const fn word_symbols(self) -> usize {
        self.0 / 4 + 16
    }

    pub const fn symbols(self) -> usize {
        self.0 + 2 * self.word_symbols()
    }
}

/// The marker that fits some symbols best.
#[derive(Clone, Copy)]
pub(in crate::link) struct MarkerFit {
    size: Size,
    /// In radians a symbol.
    frequency: f32,
    /// Of the first symbol.
    angle: f32,
    /// Noise fits one marker at one offset this well at one place in about `e^evidence`.
    pub evidence: f32,
}

impl MarkerFit {
    /// The symbols of the marker and its header.
    pub fn preamble_symbols(&self) -> usize {
        self.size.symbols()
    }
}

/// What a preamble says and shows.
#[derive(Clone, Copy)]
pub(in crate::link) struct Header {
    pub mode_number: u8,
    /// The low bits of the sequence number.
    pub frame_number: u8,
    pub is_conjugate: bool,
    /// In radians a symbol, before any conjugation.
    pub frequency: f32,
    /// Noise or data fit one given header this well at one place in about `e^evidence`.
    pub evidence: f32,
}

pub(in crate::link) struct Preambles {
    /// Those of the pilots. They also scramble the header, by its place in the frame, so that it
    /// does not fit after a marker of another length.
    pub signs: Vec<f32>,
    marker: Vec<f32>,
    /// Symbol `t` of a header's word is the parity of the word's bits in `masks[t]`.
    masks: [u8; LONGEST_WORD],
    /// One turn backwards, in [`TURN_BLOCKS`] steps.
    circle: Vec<Complex>,
}

impl Preambles {
    pub fn new(most_pilots: usize) -> Self {
        let mut generator = SplitMix::new(SIGN_SEED);
        let sign = |_| if generator.draw() >> 63 == 0 { 1.0 } else { -1.0 };
        // Of all shift registers of 8 bits, this gives about the fewest errors at our lengths.
        let mut masks = array::from_fn(|index| 0x80u8.checked_shr(index as u32).unwrap_or(0));
        for t in 8..LONGEST_WORD {
            masks[t] = masks[t - 2] ^ masks[t - 3] ^ masks[t - 5] ^ masks[t - 8];
        }
        let mut circle = vec![ZERO; TURN_BLOCKS];
        fill_phasors(&mut circle, 0.0, -TAU / TURN_BLOCKS as f32);
        Self {
            signs: (0..most_pilots.max(LONGEST_PREAMBLE)).map(sign).collect(),
            marker: (0..LONGEST_MARKER).map(golay::sign).collect(),
            masks,
            circle,
        }
    }

    pub fn write(&self, mode: &LinkMode, frame_number: u8, preamble: &mut [Symbol]) {
        let size = Size::of(mode);
        let (marker, header) = preamble.split_at_mut(size.0);
        marker.iter_mut().zip(&self.marker).for_each(|(symbol, &sign)| *symbol = [sign, 0.0]);
        // The second word lies on Q, where its sign shows swapped I and Q. BPSK stays real.
        let words = [(mode.number(), false), (frame_number, mode.modulation() != Modulation::Bpsk)];
        let mut symbols = header.iter_mut().zip(&self.signs[size.0..]);
        for (word, is_on_q) in words {
            for (mask, (symbol, &sign)) in
                self.masks[..size.word_symbols()].iter().zip(&mut symbols)
            {
                let value = if (word & mask).count_ones() % 2 == 0 { sign } else { -sign };
                *symbol = if is_on_q { [0.0, value] } else { [value, 0.0] };
            }
        }
    }

    /// Tries each length and each offset on the first [`LONGEST_MARKER`] symbols of `received`.
    pub fn fit(&self, received: &[Symbol]) -> MarkerFit {
        let mut blocks = [ZERO; LONGEST_MARKER / BLOCK];
        let (mut by_offset, mut energy) = ([ZERO; 2 * STEPS + 1], f32::MIN_POSITIVE);
        let mut best =
            MarkerFit { size: Size(SHORTEST_MARKER), frequency: 0.0, angle: 0.0, evidence: 0.0 };
        let stretches = Complex::slice(received)
            .as_chunks::<BLOCK>()
            .0
            .iter()
            .zip(self.marker.as_chunks::<BLOCK>().0);
        for (index, (symbols, signs)) in stretches.enumerate() {
            let pairs = symbols.iter().zip(signs);
            blocks[index] = pairs.fold(ZERO, |sum, (&symbol, &sign)| sum + symbol * sign);
            energy += symbols.iter().map(|symbol| symbol.energy()).sum::<f32>();
            for (offset, sum) in by_offset.iter_mut().enumerate() {
                let turn = self.circle[(offset + TURN_BLOCKS - STEPS) * index % TURN_BLOCKS];
                *sum = *sum + blocks[index] * turn;
            }
            let length = (index + 1) * BLOCK;
            if length < SHORTEST_MARKER || !length.is_power_of_two() {
                continue;
            }
            let powers = by_offset.map(Complex::energy);
            let peak = (0..powers.len()).fold(0, |a, b| if powers[b] > powers[a] { b } else { a });
            let share = (powers[peak] / energy / length as f32).min(0.99);
            let evidence = -(length as f32) * libm::log1pf(-share);
            if evidence > best.evidence {
                let around = powers.get(peak.wrapping_sub(1)..peak + 2);
                let between =
                    around.map_or(0.0, |it| vertex(it[0].sqrt(), it[1].sqrt(), it[2].sqrt()));
                let steps = peak as f32 + between - STEPS as f32;
                let frequency = steps * TAU / (TURN_BLOCKS * BLOCK) as f32;
                best = MarkerFit { size: Size(length), frequency, angle: 0.0, evidence };
            }
        }
        let (blocks, middle) = (&mut blocks[..best.size.0 / BLOCK], (BLOCK - 1) as f32 / 2.0);
        turn(blocks, -best.frequency * middle, -best.frequency * BLOCK as f32);
        best.angle = sum(blocks).angle();
        best
    }

    /// Decodes the header after `marker`, by maximum likelihood. `is_real` says of a mode's number
    /// whether it is one of BPSK, if that is known.
    pub fn read(
        &self,
        marker: &MarkerFit,
        received: &[Symbol],
        is_real: impl Fn(u8) -> Option<bool>,
    ) -> Header {
        let (start, length) = (marker.size.0, marker.size.word_symbols());
        let upright = &mut [ZERO; 2 * LONGEST_WORD][..2 * length];
        let symbols = Complex::slice(received).iter().zip(&self.signs).skip(start);
        upright
            .iter_mut()
            .zip(symbols)
            .for_each(|(upright, (&symbol, &sign))| *upright = symbol * sign);
        turn(upright, -marker.angle - marker.frequency * start as f32, -marker.frequency);
        let (first, second) = upright.split_at(length);
        let mode = self.decode(first, false);
        let frame = match is_real(mode.word) {
            Some(is_real) => self.decode(second, !is_real),
            None => {
                let [on_i, on_q] = [false, true].map(|is_on_q| self.decode(second, is_on_q));
                if on_i.correlation > on_q.correlation.abs() { on_i } else { on_q }
            }
        };
        let correlation = mode.correlation + frame.correlation.abs();
        let energy = mode.energy + frame.energy + f32::MIN_POSITIVE;
        let share = (correlation * correlation / energy / (2 * length) as f32).min(0.99);
        Header {
            mode_number: mode.word,
            frame_number: frame.word,
            is_conjugate: frame.correlation < 0.0,
            frequency: marker.frequency,
            evidence: -(length as f32) * libm::log1pf(-share),
        }
    }

    /// The word that fits one axis of `symbols` best. On Q, it may have either sign.
    fn decode(&self, symbols: &[Complex], is_on_q: bool) -> Word {
        // The code is linear, so a Hadamard transform gives the correlations with all its words.
        let (mut sums, mut energy) = ([0.0f32; 256], 0.0);
        for (symbol, &mask) in symbols.iter().zip(&self.masks) {
            let value = if is_on_q { symbol.q } else { symbol.i };
            sums[usize::from(mask)] += value;
            energy += value * value;
        }
        for _ in 0..8 {
            let before = sums;
            let (low, high) = sums.split_at_mut(128);
            for ((low, high), [a, b]) in low.iter_mut().zip(high).zip(before.as_chunks().0) {
                (*low, *high) = (a + b, a - b);
            }
        }
        let mut best = (0, f32::MIN);
        for (word, &sum) in sums.iter().enumerate() {
            let score = if is_on_q { sum.abs() } else { sum };
            if score > best.1 {
                best = (word, score);
            }
        }
        Word { word: best.0 as u8, correlation: sums[best.0], energy }
    }
}

#[derive(Clone, Copy)]
struct Word {
    word: u8,
    correlation: f32,
    /// Of the axis that it was read from.
    energy: f32,
}
