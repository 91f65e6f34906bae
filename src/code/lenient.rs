//! Turns a code file as people type it into strict TOML. Line numbers stay as they were.

use crate::text;

/// Drops a title line and comments in other languages' styles. Within lists, lets a semicolon or
/// white space stand for a comma.
pub(super) fn to_strict(loose: &str) -> String {
    let mut strict = String::with_capacity(loose.len());
    let mut scanner = Scanner::default();
    let mut may_be_title = true;
    for line in loose.lines() {
        let is_blank = line.trim().is_empty() || text::is_comment(line);
        let is_title = may_be_title && !line.contains(['=', '[']);
        may_be_title &= is_blank;
        if scanner.quote.is_some() || !(is_blank || is_title) {
            scanner.copy_line(line, &mut strict);
        }
        strict.push('\n');
    }
    strict
}

#[derive(Default)]
struct Scanner {
    /// The character that closes the string that is open.
    quote: Option<char>,
    open_lists: usize,
    /// Whether a value has ended and no comma has followed yet.
    needs_comma: bool,
}

impl Scanner {
    fn copy_line(&mut self, line: &str, strict: &mut String) {
        let mut characters = line.chars();
        let mut after_space = true;
        while let Some(mut character) = characters.next() {
            if let Some(quote) = self.quote {
                strict.push(character);
                if character == quote {
                    self.quote = None;
                } else if character == '\\' && quote == '"' {
                    strict.extend(characters.next());
                }
                continue;
            }
            match character {
                '#' => return,
                ',' | ';' if self.open_lists > 0 => (character, self.needs_comma) = (',', false),
                ']' => {
                    (self.open_lists, self.needs_comma) = (self.open_lists.saturating_sub(1), true)
                }
                _ if character.is_whitespace() => character = ' ',
                _ => {
                    if self.open_lists > 0 && self.needs_comma && after_space {
                        strict.push(',');
                    }
                    self.needs_comma = character != '[';
                    self.open_lists += usize::from(character == '[');
                    self.quote = matches!(character, '"' | '\'').then_some(character);
                }
            }
            after_space = character == ' ';
            strict.push(character);
        }
    }
}
