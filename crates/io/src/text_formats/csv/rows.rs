//! Splits text into rows and cells, as RFC 4180 and spreadsheets do. Parsers of that kind drop a quotation mark that
//! is out of place, or read on to the next one; this one keeps it as text, or says on which line it is.

use crate::text_formats::malformed;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Text;
use std::io::BufRead;

const QUOTE: u8 = b'"';
/// DOS ended its text files with this.
const END_OF_FILE_MARK: &[u8] = b"\x1A";
/// A row is held whole, and a quotation mark that is never closed would make one of all the rest.
const MAX_ROW_BYTES: usize = 256 << 20;

pub struct Row {
    /// The line on which it begins, from 1.
    pub line: u64,
    pub cells: Vec<Text>,
}

impl Row {
    /// The cells that are not blank.
    pub fn filled(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(|cell| cell.trim_ascii()).filter(|cell| !cell.is_empty())
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The rows of a text. Empty lines are not rows.
pub struct Rows<R> {
    text: R,
    /// `None` for a single column.
    separator: Option<u8>,
    lines_read: u64,
    /// The lines of the row at hand, with their ends.
    buffer: Vec<u8>,
}

impl<R: BufRead> Rows<R> {
    pub fn new(text: R, separator: Option<u8>) -> Self {
        Self { text, separator, lines_read: 0, buffer: Vec::new() }
    }

    /// Appends a line that ends in LF, CRLF or CR. Returns whether there was one.
    fn read_line(&mut self) -> Result<bool> {
        let start = self.buffer.len();
        while self.buffer.len() < MAX_ROW_BYTES {
            let piece = self.text.fill_buf()?;
            let end = piece.iter().position(|&byte| is_line_end(byte));
            let length = end.map_or(piece.len(), |end| end + 1);
            self.buffer.extend(&piece[..length]);
            self.text.consume(length);
            if end.is_some() && self.buffer.ends_with(b"\r") && self.text.fill_buf()?.starts_with(b"\n") {
                self.buffer.push(b'\n');
                self.text.consume(1);
            }
            if end.is_some() || length == 0 {
                self.lines_read += 1;
                if self.buffer[start..].contains(&0) {
                    return Err(Error::input(format!("is not text: line {} has a zero byte", self.lines_read))
                        .remedy("save it as CSV in UTF-8, or add --exact to store its bytes as they are"));
                }
                return Ok(self.buffer.len() > start);
            }
        }
        let cause = "or a quotation mark that is never closed";
        Err(malformed(format!(
            "has a row of over {} MiB at line {}, {cause}",
            MAX_ROW_BYTES >> 20,
            self.lines_read + 1
        )))
    }

    fn ends_cell(&self, place: usize) -> bool {
        self.buffer.get(place).is_none_or(|&byte| Some(byte) == self.separator || is_line_end(byte))
    }

    fn after_blanks(&self, mut place: usize) -> usize {
        while !self.ends_cell(place) && self.buffer[place] == b' ' {
            place += 1;
        }
        place
    }

    /// The cell at `start`, and where it ends.
    fn cell(&mut self, start: usize) -> Result<(Text, usize)> {
        let first = self.after_blanks(start);
        if self.buffer.get(first) == Some(&QUOTE)
            && let Some(quoted) = self.quoted_cell(first + 1)?
        {
            return Ok(quoted);
        }
        let end = (start..).find(|&place| self.ends_cell(place)).unwrap_or(start);
        Ok((self.buffer[start..end].to_vec(), end))
    }

    /// `None` if the quotation marks are only a part of the cell, as in `"Big" Lake`.
    fn quoted_cell(&mut self, mut place: usize) -> Result<Option<(Text, usize)>> {
        let line = self.lines_read;
        let unclosed =
            || malformed(format!("has a quotation mark on line {line} that is never closed at a cell's end"));
        let mut cell = Text::new();
        loop {
            let rest = &self.buffer[place..];
            let Some(length) = rest.iter().position(|&byte| byte == QUOTE) else {
                cell.extend(rest);
                place = self.buffer.len();
                if !self.read_line()? {
                    return Err(unclosed());
                }
                continue;
            };
            cell.extend(&rest[..length]);
            place += length + 1;
            if self.buffer.get(place) == Some(&QUOTE) {
                cell.push(QUOTE);
                place += 1;
                continue;
            }
            let end = self.after_blanks(place);
            if self.ends_cell(end) {
                return Ok(Some((cell, end)));
            }
            return if self.lines_read == line { Ok(None) } else { Err(unclosed()) };
        }
    }

    fn row(&mut self) -> Result<Option<Row>> {
        loop {
            self.buffer.clear();
            if !self.read_line()? || self.buffer == END_OF_FILE_MARK {
                return Ok(None);
            }
            if !is_line_end(self.buffer[0]) {
                break;
            }
        }
        let mut row = Row { line: self.lines_read, cells: Vec::new() };
        let mut start = 0;
        loop {
            let (cell, end) = self.cell(start)?;
            row.cells.push(cell);
            if self.buffer.get(end).is_none_or(|&byte| is_line_end(byte)) {
                return Ok(Some(row));
            }
            start = end + 1;
        }
    }
}

impl<R: BufRead> Iterator for Rows<R> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.row().transpose()
    }
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::BufReader;

    /// Cells are joined by `|`.
    fn split(text: &str) -> Result<Vec<String>> {
        let rows = Rows::new(BufReader::with_capacity(2, text.as_bytes()), Some(b','));
        rows.map(|row| Ok(String::from_utf8(row?.cells.join(&b'|')).unwrap())).collect()
    }

    #[test]
    fn quotation_marks_count_only_around_a_whole_cell() {
        let rows = split("4\" pipe, a\r\n\"Big\" Lake, \"x,\"\"y\"\"\r\nz\" ,\r\r6\" pipe").unwrap();
        assert_eq!(rows, ["4\" pipe| a", "\"Big\" Lake|x,\"y\"\r\nz|", "6\" pipe"]);
    }

    #[test]
    fn a_quotation_mark_that_would_swallow_rows_is_refused_with_its_line() {
        for text in ["a\r\n\"b\r\nc\r\n", "a\n\"b\nc\n\"d\"\n"] {
            assert!(split(text).unwrap_err().to_string().contains("line 2"));
        }
    }
}
