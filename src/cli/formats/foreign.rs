//! Containers that are not read. Taken as raw numbers, they would only give frames that fail.

use anyhow::{Result, bail};

/// Refuses an input that begins with `start` if it is such a container.
pub(super) fn refuse_container(start: &[u8]) -> Result<()> {
    const DECOMPRESS: &str = "decompress it first";
    const EXPORT: &str = "save its values as raw numbers or as .npy";
    let (name, remedy) = match start {
        [b'P', b'K', 3, 4, ..] => {
            ("a ZIP or .npz archive", "pipe one array in with `unzip -p FILE NAME.npy`")
        }
        [0x1F, 0x8B, 8, ..32, _, _, _, _, 0 | 2 | 4, ..] => ("compressed with gzip", DECOMPRESS),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("compressed with bzip2", DECOMPRESS),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => ("compressed with xz", DECOMPRESS),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => ("compressed with zstd", DECOMPRESS),
        _ if start.get(257..262) == Some(b"ustar") => ("a tar archive", "unpack it first"),
        _ if start.starts_with(b"\x89HDF\r\n") => ("an HDF5 file", EXPORT),
        _ if start.starts_with(b"MATLAB ") && start.get(11..19) == Some(b"MAT-file") => {
            ("a MAT-file", EXPORT)
        }
        _ if start.starts_with(b"RIFF") && start.get(8..12) == Some(b"WAVE") => {
            ("a WAV file", EXPORT)
        }
        _ => return Ok(()),
    };
    bail!("the input is {name}; {remedy}")
}
