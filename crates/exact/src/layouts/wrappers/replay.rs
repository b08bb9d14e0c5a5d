//! How to make a wrapper's stream again: as `gzip` or `zip` would, or else as any other DEFLATE stream.

use super::info_zip::{self, Program};
use crate::compression::deflate::{Hint, Search, long};
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use std::io::{Read, Write};
use std::ops::Range;

/// In place of a level: the recipe of a long stream follows.
const OTHER_WRITER: u8 = 0;
/// A longer recipe of that kind has corrections.
const MAX_SETTINGS_BYTES: u64 = 8;

/// What a header says of the level.
#[derive(Clone, Copy)]
pub enum Speed {
    Fast,
    Normal,
    Slow,
}

impl Speed {
    /// The likeliest level, and the others.
    fn levels(self) -> (u8, &'static [u8]) {
        match self {
            Self::Fast => (1, &[2]),
            Self::Normal => (6, &[5, 4, 3, 2, 7, 8, 9, 1]),
            Self::Slow => (9, &[8]),
        }
    }
}

/// Finds the replays of one file's streams, which mostly have one writer.
pub struct ReplayFinder<'a> {
    program: Program,
    file: &'a dyn Storage,
    scratch: &'a dyn Scratch,
    search: Search,
    /// What has made a stream since the likeliest level failed to.
    last_level: Option<u8>,
    /// How many streams did need them.
    misses: u32,
}

impl<'a> ReplayFinder<'a> {
    pub fn new(program: Program, file: &'a dyn Storage, scratch: &'a dyn Scratch) -> Self {
        Self { program, file, scratch, search: Search::default(), last_level: None, misses: 0 }
    }

    /// What [`rebuild`] needs to make the stream at `range` of its `content`.
    pub fn find(&mut self, range: Range<u64>, content: &dyn Storage, speed: Speed) -> Result<Option<Replay>> {
        let (likeliest, others) = speed.levels();
        let first = self.last_level.unwrap_or(likeliest);
        if first != OTHER_WRITER && self.gives(first, &range, content)? {
            return Ok(Some(Replay::Level(first)));
        }
        let other =
            long::find_recipe(self.file, range.clone(), content, Hint::default(), &mut self.search, self.scratch)?;
        if other.as_ref().map(|recipe| recipe.size()).transpose()?.is_some_and(|size| size <= MAX_SETTINGS_BYTES) {
            self.last_level = Some(OTHER_WRITER);
            return Ok(other.map(Replay::Other));
        }
        // Where the writer is none that we have, full searches become ever rarer.
        if self.misses == 0 || self.misses.is_power_of_two() {
            for level in [likeliest].iter().chain(others).copied().filter(|&level| level != first) {
                if self.gives(level, &range, content)? {
                    self.last_level = Some(level);
                    return Ok(Some(Replay::Level(level)));
                }
            }
        }
        self.misses += 1;
        Ok(other.map(Replay::Other))
    }

    fn gives(&self, level: u8, range: &Range<u64>, content: &dyn Storage) -> Result<bool> {
        let mut stream = StreamReader::of_range(self.file, range.clone());
        let mut is_next =
            |made: &[u8]| Ok(made.len() as u64 <= stream.remaining() && stream.take_bytes(made.len())? == made);
        Ok(info_zip::compress(self.program, level, &mut StreamReader::new(content)?, &mut is_next)?
            && stream.is_empty())
    }
}

pub enum Replay {
    Level(u8),
    Other(Stream),
}

impl Replay {
    pub fn write(&self, recipe: &mut StreamWriter) -> Result<()> {
        match self {
            Self::Level(level) => recipe.bytes(&[*level]),
            Self::Other(other) => {
                recipe.bytes(&[OTHER_WRITER])?;
                std::io::copy(&mut StreamReader::new(&**other)?, recipe)?;
                Ok(())
            }
        }
    }
}

pub fn rebuild(
    program: Program,
    recipe: &mut StreamReader,
    content: &mut dyn Read,
    stream: &mut dyn Write,
) -> Result<()> {
    match recipe.byte()? {
        OTHER_WRITER => long::rebuild(recipe, content, stream).map(drop),
        level => {
            info_zip::compress(program, level, content, &mut |bytes| Ok(stream.write_all(bytes).map(|()| true)?))
                .map(drop)
        }
    }
}
