//! The samples that the receiver takes, and the stretch of them that it still needs.

use crate::link::Symbol;
use qcpolar_kernels::Backend;

/// What a radio gives, with one sample for each symbol. Their scale does not matter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Samples<'a> {
    /// I and Q. A value that is NaN or infinite counts as zero.
    Cf32(&'a [[f32; 2]]),
    /// I and Q.
    Cs16(&'a [[i16; 2]]),
    /// I and Q.
    Cs8(&'a [[i8; 2]]),
    /// I and Q with their zero at 127.5, as an RTL-SDR gives them.
    Cu8(&'a [[u8; 2]]),
    /// I alone, for BPSK.
    F32(&'a [f32]),
    /// I alone, for BPSK.
    S8(&'a [i8]),
}

/// A larger value counts as zero, like NaN. No sum of the squares of smaller ones overflows.
const LARGEST: f32 = 1e15;

#[inline(always)]
fn number(value: f32) -> f32 {
    if value.abs() < LARGEST { value } else { 0.0 }
}

/// Places count symbols from the first that the receiver took.
pub(super) struct Window {
    /// Its length never changes.
    room: Vec<Symbol>,
    start: u64,
    length: usize,
    /// Whether the latest samples had no Q.
    pub is_real: bool,
}

impl Window {
    pub fn new(most_symbols: usize) -> Self {
        Self { room: vec![[0.0; 2]; most_symbols], start: 0, length: 0, is_real: false }
    }

    pub fn end(&self) -> u64 {
        self.start + self.length as u64
    }

    /// The symbols from `place` on.
    pub fn from(&self, place: u64) -> &[Symbol] {
        &self.room[(place - self.start) as usize..self.length]
    }

    /// Forgets all symbols. The next one is at `place`.
    pub fn restart(&mut self, place: u64) {
        (self.start, self.length) = (place, 0);
    }

    /// Room for the symbols up to `wanted`. Those before `oldest` are needed no more.
    fn room_for(&mut self, oldest: u64, wanted: u64) -> &mut [Symbol] {
        let stale = (oldest - self.start) as usize;
        if 2 * stale >= self.length || (wanted - self.start) as usize > self.room.len() {
            self.room.copy_within(stale..self.length, 0);
            (self.start, self.length) = (oldest, self.length - stale);
        }
        &mut self.room[self.length..(wanted - self.start) as usize]
    }

    /// Takes some of `samples`, but none beyond the place `wanted`. Returns whether there were any.
    pub fn take(&mut self, samples: &mut Samples, oldest: u64, wanted: u64) -> bool {
        #[inline(always)]
        fn convert<T: Copy, U>(samples: &[T], room: &mut [U], value: impl Fn(T) -> U) {
            room.iter_mut().zip(samples).for_each(|(into, &sample)| *into = value(sample));
        }
        fn split<'a, T>(samples: &mut &'a [T], most: usize) -> &'a [T] {
            samples.split_off(..most.min(samples.len())).unwrap_or_default()
        }
        let room = self.room_for(oldest, wanted);
        let most = room.len();
        let (taken, count) = match samples {
            Samples::Cf32(all) => (Samples::Cf32(all), split(all, most).len()),
            Samples::Cs16(all) => (Samples::Cs16(all), split(all, most).len()),
            Samples::Cs8(all) => (Samples::Cs8(all), split(all, most).len()),
            Samples::Cu8(all) => (Samples::Cu8(all), split(all, most).len()),
            Samples::F32(all) => (Samples::F32(all), split(all, most).len()),
            Samples::S8(all) => (Samples::S8(all), split(all, most).len()),
        };
        let values = room.as_flattened_mut();
        match taken {
            Samples::Cf32(all) => Backend::widest().vectorized(
                #[inline(always)]
                || convert(all.as_flattened(), values, number),
            ),
            Samples::Cs16(all) => convert(all.as_flattened(), values, f32::from),
            Samples::Cs8(all) => convert(all.as_flattened(), values, f32::from),
            Samples::Cu8(all) => convert(all.as_flattened(), values, |it| f32::from(it) - 127.5),
            Samples::F32(all) => convert(all, room, |it| [number(it), 0.0]),
            Samples::S8(all) => convert(all, room, |it| [it.into(), 0.0]),
        }
        self.length += count;
        if count > 0 {
            self.is_real = matches!(taken, Samples::F32(_) | Samples::S8(_));
        }
        count > 0
    }

    /// Fills up to the place `wanted` with zeros, which stand for erased symbols.
    pub fn pad(&mut self, oldest: u64, wanted: u64) {
        self.room_for(oldest, wanted).fill([0.0; 2]);
        self.length = (wanted - self.start) as usize;
    }
}
