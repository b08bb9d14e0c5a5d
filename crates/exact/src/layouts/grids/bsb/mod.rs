//! BSB nautical charts (`.kap`): a header in text, numbered rows of runs, and an index of the rows.

mod header;
mod row;
#[cfg(test)]
mod tests;

use super::image::{DecodedImage, pixel_budget};
use super::pieces::{self, PieceSink};
use super::read_up_to;
use super::rows::{Dimensions, Rows};
use crate::layout::{Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::stream::StreamWriter;
use header::Header;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::map::SampleType;
use row::{Habits, Style};
use serde::{Deserialize, Serialize};

/// A row has at most a byte for each pixel, and these for its number and its end, and for the next row's number.
const ROW_OVERHEAD: usize = 16;
const INDEX_ENTRY_BYTES: u64 = 4;
/// Rows in which colour 0 occurs are tolerated as exceptions up to this share.
const MAX_ODD_ROW_SHARE: usize = 64;

pub struct Bsb;

#[derive(Serialize, Deserialize)]
struct Head {
    style: Style,
    /// Of the first row.
    offset: u64,
    /// A file that is cut off has fewer than the image.
    rows: u32,
    index: Option<u64>,
}

impl Layout for Bsb {
    fn number(&self) -> u8 {
        4
    }

    fn name(&self) -> &'static str {
        "BSB"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let file = &*subject.files[0].bytes;
        let size = file.size()?;
        let Some(header) = Header::read(file)? else { return Ok(None) };
        let dimensions = Dimensions { width: header.width, height: header.height, bands: 1, sample: SampleType::U8 };
        if dimensions.bytes().is_none_or(|bytes| bytes > pixel_budget(size)) {
            return Ok(None);
        }
        let image = DecodedImage::new(dimensions, subject.scratch)?;
        // Colours count from 1, and GDAL's pixels from 0. It reads colour 0 as if it were 1.
        let mut decoded = decode(file, &header, 1, &image)?;
        if decoded.rows_with_zero > header.height / MAX_ODD_ROW_SHARE {
            decoded = decode(file, &header, 0, &image)?;
        }
        let Decoded { style, offsets, .. } = decoded;
        let index = size.checked_sub(INDEX_ENTRY_BYTES * (header.height as u64 + 1));
        let index = index_offset(file, header.offset, index)?;

        let mut recipe = StreamWriter::new(subject.scratch);
        recipe.record(&Head { style, offset: header.offset, rows: offsets.len() as u32, index })?;
        let mut rows = Rows::new(&image)?;
        let mut expected = header.offset;
        let mut regular_rows = 0;
        for (y, &offset) in offsets.iter().enumerate() {
            if offset == expected {
                regular_rows += 1;
            } else {
                recipe.varint(std::mem::take(&mut regular_rows))?;
                recipe.signed(offset as i64 - expected as i64)?;
            }
            expected = offset + style.encode(y, rows.row(y)?).len() as u64;
        }
        recipe.varint(regular_rows)?;
        let plan = Plan { recipe: vec![recipe.finish()?], ..image.into_plan(subject)? };
        let plan = pieces::verify(plan, subject, &[0], lay_out)?;
        // Otherwise most pixels would be stored twice.
        let row_bytes = expected.min(size) - header.offset;
        Ok((plan.files[0].covered.bytes() > row_bytes / 2).then_some(plan))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        pieces::rebuild(ingredients, outputs, lay_out)
    }
}

struct Decoded {
    style: Style,
    /// Of each row.
    offsets: Vec<u64>,
    rows_with_zero: usize,
}

fn decode(file: &dyn Storage, header: &Header, first_colour: u8, image: &DecodedImage) -> Result<Decoded> {
    let mut habits = Habits::new(header.depth, first_colour);
    let mut offsets = Vec::new();
    let mut offset = header.offset;
    for y in 0..header.height {
        let bytes = read_up_to(file, offset, header.width + ROW_OVERHEAD)?;
        if bytes.is_empty() {
            break;
        }
        let mut pixels = vec![0; header.width];
        offsets.push(offset);
        offset += habits.decode(y, &bytes, &mut pixels) as u64;
        image.write_rows(y, &pixels)?;
    }
    Ok(Decoded { style: habits.style(), offsets, rows_with_zero: habits.rows_with_zero })
}

/// An index begins with the first row's offset. `usual` is where it lies if it ends the file, as it should.
fn index_offset(file: &dyn Storage, first_row: u64, usual: Option<u64>) -> Result<Option<u64>> {
    let entry_at = |offset| -> Result<Option<u64>> {
        let bytes = read_up_to(file, offset, INDEX_ENTRY_BYTES as usize)?;
        Ok(bytes.try_into().ok().map(|entry| u32::from_be_bytes(entry).into()))
    };
    let stated = entry_at(file.size()?.saturating_sub(INDEX_ENTRY_BYTES))?;
    for offset in [stated, usual].into_iter().flatten() {
        if entry_at(offset)? == Some(first_row) {
            return Ok(Some(offset));
        }
    }
    Ok(None)
}

fn lay_out(ingredients: &Ingredients, sink: &mut dyn PieceSink) -> Result<()> {
    let mut recipe = ingredients.stream(0)?;
    let head: Head = recipe.record()?;
    let mut rows = Rows::new(ingredients.image(0)?)?;
    ensure_valid(head.style.is_valid() && rows.dimensions.pixel_bytes() == 1, "recipe")?;
    let mut offset = head.offset;
    let mut entries = Vec::new();
    let mut regular_rows = recipe.varint()?;
    for y in 0..head.rows as usize {
        if regular_rows == 0 {
            offset = offset.wrapping_add_signed(recipe.signed()?);
            regular_rows = recipe.varint()?;
        } else {
            regular_rows -= 1;
        }
        let bytes = head.style.encode(y, rows.row(y)?);
        sink.put(0, offset, &bytes)?;
        entries.push((offset as u32).to_be_bytes());
        offset = offset.wrapping_add(bytes.len() as u64);
    }
    let Some(index) = head.index else { return Ok(()) };
    entries.push((index as u32).to_be_bytes());
    sink.put(0, index, entries.as_flattened())
}
