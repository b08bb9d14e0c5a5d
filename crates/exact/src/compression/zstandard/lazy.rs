//! Cuts a block into literals and matches as the strategies greedy, lazy and lazy2 of zstd 1.5.4 do in a stream.

use super::rows::{MIN_MATCH, Match, Parameters, Rows, match_length};

pub const BLOCK_BYTES: usize = 128 << 10;
/// No search starts within this many bytes of a block's end.
const END_MARGIN: usize = 16;
/// The step from search to search grows by one with each so many literals.
const LITERALS_PER_STEP: usize = 256;
/// The offset value that repeats the last offset or, after no literals, the one before.
const REPEAT: usize = 1;
/// Any other offset's value is larger than the offset by this.
pub const REPEAT_CODES: usize = 3;
/// For one and for two positions later: what a byte of a repeat is worth, and by how much a new match must be better.
const REPEAT_WEIGHTS: [usize; 2] = [3, 4];
const MATCH_HANDICAPS: [isize; 2] = [4, 7];
const MATCH_WEIGHT: usize = 4;

/// The last offset and the one before.
pub type Repeats = [usize; 2];
pub const FIRST_REPEATS: Repeats = [1, 4];

/// A match as it is coded. The bytes between matches are literals.
#[derive(Clone, Copy)]
pub struct Choice {
    pub start: usize,
    pub length: usize,
    pub offset_value: usize,
}

impl Choice {
    fn new(start: usize, found: Match) -> Self {
        Self { start, length: found.length, offset_value: found.offset + REPEAT_CODES }
    }

    pub fn end(self) -> usize {
        self.start + self.length
    }

    fn gain(self, weight: usize) -> isize {
        (self.length * weight) as isize - self.offset_value.ilog2() as isize
    }
}

pub struct Parser<'a> {
    /// Up to the block's end.
    content: &'a [u8],
    start: usize,
    rows: &'a mut Rows,
    depth: usize,
    window: usize,
    /// zstd streams through a ring of a window and a block. This is where it last wrapped.
    segment: usize,
    /// 0 for one that is out of reach.
    repeats: Repeats,
}

impl<'a> Parser<'a> {
    /// The block is `content[start..]`, and `rows` have seen the blocks before it.
    pub fn new(content: &'a [u8], start: usize, rows: &'a mut Rows, parameters: Parameters, repeats: Repeats) -> Self {
        let window = 1 << parameters.window_log;
        let segment = start - start % (window + BLOCK_BYTES);
        rows.start_block(start, segment);
        Self { content, start, rows, depth: parameters.depth, window, segment, repeats }
    }

    /// Returns the repeats that the next block starts with if this one is written compressed.
    pub fn parse(mut self, mut put: impl FnMut(Choice)) -> Repeats {
        let mut anchor = self.start;
        let mut at = self.start + usize::from(self.start == self.segment);
        let before = self.repeats;
        if !self.reaches_over_wrap() {
            let reach = self.window.min(at - self.segment);
            self.repeats = before.map(|offset| if offset > reach { 0 } else { offset });
        }
        let was_last_dropped = self.repeats[0] == 0;
        while self.may_search(at) {
            let Some(mut choice) = self.choose(at) else {
                at += (at - anchor) / LITERALS_PER_STEP + 1;
                continue;
            };
            if choice.offset_value != REPEAT {
                self.extend_backwards(&mut choice, anchor);
                self.repeats = [choice.offset_value - REPEAT_CODES, self.repeats[0]];
            }
            put(choice);
            at = choice.end();
            while at + END_MARGIN <= self.content.len() {
                let Some(repeat) = self.repeat(at, self.repeats[1]) else { break };
                self.repeats.swap(0, 1);
                put(repeat);
                at = repeat.end();
            }
            anchor = at;
        }
        // The decoder still has what was dropped here.
        match self.repeats {
            [0, 0] => before,
            [0, second] => [before[0], second],
            [last, 0] => [last, before[usize::from(!was_last_dropped)]],
            repeats => repeats,
        }
    }

    fn choose(&mut self, at: usize) -> Option<Choice> {
        let mut best = self.repeat(at + 1, self.repeats[0]);
        if self.depth == 0 && best.is_some() {
            return best;
        }
        if let Some(found) = self.rows.search(self.content, at) {
            best = best.filter(|repeat| repeat.length >= found.length).or(Some(Choice::new(at, found)));
        }
        Some(self.improve(best?, at))
    }

    /// Looks at the positions after `at`, and after each better match anew.
    fn improve(&mut self, mut best: Choice, mut at: usize) -> Choice {
        let mut step = 0;
        while step < self.depth && self.may_search(at) {
            at += 1;
            let weight = REPEAT_WEIGHTS[step];
            let repeat = self.repeat(at, self.repeats[0]);
            best = repeat.filter(|repeat| repeat.gain(weight) > best.gain(weight) + 1).unwrap_or(best);
            match self.rows.search(self.content, at).map(|found| Choice::new(at, found)) {
                Some(later) if later.gain(MATCH_WEIGHT) > best.gain(MATCH_WEIGHT) + MATCH_HANDICAPS[step] => {
                    best = later;
                    step = 0;
                }
                _ => step += 1,
            }
        }
        best
    }

    fn repeat(&self, at: usize, offset: usize) -> Option<Choice> {
        let source = at.checked_sub(offset).filter(|_| offset != 0)?;
        if source < self.segment && source + MIN_MATCH > self.segment {
            return None;
        }
        let length = match_length(self.content, at, offset);
        (length >= MIN_MATCH).then_some(Choice { start: at, length, offset_value: REPEAT })
    }

    fn extend_backwards(&self, choice: &mut Choice, anchor: usize) {
        let offset = choice.offset_value - REPEAT_CODES;
        let is_before_wrap = choice.start - offset < self.segment;
        let lowest = if is_before_wrap { self.start - self.window } else { self.segment };
        while choice.start > anchor.max(lowest + offset)
            && self.content[choice.start - 1] == self.content[choice.start - 1 - offset]
        {
            choice.start -= 1;
            choice.length += 1;
        }
    }

    fn may_search(&self, at: usize) -> bool {
        at + END_MARGIN < self.content.len()
    }

    fn reaches_over_wrap(&self) -> bool {
        self.segment > 0 && self.start - self.segment < self.window
    }
}
