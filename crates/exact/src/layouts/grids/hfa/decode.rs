//! Decodes the blocks of an image's layers, and notes how each was written.

use super::block::{BlockFormat, Inside};
use super::compression::{self, BaseRule, HEADER_BYTES, Header, WidthRule};
use super::recipe::{Coding, Previous, Style, Tiling};
use super::tree::{Blocks, Layer, TABLE_ENTRY_BYTES, TableEntry};
use crate::layout::Subject;
use crate::layouts::grids::image::DecodedImage;
use crate::layouts::grids::read_up_to;
use crate::layouts::grids::rows::scatter;
use crate::stream::{Stream, StreamWriter};
use mapchain_codec::error::Result;
use mapchain_format::Storage;

/// A run has a length and a value of four bytes each, at worst.
const MAX_BYTES_PER_SAMPLE: usize = 8;

/// A block as it was found.
struct Block {
    entry: TableEntry,
    samples: Vec<u8>,
    compressed: Option<(Header, Vec<u32>)>,
}

pub struct Decoder<'a> {
    subject: &'a Subject<'a>,
    records: StreamWriter<'a>,
    paddings: StreamWriter<'a>,
    style: Style,
}

impl<'a> Decoder<'a> {
    /// The blocks' records are added to `records`.
    pub fn new(subject: &'a Subject<'a>, records: StreamWriter<'a>) -> Self {
        Self { subject, records, paddings: StreamWriter::new(subject.scratch), style: Style::default() }
    }

    /// `blank` is the pixel of absent blocks.
    pub fn decode(&mut self, tiling: Tiling, layers: &[Layer], blank: &[u8]) -> Result<DecodedImage> {
        let dimensions = tiling.dimensions;
        let image = DecodedImage::new(dimensions, self.subject.scratch)?;
        let mut previous = vec![Previous::new(tiling.format); layers.len()];
        for (row, slab) in tiling.slabs().enumerate() {
            let mut pixels = vec![0; slab.len() * dimensions.row_bytes()];
            for (band, layer) in layers.iter().enumerate() {
                let file = &*self.subject.files[layer.file].bytes;
                let mut plane = blank[tiling.band(band)].repeat(slab.len() * dimensions.width);
                for column in 0..tiling.columns() {
                    let number = row as u64 * tiling.columns() as u64 + column as u64;
                    let Some(block) = read_block(file, layer.blocks, number, tiling.format)? else {
                        self.style.coding = Coding::Absent;
                        self.records.bytes(&[self.style.to_byte()])?;
                        continue;
                    };
                    let inside = tiling.inside(&slab, column);
                    for y in 0..inside.rows {
                        let samples = &block.samples[inside.row(y)];
                        plane[tiling.place(column, y)..][..samples.len()].copy_from_slice(samples);
                    }
                    self.describe(block, inside, &mut previous[band])?;
                }
                scatter(&plane, &mut pixels, dimensions.pixel_bytes(), tiling.band(band));
            }
            image.write_rows(slab.start, &pixels)?;
        }
        Ok(image)
    }

    pub fn finish(self) -> Result<Vec<Stream>> {
        Ok(vec![self.records.finish()?, self.paddings.finish()?])
    }

    fn describe(&mut self, block: Block, inside: Inside, previous: &mut Previous) -> Result<()> {
        let style = &mut self.style;
        let depth = inside.format.depth.into();
        if !inside.is_whole() {
            let (padding, stated) = inside.padding_of(&block.samples, &previous.samples);
            style.padding = padding;
            self.paddings.bytes(&stated)?;
        }
        let mut stated = Vec::new();
        let mut length = inside.format.plain_bytes();
        style.coding = Coding::Plain;
        if let Some((header, values)) = &block.compressed {
            style.coding = if header.has_runs { Coding::Runs } else { Coding::Packed };
            let gives_base = |rule: &BaseRule| rule.base(values, depth) == Some(header.base);
            style.base = [style.base].into_iter().chain(BaseRule::ALL).find(gives_base).unwrap_or(BaseRule::Stated);
            let gives_width = |rule: &WidthRule| rule.width(values, depth, header.base) == Some(header.width);
            style.width =
                [style.width].into_iter().chain(WidthRule::ALL).find(gives_width).unwrap_or(WidthRule::Stated);
            stated.extend((style.base == BaseRule::Stated).then_some(header.base));
            stated.extend((style.width == WidthRule::Stated).then_some(u32::from(header.width)));
            stated.extend((!header.has_runs).then_some(header.values_offset));
            length = compression::compress(values, depth, *header).len();
        }
        self.records.bytes(&[style.to_byte()])?;
        for number in stated {
            self.records.varint(number.into())?;
        }
        self.records.signed(block.entry.offset.wrapping_sub(previous.end) as i64)?;
        self.records.signed(block.entry.size as i64 - length as i64)?;
        *previous = Previous { end: block.entry.offset + block.entry.size, samples: block.samples };
        Ok(())
    }
}

/// `None` if the block is absent or broken.
fn read_block(file: &dyn Storage, blocks: Blocks, number: u64, format: BlockFormat) -> Result<Option<Block>> {
    let entry = match blocks {
        Blocks::Listed { table } => {
            TableEntry::parse(&read_up_to(file, table + number * TABLE_ENTRY_BYTES as u64, TABLE_ENTRY_BYTES)?)
        }
        Blocks::Stacked { start, layers, place } => {
            let size = format.plain_bytes() as u64;
            let offset = number.saturating_mul(layers).saturating_add(place).saturating_mul(size).saturating_add(start);
            Some(TableEntry { offset, size, is_compressed: false })
        }
    };
    let Some(entry) = entry else { return Ok(None) };
    if !entry.is_compressed {
        let plain = read_up_to(file, entry.offset, format.plain_bytes())?;
        let is_complete = plain.len() == format.plain_bytes();
        return Ok(is_complete.then(|| Block { entry, samples: format.samples_of_plain(plain), compressed: None }));
    }
    if !format.can_be_compressed() {
        return Ok(None);
    }
    let length = (entry.size as usize).min(HEADER_BYTES + MAX_BYTES_PER_SAMPLE * format.samples());
    let bytes = read_up_to(file, entry.offset, length)?;
    Ok(compression::decompress(&bytes, format.samples(), format.depth.into()).map(|(header, values)| Block {
        entry,
        samples: format.samples_of_values(&values),
        compressed: Some((header, values)),
    }))
}
