//! Grids in text: ESRI's `.asc`, and those of GRASS and Surfer.

mod cells;
mod decimal;
mod header;
mod number;
mod spacing;
mod speller;
mod survey;
#[cfg(test)]
mod tests;

use super::image::{DecodedImage, pixel_budget};
use super::read_up_to;
use super::rows::{Dimensions, Rows};
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::stream::{Stream, StreamReader, StreamWriter};
use cells::{Cells, MAX_TEXT_BYTES};
use header::{Header, MAX_HEADER_BYTES};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::SampleType;
use number::{CellType, Correction, NumberFormat};
use serde::{Deserialize, Serialize};
use spacing::Spacing;
use speller::{Speller, Value};
use survey::Survey;

pub struct AsciiGrid;

#[derive(Serialize, Deserialize)]
struct Head {
    /// Of the first cell's gap.
    offset: u64,
    /// A file that is cut off has fewer than the image.
    cells: u64,
    is_bottom_up: bool,
    format: NumberFormat,
    spacing: Spacing,
}

impl Head {
    /// The image's row for each of the file's.
    fn rows(&self, dimensions: Dimensions) -> impl Iterator<Item = usize> {
        let count = self.cells.div_ceil(dimensions.width as u64).min(dimensions.height as u64) as usize;
        (0..count).map(move |row| if self.is_bottom_up { dimensions.height - 1 - row } else { row })
    }
}

impl Layout for AsciiGrid {
    fn number(&self) -> u8 {
        5
    }

    fn name(&self) -> &'static str {
        "ASCII grid"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let file = &*subject.files[0].bytes;
        let Some(header) = Header::parse(&read_up_to(file, 0, MAX_HEADER_BYTES)?) else { return Ok(None) };
        let widest = Dimensions { width: header.width, height: header.height, bands: 1, sample: SampleType::F64 };
        let budget = pixel_budget(file.size()?);
        if widest.bytes().is_none_or(|bytes| bytes > budget) {
            return Ok(None);
        }
        let cells = || Cells::new(file, header.end, header.width as u64 * header.height as u64);
        let survey = Survey::of(cells()?)?;
        let read_type = subject.raster.and_then(|raster| CellType::of(raster.info().bands.first()?.sample));
        // GDAL reads whole numbers in 32 bits even if they have more.
        let mut types = [read_type.unwrap_or(survey.cell_type()), CellType::F64].into_iter();
        let Some((cell_type, format)) = types.find_map(|it| Some((it, survey.number_format(it)?))) else {
            return Ok(None);
        };
        let spacing = survey.spacing(header.width as u64);
        let head = Head { offset: header.end, cells: survey.count, is_bottom_up: header.is_bottom_up, format, spacing };
        plan_cells(subject, &head, Dimensions { sample: cell_type.sample(), ..widest }, cell_type, cells()?).map(Some)
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let [output] = outputs else { return Err(Error::malformed("recipe")) };
        let head: Head = ingredients.stream(0)?.record()?;
        let mut rows = Rows::new(ingredients.image(0)?)?;
        let dimensions = rows.dimensions;
        let cell_type = CellType::of(dimensions.sample).ok_or_else(|| Error::malformed("recipe"))?;
        ensure_valid(head.format.is_valid() && dimensions.bands == 1, "recipe")?;
        let mut corrections = None;
        if head.format.correction != Correction::None {
            let rows = corrections.insert(Rows::new(ingredients.image(1)?)?);
            ensure_valid(rows.dimensions == Dimensions { sample: SampleType::I32, ..dimensions }, "recipe")?;
        }
        let mut odd_words = ExceptionReader::new(ingredients.stream(1)?)?;
        let mut odd_gaps = ExceptionReader::new(ingredients.stream(2)?)?;
        let mut speller = Speller::new(head.format, cell_type);
        let component = dimensions.sample.component();
        let mut indices = 0..head.cells;
        let mut gap = Vec::new();
        output.write_at(head.offset, &[])?;
        for y in head.rows(dimensions) {
            let corrections = corrections.as_mut().map_or(Ok(&[][..]), |rows| rows.row(y))?.as_chunks().0;
            for ((x, sample), index) in rows.row(y)?.chunks_exact(component.bytes).enumerate().zip(&mut indices) {
                let correction = corrections.get(x).map_or(0, |&bytes| i32::from_le_bytes(bytes));
                let value = Value { bits: component.read(sample), correction };
                let odd_word = odd_words.next()?.inspect(|word| speller.learn(value, word));
                let word = odd_word.as_deref().unwrap_or_else(|| speller.spell(value));
                head.spacing.predict(index, dimensions.width as u64, word.len(), &mut gap);
                output.append(odd_gaps.next()?.as_ref().unwrap_or(&gap))?;
                output.append(word)?;
            }
        }
        Ok(())
    }
}

fn plan_cells<'a>(
    subject: &Subject<'a>,
    head: &Head,
    dimensions: Dimensions,
    cell_type: CellType,
    mut cells: Cells,
) -> Result<Plan<'a>> {
    let scratch = subject.scratch;
    let image = DecodedImage::new(dimensions, scratch)?;
    let new_corrections = || DecodedImage::new(Dimensions { sample: SampleType::I32, ..dimensions }, scratch);
    let corrections = (head.format.correction != Correction::None).then(new_corrections).transpose()?;
    let mut odd_words = ExceptionWriter { stream: StreamWriter::new(scratch), regular: 0 };
    let mut odd_gaps = ExceptionWriter { stream: StreamWriter::new(scratch), regular: 0 };
    let mut speller = Speller::new(head.format, cell_type);
    let mut gap = Vec::new();
    for y in head.rows(dimensions) {
        let mut row = vec![0; dimensions.row_bytes()];
        let mut correction_row = Vec::new();
        for sample in row.chunks_exact_mut(dimensions.pixel_bytes()) {
            let Some(cell) = cells.next()? else { break };
            let bits = cell_type.bits_of(number::parse(&cell.word));
            let value = Value { bits, correction: head.format.correction_for(cell_type.value_of(bits), &cell.word) };
            dimensions.sample.component().write(bits, sample);
            correction_row.extend(value.correction.to_le_bytes());
            if odd_words.note(speller.spell(value), &cell.word)? {
                speller.learn(value, &cell.word);
            }
            head.spacing.predict(cell.index, dimensions.width as u64, cell.word.len(), &mut gap);
            odd_gaps.note(&gap, &cell.gap)?;
        }
        image.write_rows(y, &row)?;
        if let Some(corrections) = &corrections {
            corrections.write_rows(y, &correction_row)?;
        }
    }
    let mut plan = image.into_plan(subject)?;
    plan.images.extend(corrections.map(|image| Box::new(image) as _));
    let mut head_stream = StreamWriter::new(scratch);
    head_stream.record(head)?;
    plan.recipe = vec![head_stream.finish()?, odd_words.finish()?, odd_gaps.finish()?];
    let mut covered = Coverage::default();
    covered.claim(head.offset..cells.end());
    plan.files = vec![Explained { file: 0, covered }];
    Ok(plan)
}

/// For each text that is not as predicted, how many before it were, and then the text.
struct ExceptionWriter<'a> {
    stream: StreamWriter<'a>,
    regular: u64,
}

impl ExceptionWriter<'_> {
    /// Returns whether `actual` is an exception.
    fn note(&mut self, predicted: &[u8], actual: &[u8]) -> Result<bool> {
        if predicted == actual {
            self.regular += 1;
            return Ok(false);
        }
        self.stream.varint(std::mem::take(&mut self.regular))?;
        self.stream.counted(actual)?;
        Ok(true)
    }

    fn finish(self) -> Result<Stream> {
        self.stream.finish()
    }
}

struct ExceptionReader<'a> {
    stream: StreamReader<'a>,
    regular: u64,
}

impl<'a> ExceptionReader<'a> {
    fn new(stream: StreamReader<'a>) -> Result<Self> {
        let mut reader = Self { stream, regular: 0 };
        reader.read_count()?;
        Ok(reader)
    }

    /// The next cell's text, if it is an exception.
    fn next(&mut self) -> Result<Option<Vec<u8>>> {
        if self.regular > 0 {
            self.regular -= 1;
            return Ok(None);
        }
        let text = self.stream.counted(MAX_TEXT_BYTES)?;
        self.read_count()?;
        Ok(Some(text))
    }

    fn read_count(&mut self) -> Result<()> {
        self.regular = if self.stream.is_empty() { u64::MAX } else { self.stream.varint()? };
        Ok(())
    }
}
