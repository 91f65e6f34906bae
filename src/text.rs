//! Text files as editors, Windows and spreadsheets save them.

/// How a text file stores its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    /// The encoding of a file that begins with `start`, and the length of its byte-order mark.
    /// Without a mark, UTF-16 shows by the zero byte of its first character.
    pub fn detect(start: &[u8]) -> (Self, usize) {
        match start {
            [0xEF, 0xBB, 0xBF, ..] => (Self::Utf8, 3),
            [0xFF, 0xFE, ..] => (Self::Utf16Le, 2),
            [0xFE, 0xFF, ..] => (Self::Utf16Be, 2),
            [1..=127, 0, ..] => (Self::Utf16Le, 0),
            [0, 1..=127, ..] => (Self::Utf16Be, 0),
            _ => (Self::Utf8, 0),
        }
    }
}

/// A whole file as text with `\n` line ends. What is not Unicode becomes U+FFFD, which a comment
/// can hold and no number can.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::detect(bytes);
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd_byte) = bytes[mark..].as_chunks();
        let units = pairs.iter().map(|&pair| unit(pair)).chain(odd_byte.iter().map(|_| 0xFFFD));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    let text = match encoding {
        Encoding::Utf8 => String::from_utf8_lossy(&bytes[mark..]).into_owned(),
        Encoding::Utf16Le => utf16(u16::from_le_bytes),
        Encoding::Utf16Be => utf16(u16::from_be_bytes),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Whether a line is a comment in the style of a shell, MATLAB or C.
pub(crate) fn is_comment(line: &str) -> bool {
    ["#", "%", "//"].iter().any(|marker| line.trim_start().starts_with(marker))
}
