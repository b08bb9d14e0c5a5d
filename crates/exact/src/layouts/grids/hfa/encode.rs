//! Lays out the blocks of all layers, and their tables.

use super::block::{BlockFormat, Inside};
use super::compression::{self, Header};
use super::recipe::{Coding, ImageHead, Previous, Style, Tiling};
use super::tree::{TABLE_ENTRY_BYTES, TableEntry};
use crate::layout::Ingredients;
use crate::layouts::grids::pieces::PieceSink;
use crate::layouts::grids::rows::{Rows, gather};
use crate::stream::StreamReader;
use mapchain_codec::error::{Error, Result, ensure_valid};

pub fn lay_out(ingredients: &Ingredients, sink: &mut dyn PieceSink) -> Result<()> {
    let mut encoder = Encoder { records: ingredients.stream(0)?, paddings: ingredients.stream(1)?, sink };
    let heads: Vec<ImageHead> = encoder.records.record()?;
    for (number, head) in heads.iter().enumerate() {
        encoder.image(head, Rows::new(ingredients.image(number)?)?)?;
    }
    Ok(())
}

struct Encoder<'a> {
    records: StreamReader<'a>,
    paddings: StreamReader<'a>,
    sink: &'a mut dyn PieceSink,
}

impl Encoder<'_> {
    fn image(&mut self, head: &ImageHead, mut rows: Rows) -> Result<()> {
        let dimensions = rows.dimensions;
        let tiling = Tiling::new(dimensions, head.format).ok_or_else(|| Error::malformed("recipe"))?;
        ensure_valid(head.layers.len() == dimensions.bands, "recipe")?;
        let mut previous = vec![Previous::new(head.format); dimensions.bands];
        for (row, slab) in tiling.slabs().enumerate() {
            let pixels = rows.rows(slab.clone())?;
            for (band, layer) in head.layers.iter().enumerate() {
                let file = layer.file as usize;
                let plane = gather(&pixels, dimensions.pixel_bytes(), tiling.band(band));
                let mut entries = Vec::new();
                for column in 0..tiling.columns() {
                    let style = Style::from_byte(self.records.byte()?);
                    if style.coding == Coding::Absent {
                        continue;
                    }
                    let inside = tiling.inside(&slab, column);
                    let mut samples = vec![0; previous[band].samples.len()];
                    for y in 0..inside.rows {
                        let row = inside.row(y);
                        samples[row.clone()].copy_from_slice(&plane[tiling.place(column, y)..][..row.len()]);
                    }
                    entries.push((column, self.block(file, style, inside, samples, &mut previous[band])?));
                }
                // Entries that follow each other are written at one go.
                let Some(table) = layer.table else { continue };
                for (column, entry) in entries {
                    let number = row as u64 * tiling.columns() as u64 + column as u64;
                    self.sink.put(file, table.saturating_add(number * TABLE_ENTRY_BYTES as u64), &entry.to_bytes())?;
                }
            }
        }
        Ok(())
    }

    fn block(
        &mut self,
        file: usize,
        style: Style,
        inside: Inside,
        mut samples: Vec<u8>,
        previous: &mut Previous,
    ) -> Result<TableEntry> {
        if !inside.is_whole() {
            let stated = self.paddings.take_bytes(inside.stated_bytes(style.padding))?;
            inside.pad(&mut samples, style.padding, &stated, &previous.samples);
        }
        let is_compressed = style.coding != Coding::Plain;
        let format = inside.format;
        let bytes = if is_compressed { self.compress(style, format, &samples)? } else { format.to_plain(&samples) };
        let offset = previous.end.wrapping_add_signed(self.records.signed()?);
        let size = (bytes.len() as u64).wrapping_add_signed(self.records.signed()?);
        self.sink.put(file, offset, &bytes)?;
        *previous = Previous { end: offset.wrapping_add(size), samples };
        Ok(TableEntry { offset, size, is_compressed })
    }

    fn compress(&mut self, style: Style, format: BlockFormat, samples: &[u8]) -> Result<Vec<u8>> {
        ensure_valid(format.can_be_compressed(), "recipe")?;
        let values = format.to_values(samples);
        let depth = format.depth.into();
        let mut stated = || self.records.varint().map(|number| number as u32);
        let base = style.base.base(&values, depth).map_or_else(&mut stated, Ok)?;
        let width = style.width.width(&values, depth, base).map_or_else(|| stated().map(|width| width as u8), Ok)?;
        ensure_valid(compression::is_width(width), "recipe")?;
        let has_runs = style.coding == Coding::Runs;
        let values_offset = if has_runs { 0 } else { stated()? };
        Ok(compression::compress(&values, depth, Header { base, width, has_runs, values_offset }))
    }
}
