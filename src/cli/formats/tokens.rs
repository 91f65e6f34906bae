//! Numbers in text from MATLAB, NumPy or a spreadsheet, read as a stream.

use super::read_at_least;
use crate::{
    cli::{files::Input, say},
    text::Encoding,
};
use anyhow::{Result, bail, ensure};
use std::{
    collections::VecDeque,
    io::{Chain, Cursor, Read},
};

/// No number is longer. A run of bits is handed on in pieces of this length.
const LONGEST_TOKEN: usize = 400;
const MOST_HEADER_LINES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(in crate::cli) enum Decimal {
    /// 1.5; a comma separates values
    Point,
    /// 1,5
    Comma,
}

struct Characters {
    input: Chain<Cursor<Vec<u8>>, Input>,
    encoding: Encoding,
    peeked: Option<char>,
    previous: char,
    /// The line of the last character taken.
    line: u64,
}

impl Characters {
    fn new(mut input: Input) -> Result<Self> {
        let mut start = [0; 3];
        let length = read_at_least(&mut input, &mut start, 3)?;
        let (encoding, mark) = Encoding::detect(&start[..length]);
        let input = Cursor::new(start[mark..length].to_vec()).chain(input);
        Ok(Self { input, encoding, peeked: None, previous: ' ', line: 1 })
    }

    fn byte(&mut self) -> Result<Option<u8>> {
        let mut byte = [0];
        Ok((read_at_least(&mut self.input, &mut byte, 1)? == 1).then_some(byte[0]))
    }

    /// Outside ASCII, only the minus sign and some spaces matter. In UTF-8 they start with C2 or E2.
    fn decode(&mut self) -> Result<Option<char>> {
        let Some(first) = self.byte()? else { return Ok(None) };
        let code = match (self.encoding, first) {
            (Encoding::Utf8, ..0x80) => Some(first.into()),
            (Encoding::Utf8, 0xC2) => self.byte()?.map(u32::from),
            (Encoding::Utf8, 0xE2) => self
                .byte()?
                .zip(self.byte()?)
                .map(|(a, b)| 0x2000 | u32::from(a & 63) << 6 | u32::from(b & 63)),
            (Encoding::Utf8, _) => None,
            (Encoding::Utf16Le, _) => {
                self.byte()?.map(|second| u16::from_le_bytes([first, second]).into())
            }
            (Encoding::Utf16Be, _) => {
                self.byte()?.map(|second| u16::from_be_bytes([first, second]).into())
            }
        };
        Ok(Some(match code.and_then(char::from_u32) {
            Some('\u{2212}') => '-',
            Some('\u{1A}') => ' ',
            character => character.unwrap_or(char::REPLACEMENT_CHARACTER),
        }))
    }

    fn peek(&mut self) -> Result<Option<char>> {
        if self.peeked.is_none() {
            self.peeked = self.decode()?;
        }
        Ok(self.peeked)
    }

    fn take_if(&mut self, wanted: impl Fn(char) -> bool) -> Result<Option<char>> {
        let Some(character) = self.peek()?.filter(|&character| wanted(character)) else {
            return Ok(None);
        };
        self.line += u64::from(character == '\r' || (character == '\n' && self.previous != '\r'));
        (self.previous, self.peeked) = (character, None);
        Ok(Some(character))
    }
}

fn is_line_end(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | ';' | '[' | ']' | '(' | ')' | '"' | '\'')
}

pub(super) struct Tokens {
    characters: Characters,
    /// As stated, or as the text has shown so far.
    decimal: Option<Decimal>,
    has_data: bool,
    header_lines: usize,
    /// The separators before the token, each kind once.
    separators: String,
    token: String,
    next_number: Option<f64>,
    next_bits: VecDeque<bool>,
}

impl Tokens {
    pub fn new(input: Input, decimal: Option<Decimal>) -> Result<Self> {
        let (characters, token, next_bits) =
            (Characters::new(input)?, String::new(), VecDeque::new());
        Ok(Self {
            characters,
            decimal,
            has_data: false,
            header_lines: 0,
            separators: String::new(),
            token,
            next_number: None,
            next_bits,
        })
    }

    pub fn next_number(&mut self) -> Result<Option<f64>> {
        if let Some(number) = self.next_number.take() {
            return Ok(Some(number));
        }
        if !self.advance()? {
            return Ok(None);
        }
        let number = self.number()?;
        if self.token.contains('.') {
            self.decimal.get_or_insert(Decimal::Point);
        }
        if self.decimal.is_none() && self.characters.take_if(|next| next == ',')?.is_some() {
            self.settle_comma()?;
        }
        Ok(Some(number))
    }

    /// The separators before the latest number, and its text.
    pub fn as_written(&self) -> (&str, &str) {
        (&self.separators, &self.token)
    }

    /// After a whole number and a comma: finds out that commas separate values, or refuses.
    fn settle_comma(&mut self) -> Result<()> {
        if !self.characters.peek()?.is_some_and(|next| next.is_ascii_digit()) {
            return Ok(());
        }
        let (before, line) = (self.token.clone(), self.characters.line);
        self.read_token()?;
        self.next_number = Some(self.number()?);
        let has_comma = self.characters.take_if(|next| next == ',')?.is_some();
        let list_goes_on =
            has_comma && self.characters.peek()?.is_some_and(|next| !is_separator(next));
        ensure!(
            list_goes_on || self.token.contains('.'),
            "line {line}: `{before},{}` may be one number with a decimal comma, or two; say which with --decimal comma or --decimal point",
            self.token
        );
        self.decimal = Some(Decimal::Point);
        Ok(())
    }

    pub fn next_bit(&mut self) -> Result<Option<bool>> {
        if self.next_bits.is_empty() && self.advance()? {
            if self.token.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
                self.next_bits.extend(self.token.bytes().map(|digit| digit == b'1'));
            } else {
                let number =
                    self.token.parse::<f64>().ok().filter(|&number| number == 0.0 || number == 1.0);
                let Some(number) = number else { bail!("{}", self.complaint("a bit")) };
                self.next_bits.push_back(number == 1.0);
            }
        }
        Ok(self.next_bits.pop_front())
    }

    fn number(&self) -> Result<f64> {
        match self.token.parse() {
            Ok(number) if self.token.len() < LONGEST_TOKEN => Ok(number),
            _ => bail!("{}", self.complaint("a number")),
        }
    }

    fn complaint(&self, wanted: &str) -> String {
        let is_binary =
            self.token.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER);
        let (token, hint) = (
            self.token.escape_debug().take(30).collect::<String>(),
            if is_binary { "; the input looks binary" } else { "" },
        );
        format!("line {}: `{token}` is not {wanted}{hint}", self.characters.line)
    }

    /// Moves to the next token that is not in a comment or a header. Returns false at the end.
    fn advance(&mut self) -> Result<bool> {
        self.separators.clear();
        loop {
            let skips_a_cell = self.skip_separators()?;
            let is_in_parentheses = self.characters.previous == '(';
            self.read_token()?;
            if self.token.is_empty() && self.characters.peek()?.is_none() {
                ensure!(
                    self.has_data || self.header_lines == 0,
                    "the text has words, but no numbers"
                );
                return Ok(false);
            }
            if self.token.is_empty() || self.token.starts_with("//") {
                self.skip_comment()?;
            } else if !self.has_data
                && self.token.starts_with(char::is_alphabetic)
                && self.token.parse::<f64>().is_err()
            {
                self.skip_header()?;
            } else {
                let (line, token) = (self.characters.line, self.token.escape_debug());
                ensure!(
                    !skips_a_cell,
                    "line {line}: a value is missing before `{token}`; write 0 or NaN for an erased bit"
                );
                let is_accounting = is_in_parentheses && self.characters.peek()? == Some(')');
                ensure!(
                    !is_accounting,
                    "line {line}: `({token})` may be a negative number; write its sign instead"
                );
                self.has_data = true;
                return Ok(true);
            }
        }
    }

    /// Returns whether the separators leave an empty cell between two values of a row.
    fn skip_separators(&mut self) -> Result<bool> {
        let (mut commas, mut same_row) =
            (usize::from(self.characters.previous == ','), self.has_data);
        while let Some(separator) = self.characters.take_if(is_separator)? {
            commas += usize::from(matches!(separator, ',' | ';'));
            if !self.separators.contains(separator) {
                self.separators.push(separator);
            }
            same_row &= !is_line_end(separator);
        }
        Ok(same_row && commas > 1)
    }

    fn skip_comment(&mut self) -> Result<()> {
        let mut start = String::new();
        while let Some(character) = self.characters.take_if(|next| !is_line_end(next))? {
            start.extend((start.len() < 8).then_some(character));
        }
        let errors = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];
        match errors.iter().find(|error| start.starts_with(*error)) {
            Some(error) => bail!(
                "line {}: `{error}` is a spreadsheet's error, not a number",
                self.characters.line
            ),
            None => Ok(()),
        }
    }

    fn read_token(&mut self) -> Result<()> {
        self.token.clear();
        let has_decimal_commas = self.decimal == Some(Decimal::Comma);
        let belongs = |next: char| {
            (next == ',' && has_decimal_commas)
                || !(is_separator(next) || matches!(next, '#' | '%'))
        };
        while self.token.len() < LONGEST_TOKEN {
            match self.characters.take_if(belongs)? {
                // With decimal commas a point groups thousands, so it must not parse as usual.
                Some('.') if has_decimal_commas => {
                    bail!("line {}: a point, but --decimal is comma", self.characters.line)
                }
                Some(',') if !self.characters.peek()?.is_some_and(|next| next.is_ascii_digit()) => {
                    break;
                }
                Some(',') => self.token.push('.'),
                Some(character) => self.token.push(character),
                None => break,
            }
        }
        Ok(())
    }

    /// Skips a title, column names, or the `llr =` before a bracket.
    fn skip_header(&mut self) -> Result<()> {
        let mut line = self.token.clone();
        while let Some(character) =
            self.characters.take_if(|next| !is_line_end(next) && next != '[')?
        {
            ensure!(line.len() < 1 << 20, "{}", self.complaint("a number"));
            line.push(character);
        }
        let words = || line.split(is_separator).filter(|word| !word.is_empty());
        let is_mostly_numbers =
            words().filter(|word| word.parse::<f64>().is_ok()).count() > words().count() / 2 + 1;
        let is_binary = line.contains(|c: char| c.is_control() && c != '\t');
        self.header_lines += 1;
        ensure!(
            !is_mostly_numbers && !is_binary && self.header_lines <= MOST_HEADER_LINES,
            "{}",
            self.complaint("a number")
        );
        say(format_args!("note: line {} is skipped as a header", self.characters.line));
        Ok(())
    }
}
