//! The causal neighbourhood of a pixel, packed eight indices to a word so that a row is compared at once.

use crate::chain::Canvas;
use crate::entropy::hash;

/// The rows of a neighbourhood: the pixel's own, and six above it.
pub const ROWS: usize = 7;
/// The pixels in a window. The leftmost is in the lowest byte.
pub const WINDOW_PIXELS: usize = 8;
/// A window of another row starts this far left of the pixel's column.
pub const WINDOW_LEFT: usize = 3;

/// A window of one colour.
#[inline(always)]
pub fn splat(colour: u8) -> u64 {
    u64::from(colour) * 0x0101_0101_0101_0101
}

/// The rightmost pixel of a window.
#[inline(always)]
pub fn last_pixel(window: u64) -> u8 {
    (window >> 56) as u8
}

/// The part of a window above that reaches from `left` pixels left of the column to `right` pixels right of it.
#[inline(always)]
pub const fn columns(window: u64, left: usize, right: usize) -> u64 {
    let count = left + 1 + right;
    window >> (8 * (WINDOW_LEFT - left)) & (u64::MAX >> (8 * (WINDOW_PIXELS - count)))
}

/// Hashes of the colours in ever larger templates, of about 4, 6, 12, 21, 30, 40 and 56 pixels.
pub type TemplateHashes = [u32; 7];

pub struct Neighbourhood {
    /// A window for each row, upwards. That of row 0 ends just left of the pixel.
    pub rows: [u64; ROWS],
}

impl Neighbourhood {
    /// `west` is the window of row 0. Rows beyond `rows_above` are left as zeros.
    #[inline(always)]
    pub fn new(canvas: &Canvas, position: usize, west: u64, rows_above: usize) -> Self {
        let row =
            |up: usize| if up <= rows_above { canvas.window(position - up * canvas.stride - WINDOW_LEFT) } else { 0 };
        Self { rows: [west, row(1), row(2), row(3), row(4), row(5), row(6)] }
    }

    #[inline(always)]
    fn pixel(&self, right: i32, up: usize) -> u8 {
        let own_column = if up == 0 { WINDOW_PIXELS } else { WINDOW_LEFT };
        (self.rows[up] >> (8 * (own_column as i32 + right))) as u8
    }

    /// The colours to ask about, in order.
    #[inline(always)]
    pub fn candidates(&self) -> [u8; 8] {
        // Spelt out, since `map` on an array is not inlined here.
        let at = |right, up| self.pixel(right, up);
        [at(-1, 0), at(0, 1), at(1, 1), at(-1, 1), at(-2, 0), at(0, 2), at(2, 1), at(1, 2)]
    }

    /// The colours just beyond the candidates, which an escape tries first.
    #[inline]
    pub fn escape_candidates(&self) -> [u8; 10] {
        [(-2, 1), (-1, 2), (2, 2), (3, 1), (-3, 0), (0, 3), (-2, 2), (4, 1), (-4, 0), (2, 3)]
            .map(|(right, up)| self.pixel(right, up))
    }

    /// Whether the twelve nearest pixels are of one colour.
    #[inline(always)]
    pub fn is_uniform(&self) -> bool {
        let flat = splat(self.pixel(-1, 0));
        let differences_west = (self.rows[0] ^ flat) >> 48;
        let differences_above = columns(self.rows[1] ^ flat, 2, 2) | columns(self.rows[2] ^ flat, 2, 2);
        differences_west | differences_above == 0
    }

    /// How many pixels of the four near rows, and of the far rows, do not have `colour`: three bits for each.
    #[inline(always)]
    pub fn mismatch_counts(&self, colour: u8) -> u64 {
        let mismatches =
            |rows: &[u64]| rows.iter().map(|&row| 8 - Canvas::matches(row, colour).count_ones()).sum::<u32>();
        let near = mismatches(&self.rows[..4]).min(7);
        let far = mismatches(&self.rows[4..]).min(7);
        u64::from(near << 3 | far)
    }

    /// Without `with_large`, only the first three hashes are worked out.
    #[inline(always)]
    pub fn hashes(&self, with_large: bool) -> TemplateHashes {
        let [r0, r1, r2, r3, r4, r5, r6] = self.rows;
        let four_pixels = r0 >> 56 | columns(r1, 1, 1) << 8;
        let six_pixels = four_pixels | (r0 >> 48 & 255) << 32 | columns(r2, 0, 0) << 40;
        let mut hashes = [0; 7];
        hashes[0] = hash(1, four_pixels);
        hashes[1] = hash(2, six_pixels);
        hashes[2] = hash_words(3, [r0 >> 48 | columns(r1, 2, 2) << 16, columns(r2, 2, 2)]);
        if with_large {
            hashes[3] =
                hash_words(hashes[2], [columns(r1, 3, 3) | r0 >> 40 << 56, columns(r3, 2, 2), columns(r2, 0, 3)]);
            hashes[4] = hash_words(hashes[3], [r2, r3 ^ (r0 >> 32 & 255), r1 >> 56 | columns(r4, 1, 1) << 8]);
            hashes[5] = hash_words(hashes[4], [r4, r0 >> 16, columns(r5, 1, 1)]);
            hashes[6] = hash_words(hashes[5], [r5, r6, r0]);
        }
        hashes
    }

    /// For each of the first `rows` rows, a byte with a bit for each pixel that has `colour`.
    #[inline(always)]
    pub fn pattern(&self, colour: u8, rows: usize) -> u64 {
        (0..rows).fold(0, |pattern, up| pattern | Canvas::matches(self.rows[up], colour) << (8 * up))
    }
}

/// Folds each of `words` into `context` in turn.
#[inline(always)]
pub fn hash_words<const N: usize>(mut context: u32, words: [u64; N]) -> u32 {
    for word in &words {
        context = hash(context, *word);
    }
    context
}
