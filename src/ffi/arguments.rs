//! Turning C arguments into Rust values. Each function here relies on the module's contract.

use super::error::{
    Failure, QCPOLAR_ERROR_ARGUMENT, QCPOLAR_ERROR_LENGTH, QCPOLAR_ERROR_NULL, fail,
    qcpolar_last_error,
};
use std::{ptr, slice};

/// Eight bits to a byte, the first highest. Each frame starts on a byte.
pub const QCPOLAR_BITS_PACKED: u32 = 0;
/// A byte of 0 or 1 for each bit.
pub const QCPOLAR_BITS_UNPACKED: u32 = 1;

pub(super) fn is_unpacked(bits: u32) -> Result<bool, Failure> {
    choice("bits", bits, &[(QCPOLAR_BITS_PACKED, false), (QCPOLAR_BITS_UNPACKED, true)])
}

pub(super) fn choice<T: Copy>(name: &str, value: u32, choices: &[(u32, T)]) -> Result<T, Failure> {
    let chosen = choices.iter().find(|(known, _)| *known == value).map(|&(_, meaning)| meaning);
    chosen.ok_or_else(|| fail(QCPOLAR_ERROR_ARGUMENT, format_args!("`{name}` cannot be {value}")))
}

fn check<T>(name: &str, pointer: *const T, length: usize) -> Result<(), Failure> {
    if pointer.is_null() {
        Err(fail(QCPOLAR_ERROR_NULL, format_args!("`{name}` is null")))
    } else if !pointer.is_aligned() {
        Err(fail(QCPOLAR_ERROR_ARGUMENT, format_args!("`{name}` is not aligned for its type")))
    } else if length > isize::MAX as usize / size_of::<T>() {
        Err(fail(QCPOLAR_ERROR_LENGTH, format_args!("`{name}` cannot have {length} elements")))
    } else {
        Ok(())
    }
}

pub(super) unsafe fn input<'a, T>(
    name: &str,
    pointer: *const T,
    length: usize,
) -> Result<&'a [T], Failure> {
    check(name, pointer, length)?;
    // SAFETY: the pointer is aligned and not null, and the caller promises its length.
    Ok(unsafe { slice::from_raw_parts(pointer, length) })
}

pub(super) unsafe fn output<'a, T>(
    name: &str,
    pointer: *mut T,
    length: usize,
) -> Result<&'a mut [T], Failure> {
    check(name, pointer, length)?;
    // SAFETY: as for `input`, and the caller lets nothing else use the buffer meanwhile.
    Ok(unsafe { slice::from_raw_parts_mut(pointer, length) })
}

pub(super) unsafe fn shared<'a, T>(name: &str, pointer: *const T) -> Result<&'a T, Failure> {
    // SAFETY: the caller's obligations are the same.
    Ok(&unsafe { input(name, pointer, 1) }?[0])
}

pub(super) unsafe fn exclusive<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T, Failure> {
    // SAFETY: the caller's obligations are the same.
    Ok(&mut unsafe { output(name, pointer, 1) }?[0])
}

/// Stores a new handle, or else null, through `place`.
pub(super) unsafe fn create<T>(
    place: *mut *mut T,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    // SAFETY: the caller's obligations are the same.
    let place = unsafe { exclusive("the place for the handle", place) }?;
    *place = ptr::null_mut();
    // In a library that `dlopen` loaded, a thread's first use of its message allocates.
    std::hint::black_box(qcpolar_last_error());
    *place = Box::into_raw(Box::new(make()?));
    Ok(())
}

pub(super) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: a live handle came from `create`, and the caller gives it up.
        drop(unsafe { Box::from_raw(handle) });
    }
}

/// A struct whose first field is its size as the caller compiled it. Fields are only ever added
/// at the end, with zero as their default.
pub(super) trait Growing: bytemuck::Pod {
    /// Its size in each release that changed it, in rising order.
    const SIZES: &'static [usize];

    /// How many of the caller's bytes are fields that we know: the largest of our sizes that fits.
    fn known_bytes(size: usize) -> usize {
        const { assert!(Self::SIZES[Self::SIZES.len() - 1] == size_of::<Self>()) };
        Self::SIZES.iter().copied().rfind(|&known| known <= size).unwrap_or(0)
    }

    /// Fills the caller's version of the struct. What ours lacks is zero.
    fn write(&self, place: &mut [u8]) {
        let (known, newer) = place.split_at_mut(Self::known_bytes(place.len()));
        known.copy_from_slice(&bytemuck::bytes_of(self)[..known.len()]);
        newer.fill(0);
    }

    /// The caller's version of the struct, as ours. What theirs lacks is zero, and what ours lacks
    /// must be.
    fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Failure> {
        let (known, newer) = bytes.split_at(Self::known_bytes(bytes.len()));
        if newer.iter().any(|&byte| byte != 0) {
            return Err(fail(
                QCPOLAR_ERROR_ARGUMENT,
                format_args!("`{name}` sets a field that this version of the library lacks"),
            ));
        }
        let mut value = Self::zeroed();
        bytemuck::bytes_of_mut(&mut value)[..known.len()].copy_from_slice(known);
        Ok(value)
    }

    /// The size that the caller's struct states.
    unsafe fn size_of(name: &str, pointer: *const Self) -> Result<usize, Failure> {
        // SAFETY: every version starts with its size.
        let size = *unsafe { shared(name, pointer.cast::<u32>()) }? as usize;
        if (Self::SIZES[0]..=4096).contains(&size) && size.is_multiple_of(4) {
            return Ok(size);
        }
        Err(fail(
            QCPOLAR_ERROR_ARGUMENT,
            format_args!("`{name}.size` is {size}; set it to the size of the struct"),
        ))
    }

    /// Null means all zeros.
    unsafe fn read(name: &str, pointer: *const Self) -> Result<Self, Failure> {
        if pointer.is_null() {
            return Ok(Self::zeroed());
        }
        // SAFETY: the caller promises that the struct has the size that it states.
        Self::from_bytes(name, unsafe {
            input(name, pointer.cast(), Self::size_of(name, pointer)?)
        }?)
    }

    /// Fills the caller's struct with what `make` gives for its stated size.
    unsafe fn fill(
        name: &str,
        pointer: *mut Self,
        make: impl FnOnce(u32) -> Self,
    ) -> Result<(), Failure> {
        // SAFETY: the caller promises that the struct has the size that it states.
        let place = unsafe { output(name, pointer.cast(), Self::size_of(name, pointer)?) }?;
        make(place.len() as u32).write(place);
        Ok(())
    }
}
