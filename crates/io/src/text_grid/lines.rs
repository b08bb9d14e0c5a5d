//! The lines of a text, however they end, and the cells of a line.

use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use std::io::BufRead;

/// A longer line comes in pieces, since a whole grid may stand in one.
const MAX_PIECE_BYTES: usize = 16 << 20;
const MAX_QUOTED_CHARACTERS: usize = 40;
/// DOS marks the end of a text so.
const END_OF_FILE: u8 = 0x1A;

pub struct Lines<R> {
    reader: R,
    line: Vec<u8>,
    number: u64,
    is_within_line: bool,
    follows_carriage_return: bool,
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// From 1.
    pub number: u64,
    pub text: &'a [u8],
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, line: Vec::new(), number: 0, is_within_line: false, follows_carriage_return: false }
    }

    /// The next line that has more than blanks and separators.
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        while self.advance()? {
            if !self.line.iter().all(|byte| b" \t,;\"\0\x0C\x1A".contains(byte)) {
                let text = self.line.strip_suffix(&[END_OF_FILE]).unwrap_or(&self.line);
                return Ok(Some(Line { number: self.number, text: unquoted(text) }));
            }
        }
        Ok(None)
    }

    /// Whether there was another line, or piece of one.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.number += u64::from(!std::mem::take(&mut self.is_within_line));
        loop {
            let available = self.reader.fill_buf()?;
            let Some(&first) = available.first() else { return Ok(!self.line.is_empty()) };
            if std::mem::take(&mut self.follows_carriage_return) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = if self.line.len() < MAX_PIECE_BYTES {
                memchr::memchr2(b'\n', b'\r', available)
            } else {
                available.iter().position(u8::is_ascii_whitespace)
            };
            let length = end.unwrap_or(available.len());
            self.line.extend_from_slice(&available[..length]);
            if let Some(end) = end {
                self.follows_carriage_return = available[end] == b'\r';
                self.is_within_line = !b"\n\r".contains(&available[end]);
                self.reader.consume(end + 1);
                return Ok(true);
            }
            self.reader.consume(length);
            if self.line.len() > 2 * MAX_PIECE_BYTES {
                let error = Error::input(format!("has no end to line {}", self.number));
                return Err(error.remedy("add --exact to keep the file as it is"));
            }
        }
    }
}

/// A spreadsheet that has taken a whole line for one cell puts it in quotes.
fn unquoted(line: &[u8]) -> &[u8] {
    match line.trim_ascii() {
        [b'"', inner @ .., b'"'] if !inner.contains(&b'"') => inner,
        _ => line,
    }
}

/// Some of the file's text, as a message shows it.
pub fn quoted(text: &[u8]) -> String {
    let text = shown(text);
    let start: String = text.chars().take(MAX_QUOTED_CHARACTERS).collect();
    format!("`{start}{}`", if start.len() < text.len() { "…" } else { "" })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    /// Each of these ends a cell, so a cell may be empty.
    Each(u8),
    /// Any run of spaces and tabs.
    Blanks,
    /// Any run of blanks, commas and semicolons.
    Any,
}

impl Separator {
    /// The cells, without blanks or quotes around them.
    pub fn split(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut rest = Some(line);
        std::iter::from_fn(move || {
            let mut text = rest?;
            if !matches!(self, Self::Each(_)) {
                text = &text[text.iter().position(|&byte| !self.matches(byte))?..];
            }
            let mut is_quoted = false;
            let end = text.iter().position(|&byte| {
                is_quoted ^= byte == b'"';
                !is_quoted && self.matches(byte)
            });
            rest = end.map(|end| &text[end + 1..]);
            Some(match text[..end.unwrap_or(text.len())].trim_ascii() {
                [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner.trim_ascii(),
                cell => cell,
            })
        })
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Each(separator) => byte == separator,
            Self::Blanks => byte.is_ascii_whitespace(),
            Self::Any => byte.is_ascii_whitespace() || byte == b',' || byte == b';',
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::BufReader;

    #[test]
    fn lines_are_counted_alike_however_they_end_and_are_buffered() {
        for capacity in 1..8 {
            let mut lines = Lines::new(BufReader::with_capacity(capacity, &b"a\r\n\r\nb\rc\n;;\n\"d e\"\x1A"[..]));
            let mut found = Vec::new();
            while let Some(line) = lines.next().unwrap() {
                found.push(format!("{} {}", line.number, shown(line.text)));
            }
            assert_eq!(found, ["1 a", "3 b", "4 c", "6 d e"]);
        }
    }

    #[test]
    fn a_line_that_comes_in_pieces_keeps_its_words_and_its_number() {
        let count = MAX_PIECE_BYTES / 4;
        let text = b"12345 ".repeat(count);
        let mut lines = Lines::new(BufReader::new(&text[..]));
        let mut words = Vec::new();
        while let Some(line) = lines.next().unwrap() {
            assert_eq!(line.number, 1);
            words.push(Separator::Blanks.split(line.text).filter(|word| word == b"12345").count());
        }
        assert!(words.len() == 2 && words.iter().sum::<usize>() == count);
    }

    #[test]
    fn quotes_hide_separators_and_only_single_separators_leave_empty_cells() {
        let cells = |separator: Separator, line: &str| {
            separator.split(line.as_bytes()).map(shown).collect::<Vec<_>>().join("|")
        };
        assert_eq!(cells(Separator::Each(b','), "\"1,5\", 2,,"), "1,5|2||");
        assert_eq!(cells(Separator::Blanks, "  \"a b\" \t2 "), "a b|2");
    }
}
