//! A two-dimensional match model, by template matching. It finds an earlier position that looks like the current
//! one, such as the same letter printed before. Unlike the pixel's own neighbourhood, that position is known on all
//! sides.
//!
//! There is no search: it compares only the matches of three neighbours and two from a hash table.

use super::neighbourhood::{Neighbourhood, ROWS, WINDOW_LEFT, WINDOW_PIXELS, hash_words};
use crate::chain::Canvas;

/// A match gains a step of quality for each of these that its cost does not pass.
const QUALITY_BOUNDS: [u32; 7] = [0, 8, 17, 24, 36, 56, 96];
/// The number of values of [`TemplateMatch::quality`].
pub const MATCH_QUALITIES: usize = QUALITY_BOUNDS.len() + 2;
/// The cost with which a candidate from the hash table starts.
const NEW_CANDIDATE_COST: u32 = 24;
/// A match shows this many rows above its own, and as many below.
const MATCH_RADIUS: usize = 2;
const MATCH_ROWS: usize = 2 * MATCH_RADIUS + 1;

/// The pixels around the earlier position.
#[derive(Default)]
pub struct TemplateMatch {
    /// A window for each row, downwards.
    rows: [u64; MATCH_ROWS],
    /// How well it has matched so far; 0 if there is no match.
    pub quality: usize,
}

impl TemplateMatch {
    /// The colour at the earlier position itself.
    #[inline(always)]
    pub fn predicted(&self) -> u8 {
        (self.rows[MATCH_RADIUS] >> (8 * WINDOW_LEFT)) as u8
    }

    /// For each row, a byte with a bit for each pixel that has `colour`.
    #[inline(always)]
    pub fn pattern(&self, colour: u8) -> u64 {
        (0..MATCH_ROWS).fold(0, |pattern, row| pattern | Canvas::matches(self.rows[row], colour) << (8 * row))
    }
}

#[derive(Clone, Copy, Default)]
struct MatchCandidate {
    /// How many cells back the match lies; 0 if there is none.
    distance: u32,
    /// A decaying count of the pixels in which it has differed.
    cost: u32,
}

pub struct TemplateMatcher {
    /// The last position with each hash of a smaller and of a larger template; 0 if there is none.
    last_positions: Vec<u32>,
    /// The match last chosen in each column, from column -1.
    column_matches: Vec<MatchCandidate>,
    first_position: usize,
}

impl TemplateMatcher {
    pub fn new(canvas: &Canvas, hash_bits: u32) -> Self {
        Self {
            last_positions: vec![0; 1 << hash_bits],
            column_matches: vec![MatchCandidate::default(); canvas.width + 3],
            first_position: canvas.at(0, 0),
        }
    }

    /// The best match for the pixel at `position`, which is in column `x`.
    #[inline(always)]
    pub fn find(&mut self, canvas: &Canvas, x: usize, position: usize, neighbourhood: &Neighbourhood) -> TemplateMatch {
        let [r0, r1, r2, r3, r4, r5, r6] = neighbourhood.rows;
        let small_hash = hash_words(0, [r0 >> 32, r1, r2, r3]);
        let large_hash = hash_words(small_hash, [r4, r5 ^ r0 << 32, r6]);
        let by_large_hash = self.look_up_and_insert(large_hash, position);
        let by_small_hash = self.look_up_and_insert(small_hash, position);
        let column = x + 1;
        let candidates = [
            self.column_matches[column - 1],
            self.column_matches[column],
            self.column_matches[column + 2],
            by_large_hash,
            by_small_hash,
        ];

        let mut best = MatchCandidate { distance: 0, cost: u32::MAX };
        for (i, candidate) in candidates.iter().enumerate() {
            let distance = candidate.distance as usize;
            let is_usable = distance != 0 && distance + self.first_position <= position;
            if !is_usable || candidates[..i].iter().any(|earlier| earlier.distance == candidate.distance) {
                continue;
            }
            let cost = candidate.cost * 3 / 4 + mismatch_cost(canvas, position - distance, neighbourhood);
            if cost < best.cost {
                best = MatchCandidate { cost, ..*candidate };
            }
        }
        if best.distance == 0 {
            return TemplateMatch::default();
        }
        self.column_matches[column] = best;
        let top_left = position - best.distance as usize - MATCH_RADIUS * canvas.stride - WINDOW_LEFT;
        TemplateMatch {
            rows: std::array::from_fn(|row| canvas.window(top_left + row * canvas.stride)),
            quality: 1 + QUALITY_BOUNDS.iter().filter(|&&bound| best.cost <= bound).count(),
        }
    }

    /// The last position that had `template_hash`, which `position` then replaces.
    #[inline(always)]
    fn look_up_and_insert(&mut self, template_hash: u32, position: usize) -> MatchCandidate {
        let slot = template_hash as usize & (self.last_positions.len() - 1);
        let earlier = std::mem::replace(&mut self.last_positions[slot], position as u32);
        let distance = if earlier == 0 { 0 } else { position as u32 - earlier };
        MatchCandidate { distance, cost: NEW_CANDIDATE_COST }
    }
}

/// A weighted count of the pixels in which the neighbourhood of `earlier` differs. The two nearest rows count double.
#[inline(always)]
fn mismatch_cost(canvas: &Canvas, earlier: usize, neighbourhood: &Neighbourhood) -> u32 {
    let mismatches = |up: usize| {
        let left = if up == 0 { WINDOW_PIXELS } else { WINDOW_LEFT };
        let window = canvas.window(earlier - up * canvas.stride - left);
        WINDOW_PIXELS as u32 - Canvas::zero_bytes(window ^ neighbourhood.rows[up]).count_ones()
    };
    4 * (mismatches(0) + mismatches(1)) + 2 * (2..ROWS).map(mismatches).sum::<u32>()
}
