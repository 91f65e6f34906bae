//! Lists of modes.

use super::parse_mode_number;
use crate::{
    LinkMode,
    ffi::{
        arguments::{Growing, create, exclusive, free, shared},
        code::qcpolar_code,
        constellation::parse_modulation,
        error::{QCPOLAR_ERROR_ARGUMENT, fail, guarded, qcpolar_error},
    },
};

/// A list of modes, each a code with a modulation. What is made from it keeps working after it is freed.
pub struct qcpolar_link_modes(pub(super) Vec<LinkMode>);

/// The facts of one mode. Start from `QCPOLAR_LINK_MODE_INIT`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_link_mode {
    /// The size of this struct.
    pub size: u32,
    /// What a frame's header calls it.
    pub number: u32,
    /// Such as `QCPOLAR_QPSK`.
    pub modulation: u32,
    /// The bits that are sent for a frame, and so its LLRs.
    pub transmitted_bits: u32,
    /// The Es/N0 in dB at which format 2 loses about 1 frame in 100.
    pub level_db: f32,
    /// The user's bits in each symbol of format 2, with all airtime counted.
    pub bits_per_symbol: f32,
}

impl Growing for qcpolar_link_mode {
    const SIZES: &'static [usize] = &[24];
}

fn describe(mode: &LinkMode, size: u32) -> qcpolar_link_mode {
    qcpolar_link_mode {
        size,
        number: mode.number().into(),
        // Each modulation's constant is its number of bits.
        modulation: mode.modulation().bits_per_symbol() as u32,
        transmitted_bits: mode.code().transmitted_bits() as u32,
        level_db: mode.level_db(),
        bits_per_symbol: mode.bits_per_symbol() as f32,
    }
}

/// Makes an empty list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_new(
    modes: *mut *mut qcpolar_link_modes,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { create(modes, || Ok(qcpolar_link_modes(Vec::new()))) })
}

/// Makes the list of each `-v2` code with each modulation. A mode's index in it is its number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_from_catalog(
    modes: *mut *mut qcpolar_link_modes,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe { create(modes, || Ok(qcpolar_link_modes(LinkMode::catalog()))) })
}

/// Frees a list. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_free(modes: *mut qcpolar_link_modes) {
    // SAFETY: see the module's contract.
    unsafe { free(modes) }
}

/// Adds a code that has a CRC, with a modulation such as `QCPOLAR_QPSK`.
///
/// With a `number` of 0 the mode gets its usual one. For several codes of your own, give each mode a
/// number from 192 to 255, the same at both ends. `level_db` replaces the mode's level unless it is NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_add(
    modes: *mut qcpolar_link_modes,
    code: *const qcpolar_code,
    modulation: u32,
    number: u32,
    level_db: f32,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let mut mode = LinkMode::new(&shared("code", code)?.0, parse_modulation(modulation)?)?;
        if number != 0 {
            mode = mode.with_number(parse_mode_number(number)?)?;
        }
        if !level_db.is_nan() {
            mode = mode.with_level(level_db)?;
        }
        exclusive("modes", modes)?.0.push(mode);
        Ok(())
    })
}

/// How many modes a list has; 0 for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_count(modes: *const qcpolar_link_modes) -> usize {
    // SAFETY: see the module's contract.
    unsafe { modes.as_ref() }.map_or(0, |modes| modes.0.len())
}

/// Describes the mode at `index`, from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_get(
    modes: *const qcpolar_link_modes,
    index: usize,
    mode: *mut qcpolar_link_mode,
) -> qcpolar_error {
    // SAFETY: see the module's contract.
    guarded(|| unsafe {
        let list = &shared("modes", modes)?.0;
        let count = list.len();
        let refusal = || {
            fail(
                QCPOLAR_ERROR_ARGUMENT,
                format_args!("`index` is {index}, but there are {count} modes"),
            )
        };
        let found = list.get(index).ok_or_else(refusal)?;
        Growing::fill("mode", mode, |size| describe(found, size))
    })
}

/// The number of the fastest mode whose level is at most `snr_db - margin_db`. It gives -1 if there
/// is none, or for null. Threads may call it at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qcpolar_link_modes_fastest(
    modes: *const qcpolar_link_modes,
    snr_db: f32,
    margin_db: f32,
) -> i32 {
    // SAFETY: see the module's contract.
    let list = unsafe { modes.as_ref() }.map_or(&[][..], |modes| &modes.0);
    LinkMode::fastest(list, snr_db, margin_db).map_or(-1, |mode| mode.number().into())
}
