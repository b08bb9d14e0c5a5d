//! The neighbourhood of a pixel, and the contexts drawn from it.

use super::likeness::{Likeness, Twin};
use crate::chain::Canvas;
use crate::entropy::hash;

/// The number of weight sets that each selector chooses among.
pub const SELECTORS: [usize; 3] = [4 * 16, 4 * 2 * Likeness::GRADES, 2 * 256];

/// A window of eight pixels of one colour.
#[inline(always)]
pub fn spread(colour: u8) -> u64 {
    u64::from(colour) * 0x0101_0101_0101_0101
}

/// Windows of eight pixels. Row 0 ends just left of the pixel; the rows above start three to its left.
pub struct Surroundings {
    pub rows: [u64; 7],
}

/// The part of a row above from `left` to `right` pixels of the column.
#[inline(always)]
const fn part(row: u64, left: u32, right: u32) -> u64 {
    row >> (8 * (3 - left)) & (u64::MAX >> (8 * (7 - left - right)))
}

impl Surroundings {
    #[inline(always)]
    pub fn new(canvas: &Canvas, place: usize, west: u64, rows_above: usize) -> Self {
        let row = |up: usize| if up <= rows_above { canvas.window(place - up * canvas.stride - 3) } else { 0 };
        Self { rows: [west, row(1), row(2), row(3), row(4), row(5), row(6)] }
    }

    #[inline(always)]
    fn pixel(&self, right: i32, up: usize) -> u8 {
        (self.rows[up] >> (8 * (right + if up == 0 { 8 } else { 3 }))) as u8
    }

    /// The colours to ask about, in order.
    #[inline(always)]
    pub fn candidates(&self) -> [u8; 8] {
        // Spelt out, since `map` on an array is not inlined here.
        let at = |right, up| self.pixel(right, up);
        [at(-1, 0), at(0, 1), at(1, 1), at(-1, 1), at(-2, 0), at(0, 2), at(2, 1), at(1, 2)]
    }

    pub fn outskirts(&self) -> [u8; 10] {
        [(-2, 1), (-1, 2), (2, 2), (3, 1), (-3, 0), (0, 3), (-2, 2), (4, 1), (-4, 0), (2, 3)]
            .map(|(right, up)| self.pixel(right, up))
    }

    /// Whether the twelve nearest pixels are of one colour.
    #[inline(always)]
    pub fn is_calm(&self) -> bool {
        let plain = spread(self.pixel(-1, 0));
        (self.rows[0] ^ plain) >> 48 | part(self.rows[1] ^ plain, 2, 2) | part(self.rows[2] ^ plain, 2, 2) == 0
    }

    /// How many pixels of the upper and of the lower rows do not have `colour`.
    #[inline(always)]
    fn sparse_count(&self, colour: u8) -> u64 {
        let others = |rows: &[u64]| rows.iter().map(|&row| 8 - Canvas::matches(row, colour).count_ones()).sum::<u32>();
        u64::from(others(&self.rows[..4]).min(7) << 3 | others(&self.rows[4..]).min(7))
    }

    /// Hashes of the colours in neighbourhoods of 4, 6, 12, 21, 30, 40 and 56 pixels.
    #[inline(always)]
    pub fn hashes(&self, all: bool) -> [u32; 7] {
        let [r0, r1, r2, r3, r4, r5, r6] = self.rows;
        let four = r0 >> 56 | part(r1, 1, 1) << 8;
        let twelve = hash(hash(3, r0 >> 48 | part(r1, 2, 2) << 16), part(r2, 2, 2));
        let mut hashes =
            [hash(1, four), hash(2, four | (r0 >> 48 & 255) << 32 | part(r2, 0, 0) << 40), twelve, 0, 0, 0, 0];
        if all {
            hashes[3] = hash(hash(hash(twelve, part(r1, 3, 3) | r0 >> 40 << 56), part(r3, 2, 2)), part(r2, 0, 3));
            hashes[4] = hash(hash(hash(hashes[3], r2), r3 ^ r0 >> 32 & 255), r1 >> 56 | part(r4, 1, 1) << 8);
            hashes[5] = hash(hash(hash(hashes[4], r4), r0 >> 16), part(r5, 1, 1));
            hashes[6] = hash(hash(hash(hashes[5], r5), r6), r0);
        }
        hashes
    }

    /// For each row, a byte of which pixels have `colour`.
    #[inline(always)]
    fn pattern(&self, colour: u8, rows: usize) -> u64 {
        (0..rows).fold(0, |pattern, up| pattern | Canvas::matches(self.rows[up], colour) << (8 * up))
    }

    #[inline(always)]
    pub fn light_contexts(&self, hashes: &[u32; 7], candidate: u8, asked: usize) -> [u32; 6] {
        let (pattern, k) = (self.pattern(candidate, 4) as u32, asked.min(3) as u32);
        let name = (u32::from(candidate) + 1).wrapping_mul(0x2545_F491);
        [
            pattern & TEN as u32 | k,
            hashes[0] ^ name,
            hashes[1] ^ name,
            hashes[2] ^ name,
            hash(k, (pattern & TWENTY as u32).into()),
            name ^ ((pattern.count_ones() / 2) << 16 | pattern & FOUR as u32 | k),
        ]
    }

    #[inline(always)]
    pub fn calm_contexts(&self, hashes: &[u32; 7], candidate: u8, twin: &Twin) -> [u32; 6] {
        let guess = u64::from(twin.centre() == candidate) << 8 | twin.grade as u64;
        [
            hash(hashes[3], guess),
            hashes[4],
            hashes[5],
            hashes[6],
            hash(candidate.into(), self.sparse_count(candidate) << 9 | guess),
            guess as u32,
        ]
    }

    #[inline(always)]
    pub fn heavy_contexts(
        &self,
        hashes: &[u32; 7],
        candidate: u8,
        asked: usize,
        twin: &Twin,
    ) -> ([u32; 19], [usize; 3]) {
        let (pattern, k, c) = (self.pattern(candidate, 7), asked.min(3) as u32, u64::from(candidate));
        let coloured = k << 8 | u32::from(candidate);
        let (likely, grade) = (twin.pattern(candidate), twin.grade as u64);
        let agrees = usize::from(twin.centre() == candidate);
        let contexts = [
            hash(hashes[0], c),
            hash(hashes[1], c),
            hash(hashes[2], c),
            hash(hashes[3], c),
            hash(hashes[4], c),
            hash(hashes[5], c),
            hash(hashes[6], c),
            hash(k, pattern & TEN),
            hash(coloured, pattern & 0x00_00_00_08_1C_3E_C0 | 1 << 60),
            hash(k, pattern & 0x00_00_00_1C_3E_7F_E0),
            hash(k, pattern & 0x00_00_1C_3E_7F_7F_F0),
            hash(coloured, pattern & 0x0C_1C_0C_1C_1C_1C_80),
            hash(coloured, pattern & 0x00_00_00_00_18_FF_FF),
            hash(coloured, u64::from((pattern & TWENTY).count_ones()) << 32 | pattern & FOUR),
            hash(coloured, u64::from(pattern.count_ones() / 3) << 32 | pattern & 0x08_1C_C0),
            hash(coloured, self.rows[0] >> 56 | part(self.rows[1], 0, 0) << 8),
            hash(k, (likely & 0x1C_1C_1C_00) << 24 | pattern & FOUR | grade << 56),
            hash(coloured, (likely & 0x08_1C_3E_1C_08) << 24 | pattern & 0x08_1C_C0),
            hash(k, (likely & 0x1C_18_00_00) << 24 | pattern & TEN | (grade / 3) << 56),
        ];
        let eight = nearest_four(pattern)
            | (pattern as usize >> 2 & 16)
            | (pattern as usize >> 14 & 32)
            | (pattern as usize >> 7 & 64)
            | (pattern as usize >> 13 & 128);
        (
            contexts,
            [
                (k as usize) << 4 | usize::from(candidate.min(15)),
                (k as usize * 2 + agrees) * Likeness::GRADES + twin.grade,
                asked.min(1) << 8 | eight,
            ],
        )
    }
}

// Masks over a pattern, with a byte for each row.
const FOUR: u64 = 0x1C_80;
const TEN: u64 = 0x1C_3E_C0;
const TWENTY: u64 = 0x1C_7F_7F_E0;

#[inline(always)]
fn nearest_four(pattern: u64) -> usize {
    (pattern >> 7 & 1 | pattern >> 9 & 14) as usize
}
