//! Constellations: mapping and demapping.

use super::{
    arguments::{choice, create, exclusive, free, input, is_unpacked, output, shared},
    error::{Failure, QCPOLAR_ERROR_ARGUMENT, fail, guarded, qcpolar_error},
};
use crate::{Constellation, Modulation, Sample, bits, error::check_length};

/// BPSK on I alone: bit 0 is +1.
pub const QCPOLAR_BPSK: u32 = 1;
/// QPSK, labelled as in 3GPP TS 38.211, 5.1, like each QAM.
pub const QCPOLAR_QPSK: u32 = 2;
/// 8PSK, labelled as in DVB-S2.
pub const QCPOLAR_8PSK: u32 = 3;
/// 16-QAM.
pub const QCPOLAR_16QAM: u32 = 4;
/// 64-QAM.
pub const QCPOLAR_64QAM: u32 = 6;
/// 256-QAM.
pub const QCPOLAR_256QAM: u32 = 8;

/// The points of a modulation. Threads may share it, and using it allocates nothing.
///
/// A symbol is two floats, I and then Q, as a `float _Complex` is. Counts are of symbols.
pub struct qcpolar_constellation(Constellation);

pub(super) fn parse_modulation(modulation: u32) -> Result<Modulation, Failure> {
    let modulations = [
        (QCPOLAR_BPSK, Modulation::Bpsk),
        (QCPOLAR_QPSK, Modulation::Qpsk),
        (QCPOLAR_8PSK, Modulation::Psk8),
        (QCPOLAR_16QAM, Modulation::Qam16),
        (QCPOLAR_64QAM, Modulation::Qam64),
        (QCPOLAR_256QAM, Modulation::Qam256),
    ];
    choice("modulation", modulation, &modulations)
}

/// Makes a standard modulation, such as `QCPOLAR_16QAM`. Its mean symbol energy is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_constellation_new(
    modulation: u32,
    constellation: *mut *mut qcpolar_constellation,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(constellation, || {
            Ok(qcpolar_constellation(Constellation::new(parse_modulation(modulation)?)))
        })
    })
}

/// Makes a constellation of 2, 4, 8 and so on up to 256 points, which keep their scale. The index
/// of a point is its label, whose highest bit is sent first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_constellation_from_points(
    points: *const f32,
    point_count: usize,
    constellation: *mut *mut qcpolar_constellation,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        create(constellation, || {
            let points = input("points", points.cast(), point_count)?;
            Ok(qcpolar_constellation(Constellation::from_points(points)?))
        })
    })
}

/// Frees a constellation. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_constellation_free(constellation: *mut qcpolar_constellation) {
    // SAFETY: see the module's contract.
    unsafe { free(constellation) }
}

/// How many symbols carry a frame of `bit_count` bits; zeros fill the last. It gives 0 for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_constellation_symbols(
    constellation: *const qcpolar_constellation,
    bit_count: usize,
) -> usize {
    // SAFETY: see the module's contract.
    unsafe { constellation.as_ref() }.map_or(0, |known| known.0.symbols_for(bit_count))
}

/// Maps the `bit_count` bits of one frame. `bits` is the codeword's form: one of `QCPOLAR_BITS_*`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_map(
    constellation: *const qcpolar_constellation,
    bits: u32,
    codeword: *const u8,
    bit_count: usize,
    symbols: *mut f32,
    symbol_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let constellation = &shared("constellation", constellation)?.0;
        let symbols = output("symbols", symbols.cast(), symbol_count)?;
        check_length("symbol", constellation.symbols_for(bit_count), symbol_count)?;
        if is_unpacked(bits)? {
            return map_unpacked(constellation, input("codeword", codeword, bit_count)?, symbols);
        }
        let codeword = input("codeword", codeword, bit_count.div_ceil(8))?;
        Ok(constellation.map(codeword, bit_count, symbols)?)
    })
}

/// Packs a few symbols at a time, so that it needs no buffer of the frame's size.
fn map_unpacked(
    constellation: &Constellation,
    codeword: &[u8],
    symbols: &mut [[f32; 2]],
) -> Result<(), Failure> {
    const SYMBOLS: usize = 64;
    if let Some(index) = codeword.iter().position(|&bit| bit > 1) {
        return Err(fail(
            QCPOLAR_ERROR_ARGUMENT,
            format_args!("unpacked bit {index} is not 0 or 1"),
        ));
    }
    let pieces = codeword.chunks(SYMBOLS * constellation.bits_per_symbol());
    for (piece, symbols) in pieces.zip(symbols.chunks_mut(SYMBOLS)) {
        let packed = &mut [0; SYMBOLS][..piece.len().div_ceil(8)];
        bits::pack(piece.iter().map(|&bit| bit == 1), packed);
        constellation.map(packed, piece.len(), symbols)?;
    }
    Ok(())
}

unsafe fn demap<S: Sample>(
    constellation: *const qcpolar_constellation,
    (symbols, symbol_count): (*const f32, usize),
    (n0, n0_count): (*const f32, usize),
    (llrs, llr_count): (*mut S, usize),
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let n0 = if n0_count == 0 { &[] } else { input("n0", n0, n0_count)? };
        let symbols = input("symbols", symbols.cast(), symbol_count)?;
        let llrs = output("llrs", llrs, llr_count)?;
        Ok(shared("constellation", constellation)?.0.demap_frames(symbols, n0, llr_count, llrs)?)
    })
}

/// Writes an LLR for each of the `llr_count` bits of one frame, with the default sign and scale.
///
/// `n0` is the variance of the complex noise: one value for the frame, or one for each symbol. With
/// an `n0_count` of 0 it may be null, and the noise and the gain are estimated; short frames then
/// need a decoder that estimates the scale too. A symbol is erased if it is NaN or infinite, if its
/// own N0 is infinite, or if it is zero and that is no point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_demap_i8(
    constellation: *const qcpolar_constellation,
    symbols: *const f32,
    symbol_count: usize,
    n0: *const f32,
    n0_count: usize,
    llrs: *mut i8,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe { demap(constellation, (symbols, symbol_count), (n0, n0_count), (llrs, llr_count)) }
}

/// The same as `qcpolar_demap_i8`, for floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_demap_f32(
    constellation: *const qcpolar_constellation,
    symbols: *const f32,
    symbol_count: usize,
    n0: *const f32,
    n0_count: usize,
    llrs: *mut f32,
    llr_count: usize,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    unsafe { demap(constellation, (symbols, symbol_count), (n0, n0_count), (llrs, llr_count)) }
}

/// Estimates the gain of a frame's symbols, and the N0 that they have once they are divided by it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_estimate_noise(
    constellation: *const qcpolar_constellation,
    symbols: *const f32,
    symbol_count: usize,
    gain: *mut f32,
    n0: *mut f32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let (gain, n0) = (exclusive("gain", gain)?, exclusive("n0", n0)?);
        let symbols = input("symbols", symbols.cast(), symbol_count)?;
        let estimate = shared("constellation", constellation)?.0.estimate(symbols);
        (*gain, *n0) = (estimate.gain, estimate.n0);
        Ok(())
    })
}
