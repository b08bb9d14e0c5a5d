//! A few lines of a raster, by which it can be found in a file.

use super::arrangement::Lines;
use crate::layouts::grids::rows::{Dimensions, Rows};
use mapchain_codec::error::Result;

/// Columns are written in pieces of this many rows. Part of the format.
pub const SLAB_ROWS: usize = 256;
/// Probes are taken from this many sections of the raster.
const SECTIONS: usize = 4;

/// A row, or part of a column.
pub struct Probe {
    pub line: usize,
    /// The first pixel's place in the line.
    pub start: usize,
    pub pixels: Vec<u8>,
}

/// Reads no pixel until it is asked for some.
pub struct Probes<'a> {
    rows: Rows<'a>,
    of_rows: Vec<Probe>,
    of_columns: Vec<Probe>,
}

impl<'a> Probes<'a> {
    pub fn new(rows: Rows<'a>) -> Self {
        Self { rows, of_rows: Vec::new(), of_columns: Vec::new() }
    }

    /// At least one, and the most varied first.
    pub fn along(&mut self, lines: Lines) -> Result<&[Probe]> {
        if self.of_rows.is_empty() {
            self.of_rows = self.choose_rows()?;
        }
        if lines != Lines::Columns {
            return Ok(&self.of_rows);
        }
        if self.of_columns.is_empty() {
            self.of_columns = self.choose_columns()?;
        }
        Ok(&self.of_columns)
    }

    /// Neighbours that differ are taken together, so that a grid does not also fit one line further on.
    fn choose_rows(&mut self) -> Result<Vec<Probe>> {
        let height = self.rows.dimensions.height;
        let mut probes = Vec::new();
        let section_rows = height.div_ceil(SECTIONS);
        for top in (0..height).step_by(section_rows) {
            let first = Probe { line: top, start: 0, pixels: self.rows.row(top)?.to_vec() };
            for y in top + 1..height.min(top + section_rows) {
                let row = self.rows.row(y)?;
                if row != first.pixels {
                    probes.push(Probe { line: y, start: 0, pixels: row.to_vec() });
                    probes.push(Probe { line: y - 1, start: 0, pixels: first.pixels.clone() });
                    break;
                }
            }
            probes.push(first);
        }
        Ok(self.sorted(probes))
    }

    fn choose_columns(&mut self) -> Result<Vec<Probe>> {
        let dimensions = self.rows.dimensions;
        let y = self.of_rows[0].line;
        let top = y.saturating_sub(SLAB_ROWS / 2);
        let bottom = dimensions.height.min(top + SLAB_ROWS);
        let slab = self.rows.rows(top..bottom)?;
        let probe = |x| Probe { line: x, start: dimensions.height - bottom, pixels: column_of(&slab, dimensions, x) };
        let mut probes = Vec::new();
        let section_columns = dimensions.width.div_ceil(SECTIONS);
        for left in (0..dimensions.width).step_by(section_columns) {
            let first = probe(left);
            let others = left + 1..dimensions.width.min(left + section_columns);
            if let Some(other) = others.map(probe).find(|other| other.pixels != first.pixels) {
                probes.push(probe(other.line - 1));
                probes.push(other);
            }
            probes.push(first);
        }
        Ok(self.sorted(probes))
    }

    fn sorted(&self, mut probes: Vec<Probe>) -> Vec<Probe> {
        let pixel_bytes = self.rows.dimensions.pixel_bytes();
        probes.sort_by_cached_key(|probe| std::cmp::Reverse(changes(&probe.pixels, pixel_bytes)));
        probes
    }
}

/// How many bytes differ from the one `distance` before them.
pub fn changes(bytes: &[u8], distance: usize) -> usize {
    bytes.iter().zip(bytes.iter().skip(distance)).filter(|(a, b)| a != b).count()
}

/// Column `x` of some rows, from the bottom.
pub fn column_of(slab: &[u8], dimensions: Dimensions, x: usize) -> Vec<u8> {
    let size = dimensions.pixel_bytes();
    slab.chunks_exact(dimensions.row_bytes()).rev().flat_map(|row| &row[x * size..][..size]).copied().collect()
}
