//! NumPy arrays.

use super::{Description, NumberType, Samples, npy_header::NpyHeader, read_at_least};
use crate::cli::files::{Input, NPY_MAGIC};
use anyhow::{Result, bail, ensure};
use std::io::{self, BufRead, Read};

pub(super) struct Array {
    pub description: Description,
    /// The lengths of the axes that are longer than 1, the contiguous one first.
    axes: Vec<u64>,
    is_fortran_order: bool,
}

impl Array {
    /// Reads up to the first value.
    pub fn read_header(input: &mut impl Read) -> Result<Self> {
        let NpyHeader { descr, is_fortran_order, shape: mut axes } = NpyHeader::read(input)?;
        axes.retain(|&length| length != 1);
        if !is_fortran_order {
            axes.reverse();
        }
        Ok(Self { description: describe(&descr)?, axes, is_fortran_order })
    }

    fn bytes_along(&self, axes: &[u64]) -> u64 {
        let item_bytes = self.description.item_bytes() as u64;
        axes.iter().fold(item_bytes, |bytes, &axis| bytes.saturating_mul(axis))
    }

    /// Refuses an array whose frames do not lie one after another.
    fn check_contiguous(&self, frame_bytes: u64) -> Result<()> {
        let [inner, ref outer @ .., outermost] = self.axes[..] else { return Ok(()) };
        let is_frame = |&axis: &u64| self.bytes_along(&[axis]) == frame_bytes;
        let holds_frames = self.bytes_along(&[inner]).is_multiple_of(frame_bytes);
        let is_contiguous = if self.is_fortran_order {
            // The columns are the frames, as in MATLAB, unless the rows could be.
            holds_frames && !is_frame(&outermost)
        } else {
            holds_frames || !outer.iter().chain([&outermost]).any(is_frame)
        };
        ensure!(
            is_contiguous,
            "the frames of the array are not contiguous; save np.ascontiguousarray(a) with one frame a row"
        );
        Ok(())
    }

    /// Its values, and then those of each array of the same type that follows it in `input`.
    pub fn values(self, input: Input, frame_bytes: usize) -> Result<Input> {
        let frame_bytes = frame_bytes as u64;
        self.check_contiguous(frame_bytes)?;
        let (left, description) = (self.bytes_along(&self.axes), self.description);
        let values = ArrayReader { input, left, description, frame_bytes };
        Ok(Input::with_capacity(1 << 16, Box::new(values)))
    }
}

fn describe(descr: &str) -> Result<Description> {
    let (kind, is_complex) = match descr.get(1..).unwrap_or_default() {
        "f2" => (NumberType::F16, false),
        "f4" => (NumberType::F32, false),
        "f8" => (NumberType::F64, false),
        "c8" => (NumberType::F32, true),
        "c16" => (NumberType::F64, true),
        "i1" | "b1" => (NumberType::I8, false),
        "i2" => (NumberType::I16, false),
        "i4" => (NumberType::I32, false),
        "i8" => (NumberType::I64, false),
        "u1" => (NumberType::U8, false),
        _ => bail!(
            "the .npy type {descr:?} is not supported; save floats, complex numbers, signed integers or uint8"
        ),
    };
    let samples = Samples { big_endian: descr.starts_with('>'), ..Samples::little_endian(kind) };
    Ok(Description { samples, is_complex })
}

struct ArrayReader {
    input: Input,
    /// The bytes that the current array still has.
    left: u64,
    description: Description,
    frame_bytes: u64,
}

impl ArrayReader {
    /// Each call of `np.save` on one open file adds an array.
    fn begin_next_array(&mut self) -> Result<()> {
        let mut start = [0; NPY_MAGIC.len()];
        read_at_least(&mut self.input, &mut start, NPY_MAGIC.len())?;
        ensure!(start == NPY_MAGIC, "the .npy array is followed by other data");
        let array = Array::read_header(&mut start.chain(&mut self.input))?;
        ensure!(
            array.description == self.description,
            "the .npy array is followed by one of another type"
        );
        array.check_contiguous(self.frame_bytes)?;
        self.left = array.bytes_along(&array.axes);
        Ok(())
    }
}

impl Read for ArrayReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == 0 {
            if self.input.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.begin_next_array().map_err(io::Error::other)?;
        }
        let count = self.input.by_ref().take(self.left).read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            let left = self.left;
            return Err(io::Error::other(format!(
                "the array is cut short: {left} more bytes were expected"
            )));
        }
        self.left -= count as u64;
        Ok(count)
    }
}
