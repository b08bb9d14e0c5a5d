//! Streams of any length, in bounded memory.

use super::search::SYNCED_ENDING;
use super::{Hint, Replay, Search, ZlibSettings, corrections};
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use flate2::{Decompress, FlushDecompress, Status};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::Storage;
use serde::{Deserialize, Serialize};
use std::io::{BufRead, Read, Write};
use std::ops::Range;

/// libdeflate works on whole buffers, so longer content is not tried with it.
const MAX_WHOLE_BYTES: u64 = 128 << 20;
/// libdeflate's first block depends on no content beyond this.
const LIBDEFLATE_PROBE_BYTES: u64 = 1 << 20;
/// More than the corrections of the longest piece can take.
const MAX_PIECE_BYTES: usize = 1 << 29;

/// The first record of a recipe. Part of the format.
#[derive(Serialize, Deserialize)]
enum Method {
    Zlib(ZlibSettings),
    Libdeflate {
        level: u8,
    },
    /// Pieces of corrections follow.
    Corrected {
        preset: u8,
    },
}

pub struct LongStream {
    pub content: Stream,
    /// The length of the stream itself.
    pub stream_bytes: u64,
    /// For [`rebuild`], which knows where it ends, so that several can be joined.
    pub recipe: Stream,
}

/// Takes apart the stream that starts `range`, which must lie within `source` and may reach beyond the stream's end.
/// `None` if it is broken, holds more than `max_content` bytes, or cannot be made again.
pub fn take_apart(
    source: &dyn Storage,
    range: Range<u64>,
    max_content: u64,
    hint: Hint,
    search: &mut Search,
    scratch: &dyn Scratch,
) -> Result<Option<LongStream>> {
    let mut content = StreamWriter::new(scratch);
    let Some(stream_bytes) = inflate(source, range.clone(), max_content, &mut content)? else { return Ok(None) };
    let content = content.finish()?;
    let recipe = find_recipe(source, range.start..range.start + stream_bytes, &*content, hint, search, scratch)?;
    Ok(recipe.map(|recipe| LongStream { content, stream_bytes, recipe }))
}

/// Unpacks the stream that starts `range`, and returns its length. `None` if it is broken or holds too much.
pub fn inflate(
    source: &dyn Storage,
    range: Range<u64>,
    max_content: u64,
    content: &mut dyn Write,
) -> Result<Option<u64>> {
    let mut stream = StreamReader::of_range(source, range);
    let mut inflater = Decompress::new(false);
    let mut buffer = vec![0; 1 << 16];
    loop {
        let read_before = inflater.total_in();
        let made_before = inflater.total_out();
        let Ok(status) = inflater.decompress(stream.fill_buf()?, &mut buffer, FlushDecompress::None) else {
            return Ok(None);
        };
        let read = (inflater.total_in() - read_before) as usize;
        let made = (inflater.total_out() - made_before) as usize;
        if inflater.total_out() > max_content {
            return Ok(None);
        }
        stream.consume(read);
        content.write_all(&buffer[..made])?;
        if status == Status::StreamEnd {
            return Ok(Some(inflater.total_in()));
        }
        if read + made == 0 {
            return Ok(None);
        }
    }
}

/// The recipe that makes the stream at exactly `range` of its `content`.
pub fn find_recipe(
    source: &dyn Storage,
    range: Range<u64>,
    content: &dyn Storage,
    hint: Hint,
    search: &mut Search,
    scratch: &dyn Scratch,
) -> Result<Option<Stream>> {
    let ending_start = range.end.saturating_sub(SYNCED_ENDING.len() as u64).max(range.start);
    let syncs = source.read(ending_start, (range.end - ending_start) as usize)? == SYNCED_ENDING;
    let gives = |replay: &Replay| {
        let mut stream = StreamReader::of_range(source, range.clone());
        match replay {
            Replay::Zlib(settings) => settings.gives(&mut stream, &mut StreamReader::new(content)?),
            _ => libdeflate_gives(replay, stream, content),
        }
    };
    let method = match search.first_that(hint, syncs, gives)? {
        Some(Replay::Zlib(settings)) => Method::Zlib(settings),
        Some(Replay::Libdeflate { level }) => Method::Libdeflate { level },
        _ => {
            let sample = content.read(0, content.size()?.min(corrections::SAMPLE_BYTES as u64) as usize)?;
            let mut stream = StreamReader::of_range(source, range.clone());
            Method::Corrected { preset: search.preset_for(&mut stream, range.end - range.start, &sample)? }
        }
    };
    let mut recipe = StreamWriter::new(scratch);
    recipe.record(&method)?;
    if let Method::Corrected { preset } = method {
        let mut stream = StreamReader::of_range(source, range);
        let take = |piece: &[u8]| recipe.counted(piece);
        if !corrections::find(&mut stream, &mut StreamReader::new(content)?, content.size()?, preset, true, take)? {
            return Ok(None);
        }
    }
    recipe.finish().map(Some)
}

/// Undoes [`take_apart`]. `content` must end where the content does. Returns the length of the stream.
pub fn rebuild(recipe: &mut StreamReader, content: &mut dyn Read, stream: &mut dyn Write) -> Result<u64> {
    let mut stream_bytes = 0;
    let mut write = |bytes: &[u8]| -> Result<()> {
        stream_bytes += bytes.len() as u64;
        Ok(stream.write_all(bytes)?)
    };
    match recipe.record()? {
        Method::Zlib(settings) => {
            settings.compress(content, |bytes| write(bytes).map(|()| true))?;
        }
        Method::Libdeflate { level } => {
            let mut whole = Vec::new();
            content.take(MAX_WHOLE_BYTES + 1).read_to_end(&mut whole)?;
            ensure_valid(whole.len() as u64 <= MAX_WHOLE_BYTES, "recipe")?;
            write(&Replay::Libdeflate { level }.compress(&whole)?)?;
        }
        Method::Corrected { preset } => corrections::apply(preset, || recipe.counted(MAX_PIECE_BYTES), content, write)?,
    }
    Ok(stream_bytes)
}

fn libdeflate_gives(replay: &Replay, mut stream: StreamReader, content: &dyn Storage) -> Result<bool> {
    const COMPARED_BYTES: usize = 16;
    let size = content.size()?;
    if size > MAX_WHOLE_BYTES || stream.remaining() > 2 * MAX_WHOLE_BYTES {
        return Ok(false);
    }
    let mut expected = stream.take_bytes(COMPARED_BYTES.min(stream.remaining() as usize))?;
    // libdeflate cannot be stopped halfway, so the start of the content is tried first.
    if size > 2 * LIBDEFLATE_PROBE_BYTES
        && !replay.compress(&content.read(0, LIBDEFLATE_PROBE_BYTES as usize)?)?.starts_with(&expected)
    {
        return Ok(false);
    }
    stream.read_to_end(&mut expected)?;
    Ok(replay.gives(&expected, &content.read(0, size as usize)?))
}

#[cfg(test)]
mod tests {
    use super::super::tests::foreign_stream;
    use super::*;
    use crate::compression::testing::content;
    use crate::scratch::MemoryScratch;

    fn taken_apart(stream: &[u8], max_content: u64) -> Option<LongStream> {
        let file = [b"head", stream, b"tail"].concat();
        let range = 4..file.len() as u64;
        take_apart(&file, range, max_content, Hint::default(), &mut Search::default(), &MemoryScratch).unwrap()
    }

    #[test]
    fn a_long_stream_within_a_file_comes_back() {
        // Long enough for several pieces of corrections, and for libdeflate to be tried on the start alone.
        let content = [content(4, 600_000), vec![0; 1_600_000]].concat();
        let zlib = Replay::Zlib(ZlibSettings::USUAL).compress(&content).unwrap();
        let libdeflate = Replay::Libdeflate { level: 6 }.compress(&content).unwrap();
        for (stream, max_recipe) in [(zlib, 7), (libdeflate, 3), (foreign_stream(&content), 10_000)] {
            let long = taken_apart(&stream, u64::MAX).unwrap();
            assert_eq!(long.stream_bytes, stream.len() as u64);
            assert!(long.recipe.size().unwrap() <= max_recipe, "{:?}", long.recipe.size());
            let mut recipe = StreamReader::new(&*long.recipe).unwrap();
            let mut rebuilt = Vec::new();
            rebuild(&mut recipe, &mut StreamReader::new(&*long.content).unwrap(), &mut rebuilt).unwrap();
            assert!(rebuilt == stream && recipe.is_empty());
        }
    }

    #[test]
    fn an_empty_stream_is_taken_and_a_cut_or_overlong_one_is_not() {
        assert_eq!(taken_apart(&[3, 0], 0).unwrap().stream_bytes, 2);
        let stream = foreign_stream(&content(5, 9000));
        assert!(taken_apart(&stream, 8999).is_none());
        assert!(taken_apart(&stream[..stream.len() / 2], 9000).is_none());
    }
}
