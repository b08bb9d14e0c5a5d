//! The sliding window, and the chains of its places that have the same hash.
//!
//! A match may be compared beyond the content's end, with whatever the window held there. So when it slides and what it
//! keeps both show in the stream.

use super::{Limits, Program};
use mapchain_codec::error::Result;
use std::io::Read;

pub const MIN_MATCH: usize = 3;
pub const MAX_MATCH: usize = 258;
const HALF: usize = 1 << 15;
const MIN_LOOKAHEAD: usize = MAX_MATCH + MIN_MATCH + 1;
const MAX_DISTANCE: usize = HALF - MIN_LOOKAHEAD;
/// Beyond this position the window slides, once it needs more content.
const SLIDE_POSITION: usize = HALF + MAX_DISTANCE;
const HASHES: usize = 1 << 15;
const HASH_SHIFT: usize = 5;

#[derive(Clone, Copy)]
pub struct Match {
    pub length: usize,
    pub distance: usize,
}

pub struct Window<'a> {
    program: Program,
    limits: Limits,
    content: &'a mut dyn Read,
    is_drained: bool,
    /// Two halves, and room to compare beyond them.
    bytes: Vec<u8>,
    position: usize,
    /// Of the content that has been read.
    end: usize,
    /// Negative once it has slid out.
    block_start: isize,
    /// The latest place with each hash, and for each place the one before. Place 0 counts as none.
    latest: Vec<u16>,
    earlier: Vec<u16>,
}

impl<'a> Window<'a> {
    pub fn new(program: Program, limits: Limits, content: &'a mut dyn Read) -> Self {
        Self {
            program,
            limits,
            content,
            is_drained: false,
            bytes: vec![0; 2 * HALF + MIN_LOOKAHEAD],
            position: 0,
            end: 0,
            block_start: 0,
            latest: vec![0; HASHES],
            earlier: vec![0; HALF],
        }
    }

    /// Returns whether any content is left.
    #[inline]
    pub fn fill(&mut self) -> Result<bool> {
        while self.lookahead() < MIN_LOOKAHEAD && !self.is_drained {
            self.read_more()?;
        }
        Ok(self.lookahead() > 0)
    }

    /// The byte that lies so far before the position.
    pub fn byte(&self, distance: usize) -> u8 {
        self.bytes[self.position - distance]
    }

    /// Adds the position to its chain, and returns the place that was the latest there.
    #[inline]
    pub fn insert(&mut self) -> usize {
        let next = &self.bytes[self.position..][..MIN_MATCH];
        let hash = next.iter().fold(0, |hash, &byte| hash << HASH_SHIFT ^ usize::from(byte)) % HASHES;
        let candidate = std::mem::replace(&mut self.latest[hash], self.position as u16);
        self.earlier[self.position % HALF] = candidate;
        candidate.into()
    }

    pub fn advance(&mut self, length: usize) {
        self.position += length;
    }

    /// Advances, and inserts the places that it passes over.
    pub fn advance_inserting(&mut self, length: usize) {
        for _ in 1..length {
            self.position += 1;
            self.insert();
        }
        self.position += 1;
    }

    /// The nearest of the longest matches in the chain from `candidate` on, if that is longer than `to_beat`.
    pub fn longest_match(&self, mut candidate: usize, to_beat: usize) -> Option<Match> {
        let is_too_late = self.program == Program::Gzip && self.position > SLIDE_POSITION;
        if candidate == 0 || self.position - candidate > MAX_DISTANCE || is_too_late {
            return None;
        }
        let Limits { good, mut nice, chain, .. } = self.limits;
        if self.program == Program::Zip {
            nice = nice.min(self.lookahead());
        }
        let too_old = self.position.saturating_sub(MAX_DISTANCE);
        let ahead = &self.bytes[self.position..][..MAX_MATCH];
        let mut best = Match { length: to_beat, distance: 0 };
        for _ in 0..if to_beat >= good { chain / 4 } else { chain } {
            // Most candidates fail where they would have to be better.
            let last_two = best.length - 1..best.length + 1;
            if self.bytes[candidate..][last_two.clone()] == ahead[last_two] {
                let length = common_length(&self.bytes[candidate..][..MAX_MATCH], ahead);
                if length > best.length {
                    best = Match { length, distance: self.position - candidate };
                    if length >= nice {
                        break;
                    }
                }
            }
            candidate = self.earlier[candidate % HALF].into();
            if candidate <= too_old {
                break;
            }
        }
        best.length = best.length.min(self.lookahead());
        (best.length > to_beat).then_some(best)
    }

    /// The content since the last block ended.
    pub fn block_length(&self) -> usize {
        self.position.wrapping_add_signed(-self.block_start)
    }

    /// Ends a block, and gives its content if the window still has that.
    pub fn take_block(&mut self) -> Option<&[u8]> {
        let start = std::mem::replace(&mut self.block_start, self.position as isize);
        Some(&self.bytes[usize::try_from(start).ok()?..self.position])
    }

    fn lookahead(&self) -> usize {
        self.end - self.position
    }

    #[cold]
    fn read_more(&mut self) -> Result<()> {
        if self.position >= SLIDE_POSITION {
            self.bytes.copy_within(HALF..2 * HALF, 0);
            self.position -= HALF;
            self.end -= HALF;
            self.block_start -= HALF as isize;
            for place in self.latest.iter_mut().chain(&mut self.earlier) {
                *place = place.saturating_sub(HALF as u16);
            }
        }
        let mut more = Vec::new();
        self.content.take((2 * HALF - self.end) as u64).read_to_end(&mut more)?;
        self.bytes[self.end..][..more.len()].copy_from_slice(&more);
        self.end += more.len();
        self.is_drained = more.is_empty();
        if self.is_drained {
            self.bytes[self.end..][..MIN_MATCH - 1].fill(0);
        }
        Ok(())
    }
}

fn common_length(a: &[u8], b: &[u8]) -> usize {
    let mut length = 0;
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        length += difference.trailing_zeros() as usize / 8;
        if difference != 0 {
            return length;
        }
    }
    length + a[length..].iter().zip(&b[length..]).take_while(|(a, b)| a == b).count()
}
