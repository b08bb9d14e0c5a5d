//! Cuts the text after the header into cells.

use crate::stream::StreamReader;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use std::io::BufRead;

/// At a longer gap or word the cells end.
pub const MAX_TEXT_BYTES: usize = 1 << 16;

#[derive(Clone, Default)]
pub struct Cell {
    /// Counted from 0, in the file's order.
    pub index: u64,
    /// The white space before the word.
    pub gap: Vec<u8>,
    pub word: Vec<u8>,
}

pub struct Cells<'a> {
    reader: StreamReader<'a>,
    cell: Cell,
    count: u64,
    max_count: u64,
    end: u64,
}

impl<'a> Cells<'a> {
    pub fn new(file: &'a dyn Storage, offset: u64, max_count: u64) -> Result<Self> {
        let reader = StreamReader::of_range(file, offset..file.size()?);
        Ok(Self { reader, cell: Cell::default(), count: 0, max_count, end: offset })
    }

    pub fn next(&mut self) -> Result<Option<&Cell>> {
        if self.count == self.max_count {
            return Ok(None);
        }
        take_while(&mut self.reader, true, &mut self.cell.gap)?;
        take_while(&mut self.reader, false, &mut self.cell.word)?;
        if self.cell.word.is_empty() || self.cell.gap.len().max(self.cell.word.len()) > MAX_TEXT_BYTES {
            self.max_count = self.count;
            return Ok(None);
        }
        self.cell.index = self.count;
        self.count += 1;
        self.end = self.reader.position();
        Ok(Some(&self.cell))
    }

    /// The offset after the last cell that was given.
    pub fn end(&self) -> u64 {
        self.end
    }
}

fn take_while(reader: &mut StreamReader, is_space: bool, text: &mut Vec<u8>) -> Result<()> {
    text.clear();
    while text.len() <= MAX_TEXT_BYTES {
        let available = reader.fill_buf()?;
        let length = available.iter().take_while(|byte| byte.is_ascii_whitespace() == is_space).count();
        let is_complete = length < available.len() || available.is_empty();
        text.extend_from_slice(&available[..length]);
        reader.consume(length);
        if is_complete {
            break;
        }
    }
    Ok(())
}
