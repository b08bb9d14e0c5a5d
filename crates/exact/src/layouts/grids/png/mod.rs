//! PNG images of any size, depth and colour type.

mod chunks;
mod filter;
mod header;
mod lines;
#[cfg(test)]
mod tests;

use super::image::DecodedImage;
use super::rows::Rows;
use super::{original_error, read_up_to};
use crate::compression::deflate::{Hint, Search, long};
use crate::layout::{Explained, Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use chunks::{ChunkWriter, DataChunks, Run};
use header::{HEADER_BYTES, Header, PixelFormat};
use lines::FilteredLines;
use mapchain_codec::error::{Error, Result};
use mapchain_format::raster::RasterSource;
use serde::{Deserialize, Serialize};

const END_CHUNK: &[u8] = b"\0\0\0\0IEND\xAE\x42\x60\x82";
const ZLIB_HEADER_BYTES: usize = 2;
/// The most that may follow the stream within its chunks.
const MAX_TAIL_BYTES: u64 = 1 << 20;
/// DEFLATE makes no more of a byte than this.
const MAX_DEFLATE_RATIO: u64 = 1032;

pub struct Png;

#[derive(Serialize, Deserialize)]
struct Head {
    format: PixelFormat,
    /// Whether the file begins and ends as it should.
    has_header: bool,
    has_end: bool,
    /// Of the first `IDAT` chunk.
    offset: u64,
    runs: Vec<Run>,
    zlib_header: [u8; ZLIB_HEADER_BYTES],
    rule: u8,
    /// What follows the stream, unless that is just its checksum.
    tail: Option<Vec<u8>>,
}

impl Layout for Png {
    fn number(&self) -> u8 {
        6
    }

    fn name(&self) -> &'static str {
        "PNG"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let scratch = subject.scratch;
        let file = &*subject.files[0].bytes;
        let size = file.size()?;
        let start = read_up_to(file, 0, HEADER_BYTES)?;
        let Some(header) = Header::parse(&start) else { return Ok(None) };
        if header.dimensions.height as u64 > size.saturating_mul(MAX_DEFLATE_RATIO) {
            return Ok(None);
        }
        let content_bytes: u64 = header.lines().map(|line| 1 + header.line_bytes(line) as u64).sum();

        let mut data = StreamWriter::new(scratch);
        let DataChunks { offset, runs, mut covered } = DataChunks::join(file, HEADER_BYTES as u64, &mut data)?;
        let data = data.finish()?;
        let Ok(zlib_header) = read_up_to(&*data, 0, ZLIB_HEADER_BYTES)?.try_into() else { return Ok(None) };
        let hint = Hint::of_zlib_header(zlib_header).unwrap_or_default();
        let range = ZLIB_HEADER_BYTES as u64..data.size()?;
        let stream = long::take_apart(&*data, range.clone(), content_bytes, hint, &mut Search::default(), scratch)?;
        let Some(stream) = stream else { return Ok(None) };
        let tail = range.start + stream.stream_bytes..range.end;
        if stream.content.size()? != content_bytes || tail.end - tail.start > MAX_TAIL_BYTES {
            return Ok(None);
        }
        let tail = data.read(tail.start, (tail.end - tail.start) as usize)?;
        let Some(lines) = lines::unfilter_all(header, &mut StreamReader::new(&*stream.content)?, scratch)? else {
            return Ok(None);
        };

        let end_offset = size.saturating_sub(END_CHUNK.len() as u64);
        let head = Head {
            format: header.format,
            has_header: start == header.to_bytes() && covered.claim(0..HEADER_BYTES as u64),
            has_end: read_up_to(file, end_offset, END_CHUNK.len())? == END_CHUNK && covered.claim(end_offset..size),
            offset,
            runs,
            zlib_header,
            rule: lines.rule,
            tail: Some(tail).filter(|tail| *tail != lines.adler.to_be_bytes()),
        };
        let mut recipe = StreamWriter::new(scratch);
        recipe.record(&head)?;
        std::io::copy(&mut StreamReader::new(&*stream.recipe)?, &mut recipe)?;
        let recipe = vec![recipe.finish()?, lines.notes];
        Ok(Some(Plan { files: vec![Explained { file: 0, covered }], recipe, ..lines.image.into_plan(subject)? }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let [output] = outputs else { return Err(Error::malformed("recipe")) };
        let mut recipe = ingredients.stream(0)?;
        let head: Head = recipe.record()?;
        let mut image: &dyn RasterSource = ingredients.image(0)?;
        let header =
            Header::new(Rows::new(image)?.dimensions, head.format).ok_or_else(|| Error::malformed("recipe"))?;
        // Each pass goes through the whole image, which should be decoded only once.
        let copy;
        if head.format.is_interlaced {
            copy = DecodedImage::copy_of(image, ingredients.scratch)?;
            image = &copy;
        }
        if head.has_header {
            output.write_at(0, &header.to_bytes())?;
        }
        let mut lines = FilteredLines::new(header, Rows::new(image)?, head.rule, ingredients.stream(1)?)?;
        let mut chunks = ChunkWriter::new(output, head.offset, head.runs);
        chunks.put(&head.zlib_header)?;
        long::rebuild(&mut recipe, &mut lines, &mut chunks).map_err(original_error)?;
        chunks.put(&head.tail.unwrap_or_else(|| lines.adler().to_be_bytes().to_vec()))?;
        if head.has_end {
            output.write_at(output.size().saturating_sub(END_CHUNK.len() as u64), END_CHUNK)?;
        }
        Ok(())
    }
}
