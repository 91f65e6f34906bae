//! Mapping bits to complex symbols, and received symbols to LLRs.

mod antipodal;
mod demap;
mod estimate;
mod qam16;
mod search;

use crate::{
    error::{Error, check_length},
    named::named,
};
pub use demap::Noise;
pub use estimate::Estimate;
use std::f32::consts::FRAC_1_SQRT_2;

/// The most bits in a symbol.
const MOST_BITS: usize = 8;

/// A standard modulation, with a mean symbol energy of 1. QPSK and QAM are labelled as in
/// 3GPP TS 38.211, 5.1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum, serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "cli", serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Modulation {
    /// On I alone: bit 0 is +1.
    #[default]
    Bpsk,
    /// The signs of I and Q.
    Qpsk,
    /// Gray-mapped as in DVB-S2.
    #[cfg_attr(feature = "cli", value(name = "8psk", aliases = ["psk8", "8-psk"]))]
    #[cfg_attr(feature = "cli", serde(rename = "8psk"))]
    Psk8,
    /// Gray-mapped as in 5G: the signs of I and Q, then their magnitudes.
    #[cfg_attr(feature = "cli", value(name = "16qam", aliases = ["qam16", "16-qam"]))]
    #[cfg_attr(feature = "cli", serde(rename = "16qam"))]
    Qam16,
    /// Gray-mapped as in 5G.
    #[cfg_attr(feature = "cli", value(name = "64qam", aliases = ["qam64", "64-qam"]))]
    #[cfg_attr(feature = "cli", serde(rename = "64qam"))]
    Qam64,
    /// Gray-mapped as in 5G.
    #[cfg_attr(feature = "cli", value(name = "256qam", aliases = ["qam256", "256-qam"]))]
    #[cfg_attr(feature = "cli", serde(rename = "256qam"))]
    Qam256,
}

named!(Modulation, "modulation": Bpsk = "bpsk", Qpsk = "qpsk", Psk8 = "8psk", Qam16 = "16qam", Qam64 = "64qam", Qam256 = "256qam");

impl Modulation {
    /// How many bits a symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
        }
    }
}

/// The points of a modulation, with its mapper and its demapper. Neither allocates, and threads
/// may share one constellation.
///
/// A symbol is `[I, Q]`. If the bits of a frame do not fill its last symbol, zeros do.
///
/// ```
/// use qcpolar::{Constellation, Modulation, Noise};
///
/// let qam = Constellation::new(Modulation::Qam16);
/// let mut symbols = vec![[0.0; 2]; qam.symbols_for(6)];
/// qam.map(&[0b1001_1100], 6, &mut symbols)?;
///
/// let mut llrs = [0i8; 6];
/// qam.demap(&symbols, Noise::Stated(0.1), &mut llrs)?;
/// assert_eq!(llrs.map(|llr| u8::from(llr < 0)), [1, 0, 0, 1, 1, 1]);
/// # Ok::<(), qcpolar::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Constellation {
    points: Vec<[f32; 2]>,
    modulation: Option<Modulation>,
    /// Where I and Q carry bits of their own, the points of one axis, each with a Q of zero.
    axis: Option<Vec<[f32; 2]>>,
    /// Whether zero is a point, and so does not mean an erasure.
    has_origin: bool,
    /// The square of the distance between the two closest points, over the mean energy.
    spacing: f32,
}

impl Constellation {
    /// A standard modulation.
    pub fn new(modulation: Modulation) -> Self {
        let (points, axis) = match modulation {
            Modulation::Bpsk => {
                (vec![[1.0, 0.0], [-1.0, 0.0]], Some(vec![[1.0, 0.0], [-1.0, 0.0]]))
            }
            Modulation::Psk8 => (eight_phases(), None),
            _ => {
                let axis = gray_axis(modulation.bits_per_symbol() / 2);
                (square(&axis), Some(axis))
            }
        };
        Self { modulation: Some(modulation), axis, ..Self::of(points) }
    }

    /// A table of 2, 4, 8 and so on up to 256 points, such as an APSK.
    ///
    /// The index of a point is its label, whose highest bit is sent first. The points keep their
    /// scale, and the noise is stated in it.
    pub fn from_points(points: &[[f32; 2]]) -> Result<Self, Error> {
        let refuse = |reason: String| Err(Error::option("constellation", reason));
        let count = points.len();
        if !count.is_power_of_two() || !(2..=1 << MOST_BITS).contains(&count) {
            return refuse(format!("it needs 2, 4, 8, 16, 32, 64, 128 or 256 points, not {count}"));
        }
        for (index, point) in points.iter().enumerate() {
            if !point.iter().all(|part| part.abs() <= 1e6) {
                return refuse(format!("point {index} is {point:?}; I and Q must be within 1e6"));
            }
            if let Some(twin) = points[..index].iter().position(|other| other == point) {
                return refuse(format!("points {twin} and {index} are the same"));
            }
        }
        if mean_energy(points) < 1e-6 {
            return refuse("its mean energy must be at least 1e-6".into());
        }
        Ok(Self::of(points.to_vec()))
    }

    fn of(points: Vec<[f32; 2]>) -> Self {
        let distances = points.iter().enumerate().flat_map(|(index, [i, q])| {
            points[..index].iter().map(move |[x, y]| energy([i - x, q - y]))
        });
        let spacing = distances.fold(f32::INFINITY, f32::min) / mean_energy(&points);
        let has_origin = points.contains(&[0.0; 2]);
        Self { points, modulation: None, axis: None, has_origin, spacing }
    }

    /// The point of each label.
    pub fn points(&self) -> &[[f32; 2]] {
        &self.points
    }

    /// How many bits a symbol carries.
    pub fn bits_per_symbol(&self) -> usize {
        self.points.len().ilog2() as usize
    }

    /// How many symbols carry a frame of this many bits.
    pub fn symbols_for(&self, bits: usize) -> usize {
        bits.div_ceil(self.bits_per_symbol())
    }

    /// Maps the first `bits` bits of `codeword`, which is packed with the first bit highest.
    pub fn map(&self, codeword: &[u8], bits: usize, symbols: &mut [[f32; 2]]) -> Result<(), Error> {
        check_length("codeword", bits.div_ceil(8), codeword.len())?;
        check_length("symbol", self.symbols_for(bits), symbols.len())?;
        let width = self.bits_per_symbol();
        // Eight symbols take whole bytes.
        for (index, eight) in symbols.chunks_mut(8).enumerate() {
            let rest = &codeword[index * width..];
            let mut word = [0];
            match rest.first_chunk() {
                Some(&bytes) => word[0] = u64::from_be_bytes(bytes),
                None => crate::bits::load_words(rest, &mut word),
            }
            let mut labels = word[0] & u64::MAX << 64usize.saturating_sub(bits - 8 * index * width);
            for symbol in eight {
                *symbol = self.points[(labels >> (64 - width)) as usize];
                labels <<= width;
            }
        }
        Ok(())
    }

    /// `None` for a table.
    pub(crate) fn modulation(&self) -> Option<Modulation> {
        self.modulation
    }

    /// The mean of `I² + Q²` over the points.
    pub(crate) fn mean_energy(&self) -> f32 {
        mean_energy(&self.points)
    }
}

#[inline(always)]
fn energy([i, q]: [f32; 2]) -> f32 {
    i * i + q * q
}

fn mean_energy(points: &[[f32; 2]]) -> f32 {
    (points.iter().map(|&point| f64::from(energy(point))).sum::<f64>() / points.len() as f64) as f32
}

fn eight_phases() -> Vec<[f32; 2]> {
    let d = FRAC_1_SQRT_2;
    vec![[d, d], [1.0, 0.0], [-1.0, 0.0], [-d, -d], [0.0, 1.0], [d, -d], [-d, d], [0.0, -1.0]]
}

/// One axis of a square QAM. The first bit is the sign, and each later one halves what is left.
fn gray_axis(bits: usize) -> Vec<[f32; 2]> {
    let unit = (1.5 / f64::from((1u32 << (2 * bits)) - 1)).sqrt();
    let level = |label: usize| {
        (0..bits).fold(0.0, |later, bit| {
            (f64::from(1 << bit) - later) * if label >> bit & 1 == 0 { 1.0 } else { -1.0 }
        })
    };
    (0..1 << bits).map(|label| [(level(label) * unit) as f32, 0.0]).collect()
}

/// The bits of a label go to I and Q in turn.
fn square(axis: &[[f32; 2]]) -> Vec<[f32; 2]> {
    let even_bits =
        |label: usize| (0..MOST_BITS / 2).map(move |bit| (label >> (2 * bit) & 1) << bit);
    let level = |label| axis[even_bits(label).sum::<usize>()][0];
    (0..axis.len().pow(2)).map(|label| [level(label >> 1), level(label)]).collect()
}
