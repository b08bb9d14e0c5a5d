//! The DEFLATE compressor of Info-ZIP's `zip` and of GNU `gzip`, which wrote many of the archives that there are. zlib
//! descends from it, but ends its blocks elsewhere, and corrections for that can cost a third of a map's size.
//!
//! Every choice here is part of the format.

mod block;
mod huffman;
mod window;

use block::{Block, Token};
use mapchain_codec::error::{Error, Result};
use std::io::Read;
use window::{MIN_MATCH, Match, Window};

/// The shortest match is not worth a greater distance.
const TOO_FAR: usize = 4096;
/// From this level on, a match waits for a longer one at the next byte.
const FIRST_LAZY_LEVEL: u8 = 4;
/// From this level on, a block that compresses well is ended early.
const FIRST_EARLY_LEVEL: u8 = 3;

/// The two differ only in the last bytes of the content.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Program {
    Gzip,
    Zip,
}

/// How hard a level searches.
#[derive(Clone, Copy)]
struct Limits {
    /// After a match of this length, a quarter of the chain is searched.
    good: usize,
    /// A lazy level takes such a match at once. The others do not hash the bytes within a longer one.
    lazy: usize,
    /// Such a match ends the search.
    nice: usize,
    chain: usize,
}

impl Limits {
    fn of(level: u8) -> Option<Self> {
        const LEVELS: [[usize; 4]; 9] = [
            [4, 4, 8, 4],
            [4, 5, 16, 8],
            [4, 6, 32, 32],
            [4, 4, 16, 16],
            [8, 16, 32, 32],
            [8, 16, 128, 128],
            [8, 32, 128, 256],
            [32, 128, 258, 1024],
            [32, 258, 258, 4096],
        ];
        let [good, lazy, nice, chain] = *LEVELS.get(usize::from(level).checked_sub(1)?)?;
        Some(Self { good, lazy, nice, chain })
    }
}

/// Takes the next bytes of a stream, and returns whether it wants more.
pub type Take<'a> = &'a mut dyn FnMut(&[u8]) -> Result<bool>;

/// Returns whether `take` took the whole stream.
pub fn compress(program: Program, level: u8, content: &mut dyn Read, take: Take) -> Result<bool> {
    let limits = Limits::of(level).ok_or_else(|| Error::malformed("recipe"))?;
    let window = Window::new(program, limits, content);
    let mut compressor = Compressor { window, block: Block::new(level >= FIRST_EARLY_LEVEL), take, is_wanted: true };
    if level >= FIRST_LAZY_LEVEL {
        compressor.match_lazily(limits)?;
    } else {
        compressor.match_greedily(limits)?;
    }
    compressor.end_block(true)?;
    Ok(compressor.is_wanted)
}

struct Compressor<'a, 'b> {
    window: Window<'a>,
    block: Block,
    take: Take<'b>,
    is_wanted: bool,
}

impl Compressor<'_, '_> {
    fn match_greedily(&mut self, limits: Limits) -> Result<()> {
        while self.is_wanted && self.window.fill()? {
            let candidate = self.window.insert();
            let found = self.window.longest_match(candidate, MIN_MATCH - 1);
            let is_full = self.add(found.map_or(Token::Literal(self.window.byte(0)), Token::Match));
            match found {
                Some(Match { length, .. }) if length <= limits.lazy => self.window.advance_inserting(length),
                _ => self.window.advance(found.map_or(1, |found| found.length)),
            }
            if is_full {
                self.end_block(false)?;
            }
        }
        Ok(())
    }

    fn match_lazily(&mut self, limits: Limits) -> Result<()> {
        // What the byte before the window's position would be coded as.
        let mut waiting: Option<Token> = None;
        while self.is_wanted && self.window.fill()? {
            let candidate = self.window.insert();
            let to_beat = if let Some(Token::Match(earlier)) = waiting { earlier.length } else { MIN_MATCH - 1 };
            let found = if to_beat < limits.lazy { self.window.longest_match(candidate, to_beat) } else { None };
            let found = found.filter(|found| found.length > MIN_MATCH || found.distance <= TOO_FAR);
            if let (Some(Token::Match(earlier)), None) = (waiting, found) {
                let is_full = self.add(Token::Match(earlier));
                self.window.advance_inserting(earlier.length - 1);
                waiting = None;
                if is_full {
                    self.end_block(false)?;
                }
                continue;
            }
            if waiting.is_some() && self.add(Token::Literal(self.window.byte(1))) {
                self.end_block(false)?;
            }
            waiting = Some(found.map_or(Token::Literal(self.window.byte(0)), Token::Match));
            self.window.advance(1);
        }
        if let Some(token) = waiting {
            self.add(token);
        }
        Ok(())
    }

    /// Returns whether the block is to end.
    fn add(&mut self, token: Token) -> bool {
        self.block.add(token, self.window.block_length())
    }

    fn end_block(&mut self, is_last: bool) -> Result<()> {
        if self.is_wanted {
            let bytes = self.block.finish(self.window.take_block(), is_last);
            self.is_wanted = (self.take)(&bytes)?;
        }
        Ok(())
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::compression::deflate::inflate;
    use crate::compression::testing::content;

    pub fn compressed(program: Program, level: u8, content: &[u8]) -> Vec<u8> {
        let mut stream = Vec::new();
        let mut take = |bytes: &[u8]| {
            stream.extend_from_slice(bytes);
            Ok(true)
        };
        assert!(compress(program, level, &mut &*content, &mut take).unwrap());
        stream
    }

    #[test]
    fn streams_of_any_length_and_level_hold_their_content() {
        let mut noise = vec![0; 70_000];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        let lengths = [0, 1, 2, 3, 300, 65_273, 65_536, 100_000];
        for content in lengths.map(|length| content(1, length)).into_iter().chain([noise, vec![0; 200_000]]) {
            for (program, level) in [(Program::Gzip, 1), (Program::Zip, 3), (Program::Zip, 6), (Program::Gzip, 9)] {
                let stream = compressed(program, level, &content);
                assert!(inflate(&stream, content.len()).unwrap().content == content);
            }
        }
    }

    /// The checksums are of what gzip 1.12 and Zip 3.0 write.
    #[test]
    fn the_streams_are_those_of_the_programs_themselves() {
        let scrambled = |at: u64| (at * at % 65_521 * at % 65_521) as u8;
        let mut content: Vec<u8> = (0..150_000).map(|at| (at * at / 4099 % 23) as u8 + scrambled(at) % 2).collect();
        content.extend((0..70_000).map(scrambled));
        content.extend((0..80_000).map(|at| if at % 32 < 12 { scrambled(at) } else { 0 }));
        let checksums = |program| [1, 3, 4, 6, 9].map(|level| crc32fast::hash(&compressed(program, level, &content)));
        assert_eq!(checksums(Program::Gzip), [3597841488, 3751992087, 1230497256, 3667002992, 499966218]);
        assert_eq!(checksums(Program::Zip), [3597841488, 3751992087, 1230497256, 3667002992, 499966218]);
    }
}
