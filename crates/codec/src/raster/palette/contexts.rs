//! The contexts in which the palette coder asks whether a pixel has a candidate colour.
//!
//! They are of two kinds: hashes of the neighbours' colours, and patterns of which neighbours have the candidate's.
//! `rank` is the number of candidates that the pixel has already refused.

use super::match_model::{MATCH_QUALITIES, TemplateMatch};
use super::neighbourhood::{Neighbourhood, ROWS, TemplateHashes, columns};
use crate::entropy::hash;

/// Ranks from this on share their contexts.
const MAX_RANK: usize = 3;
/// Colours from this on share their weight sets.
const MAX_SELECTOR_COLOUR: u8 = 15;

/// The number of weight sets that each selector of [`heavy`] chooses among.
pub const WEIGHT_SETS: [usize; 3] =
    [(MAX_RANK + 1) * (MAX_SELECTOR_COLOUR as usize + 1), (MAX_RANK + 1) * 2 * MATCH_QUALITIES, 2 * 256];

// Templates: masks over a neighbourhood's pattern, with the pixel's own row in the lowest byte.
const NEAREST_4: u64 = 0x1C_80;
const NEAREST_6: u64 = 0x08_1C_C0;
const NEAREST_10: u64 = 0x1C_3E_C0;
const DIAMOND_11: u64 = 0x08_1C_3E_C0;
const NEAREST_18: u64 = 0x1C_3E_7F_E0;
const NEAREST_20: u64 = 0x1C_7F_7F_E0;
const NEAREST_26: u64 = 0x1C_3E_7F_7F_F0;
const TALL: u64 = 0x0C_1C_0C_1C_1C_1C_80;
const WIDE: u64 = 0x18_FF_FF;

// Masks over a match's pattern, with the top row in the lowest byte.
const MATCH_SQUARE: u64 = 0x1C_1C_1C_00;
const MATCH_DIAMOND: u64 = 0x08_1C_3E_1C_08;
/// The matching pixel and those after it, which the current pixel's own neighbourhood lacks.
const MATCH_AHEAD: u64 = 0x1C_18_00_00;

/// For the light model.
#[inline(always)]
pub fn light(neighbourhood: &Neighbourhood, hashes: &TemplateHashes, candidate: u8, rank: usize) -> [u32; 6] {
    // Four rows fit 32 bits.
    let pattern = neighbourhood.pattern(candidate, 4) as u32;
    let rank = rank.min(MAX_RANK) as u32;
    let colour_hash = (u32::from(candidate) + 1).wrapping_mul(0x2545_F491);
    [
        pattern & NEAREST_10 as u32 | rank,
        hashes[0] ^ colour_hash,
        hashes[1] ^ colour_hash,
        hashes[2] ^ colour_hash,
        hash(rank, (pattern & NEAREST_20 as u32).into()),
        colour_hash ^ ((pattern.count_ones() / 2) << 16 | pattern & NEAREST_4 as u32 | rank),
    ]
}

/// For the heavy model's first candidate where the nearest pixels are all alike, so that only those further out tell
/// anything.
#[inline(always)]
pub fn uniform(
    neighbourhood: &Neighbourhood,
    hashes: &TemplateHashes,
    candidate: u8,
    matched: &TemplateMatch,
) -> [u32; 6] {
    let match_state = u64::from(matched.predicted() == candidate) << 8 | matched.quality as u64;
    [
        hash(hashes[3], match_state),
        hashes[4],
        hashes[5],
        hashes[6],
        hash(candidate.into(), neighbourhood.mismatch_counts(candidate) << 9 | match_state),
        match_state as u32,
    ]
}

/// For the heavy model elsewhere: the contexts, and the selectors of the mixer's weight sets.
#[inline(always)]
pub fn heavy(
    neighbourhood: &Neighbourhood,
    hashes: &TemplateHashes,
    candidate: u8,
    rank: usize,
    matched: &TemplateMatch,
) -> ([u32; 19], [usize; 3]) {
    let pattern = neighbourhood.pattern(candidate, ROWS);
    let match_pattern = matched.pattern(candidate);
    let quality = matched.quality as u64;
    let colour = u64::from(candidate);
    let rank = rank.min(MAX_RANK) as u32;
    let rank_and_colour = rank << 8 | u32::from(candidate);
    let west_and_north = neighbourhood.rows[0] >> 56 | columns(neighbourhood.rows[1], 0, 0) << 8;
    let contexts = [
        hash(hashes[0], colour),
        hash(hashes[1], colour),
        hash(hashes[2], colour),
        hash(hashes[3], colour),
        hash(hashes[4], colour),
        hash(hashes[5], colour),
        hash(hashes[6], colour),
        hash(rank, pattern & NEAREST_10),
        hash(rank_and_colour, pattern & DIAMOND_11 | 1 << 60),
        hash(rank, pattern & NEAREST_18),
        hash(rank, pattern & NEAREST_26),
        hash(rank_and_colour, pattern & TALL),
        hash(rank_and_colour, pattern & WIDE),
        hash(rank_and_colour, u64::from((pattern & NEAREST_20).count_ones()) << 32 | pattern & NEAREST_4),
        hash(rank_and_colour, u64::from(pattern.count_ones() / 3) << 32 | pattern & NEAREST_6),
        hash(rank_and_colour, west_and_north),
        hash(rank, (match_pattern & MATCH_SQUARE) << 24 | pattern & NEAREST_4 | quality << 56),
        hash(rank_and_colour, (match_pattern & MATCH_DIAMOND) << 24 | pattern & NEAREST_6),
        hash(rank, (match_pattern & MATCH_AHEAD) << 24 | pattern & NEAREST_10 | (quality / 3) << 56),
    ];
    let rank = rank as usize;
    let match_agrees = usize::from(matched.predicted() == candidate);
    let selectors = [
        rank << 4 | usize::from(candidate.min(MAX_SELECTOR_COLOUR)),
        (rank * 2 + match_agrees) * MATCH_QUALITIES + matched.quality,
        rank.min(1) << 8 | usize::from(nearest_eight(pattern)),
    ];
    (contexts, selectors)
}

/// The bits of `pattern` for eight near pixels, packed into a byte.
#[inline(always)]
fn nearest_eight(pattern: u64) -> u8 {
    let west = pattern >> 7 & 1;
    let three_above = pattern >> 9 & 0b1110;
    let two_west = pattern >> 2 & 1 << 4;
    let two_north = pattern >> 14 & 1 << 5;
    let east_of_north_east = pattern >> 7 & 1 << 6;
    let north_of_north_east = pattern >> 13 & 1 << 7;
    (west | three_above | two_west | two_north | east_of_north_east | north_of_north_east) as u8
}
