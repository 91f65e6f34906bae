//! The header that makes a file of frames a NumPy array.

pub(in crate::cli) const NPY_MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_BYTES: usize = 128;

/// One frame, as a row of an array.
#[derive(Clone, Copy)]
pub(in crate::cli) struct ArrayRow {
    /// NumPy's letter for the type, such as `f`.
    pub letter: char,
    pub item_bytes: usize,
    pub items: usize,
}

impl ArrayRow {
    /// The header has one length for any amount of data, so it can be written again at the end.
    pub(super) fn header(self, data_bytes: u64) -> Vec<u8> {
        let Self { letter, item_bytes, items } = self;
        let order = if item_bytes == 1 { '|' } else { '<' };
        let rows = data_bytes / (items * item_bytes) as u64;
        // A stream of single values, such as a link's symbols, has one axis.
        let shape = if items == 1 { format!("({rows},)") } else { format!("({rows}, {items})") };
        let dictionary = format!(
            "{{'descr': '{order}{letter}{item_bytes}', 'fortran_order': False, 'shape': {shape}, }}"
        );
        let mut header =
            [NPY_MAGIC, &[1, 0, HEADER_BYTES as u8 - 10, 0], dictionary.as_bytes()].concat();
        header.resize(HEADER_BYTES - 1, b' ');
        header.push(b'\n');
        header
    }
}
