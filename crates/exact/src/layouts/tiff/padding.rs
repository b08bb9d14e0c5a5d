//! The bits of a chunk that lie outside the image: to the right of each row, and below the last.

use super::grid::Grid;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::Result;
use serde::{Deserialize, Serialize};
use std::ops::Range;

const MAX_PATTERN_BYTES: usize = 64;

/// What a writer left there. Part of the format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fill {
    #[default]
    Zeros,
    /// These bytes over and over from the start of the row, such as a pixel of no data.
    Pattern(Vec<u8>),
    /// The last column or row once more.
    Edge,
    /// What the tile before had there, since the writer used one buffer for all.
    Previous,
    /// Bytes from the stream of padding.
    Stored,
}

impl Fill {
    pub fn is_valid(&self) -> bool {
        !matches!(self, Self::Pattern(bytes) if !(1..=MAX_PATTERN_BYTES).contains(&bytes.len()))
    }
}

/// The padding on one side of a chunk.
struct Margin {
    rows: Range<usize>,
    row_bytes: usize,
    /// In each row.
    first_bit: usize,
    /// The fewest whole bytes that are whole pixels.
    period: usize,
}

impl Margin {
    /// The right one, then the lower one.
    fn both(grid: &Grid, chunk: usize, content_bytes: usize) -> [Self; 2] {
        let window = grid.window_of(chunk);
        let row_bytes = grid.row_bytes();
        let period = grid.pixel_bits() >> grid.pixel_bits().trailing_zeros().min(3);
        let first_bit = window.width * grid.pixel_bits();
        let right_rows = if first_bit < 8 * row_bytes { window.height } else { 0 };
        [
            Self { rows: 0..right_rows, row_bytes, first_bit, period },
            Self { rows: window.height..content_bytes / row_bytes, row_bytes, first_bit: 0, period },
        ]
    }

    /// Each byte's place in the content and in its row, and which of its bits are padding.
    fn bytes(&self) -> impl Iterator<Item = (usize, usize, u8)> + '_ {
        let first = self.first_bit / 8;
        let mask = move |column| if column == first { 0xFF >> (self.first_bit % 8) } else { 0xFF };
        let row =
            move |row| (first..self.row_bytes).map(move |column| (row * self.row_bytes + column, column, mask(column)));
        self.rows.clone().flat_map(row)
    }

    #[inline]
    fn predict(&self, fill: &Fill, at: usize, column: usize, content: &[u8], previous: &[u8]) -> u8 {
        match fill {
            Fill::Zeros | Fill::Stored => 0,
            Fill::Pattern(bytes) => bytes[column % bytes.len()],
            Fill::Edge if self.first_bit == 0 => content[at - self.row_bytes],
            Fill::Edge if column >= self.period => content[at - self.period],
            Fill::Edge => 0,
            Fill::Previous => previous.get(at).copied().unwrap_or(0),
        }
    }

    fn has(&self, fill: &Fill, content: &[u8], previous: &[u8]) -> bool {
        *fill != Fill::Stored
            && self
                .bytes()
                .all(|(at, column, mask)| (content[at] ^ self.predict(fill, at, column, content, previous)) & mask == 0)
    }

    /// The last whole pixels of the first row.
    fn last_pattern(&self, content: &[u8]) -> Fill {
        let row = &content[self.rows.start * self.row_bytes..][..self.row_bytes];
        match row.chunks_exact(self.period).next_back() {
            Some(pattern) if pattern.len() <= MAX_PATTERN_BYTES => Fill::Pattern(pattern.to_vec()),
            _ => Fill::Pattern(vec![row[self.row_bytes - 1]]),
        }
    }
}

/// Goes through the chunks that a directory's recipe makes, in order.
pub struct Padding<'a> {
    grid: &'a Grid,
    /// The last tile of each plane.
    previous: Vec<Vec<u8>>,
    last_fills: [Fill; 2],
}

impl<'a> Padding<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self { grid, previous: vec![Vec::new(); grid.planes()], last_fills: Default::default() }
    }

    /// The fills of a chunk's margins. They stay the same for as long as they can, so that records repeat.
    pub fn explain(&mut self, chunk: usize, content: &[u8], stored: &mut StreamWriter) -> Result<[Fill; 2]> {
        let previous = &self.previous[chunk % self.previous.len()];
        for (margin, fill) in Margin::both(self.grid, chunk, content.len()).iter().zip(&mut self.last_fills) {
            if margin.rows.is_empty() || margin.has(fill, content, previous) {
                continue;
            }
            let usual =
                [Fill::Zeros, Fill::Pattern(vec![0xFF]), margin.last_pattern(content), Fill::Edge, Fill::Previous];
            *fill = usual.into_iter().find(|fill| margin.has(fill, content, previous)).unwrap_or(Fill::Stored);
            if *fill == Fill::Stored {
                stored.bytes(&margin.bytes().map(|(at, _, mask)| content[at] & mask).collect::<Vec<_>>())?;
            }
        }
        self.remember(chunk, content);
        Ok(self.last_fills.clone())
    }

    /// Undoes [`explain`](Self::explain), in content whose padding is zeros.
    pub fn fill(
        &mut self,
        chunk: usize,
        fills: &[Fill; 2],
        content: &mut [u8],
        stored: &mut StreamReader,
    ) -> Result<()> {
        let previous = &self.previous[chunk % self.previous.len()];
        for (margin, fill) in Margin::both(self.grid, chunk, content.len()).iter().zip(fills) {
            if *fill == Fill::Zeros {
                continue;
            }
            for (at, column, mask) in margin.bytes() {
                let byte = match fill {
                    Fill::Stored => stored.byte()?,
                    _ => margin.predict(fill, at, column, content, previous),
                };
                content[at] |= byte & mask;
            }
        }
        self.remember(chunk, content);
        Ok(())
    }

    fn remember(&mut self, chunk: usize, content: &[u8]) {
        if self.grid.is_tiled() {
            content.clone_into(&mut self.previous[chunk % self.grid.planes()]);
        }
    }
}
