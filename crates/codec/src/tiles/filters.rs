//! PNG's five row filters. Only applying them is here, since the `png` crate undoes them.

use std::ops::RangeInclusive;

pub const NONE: u8 = 0;
const SUB: u8 = 1;
const UP: u8 = 2;
const AVERAGE: u8 = 3;
pub const PAETH: u8 = 4;

/// Each row behind the type of its filter. Of the types that `allowed` gives for a row's number, it gets the one whose
/// output changes least often from byte to byte.
pub fn filter_rows(
    rows: &[u8],
    row_bytes: usize,
    pixel_bytes: usize,
    allowed: impl Fn(usize) -> RangeInclusive<u8>,
) -> Vec<u8> {
    let changes = |line: &Vec<u8>| line.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let blank = vec![0; row_bytes];
    let mut above = blank.as_slice();
    let mut out = Vec::new();
    for (y, row) in rows.chunks(row_bytes).enumerate() {
        let candidates = allowed(y).map(|filter| filter_row(filter, row, above, pixel_bytes));
        out.extend(candidates.min_by_key(changes).unwrap_or_default());
        above = row;
    }
    out
}

fn filter_row(filter: u8, row: &[u8], above: &[u8], pixel_bytes: usize) -> Vec<u8> {
    let left = |row: &[u8], i: usize| if i < pixel_bytes { 0 } else { row[i - pixel_bytes] };
    let residual = |i: usize| row[i].wrapping_sub(predict(filter, left(row, i), above[i], left(above, i)));
    std::iter::once(filter).chain((0..row.len()).map(residual)).collect()
}

#[inline(always)]
fn predict(filter: u8, left: u8, above: u8, corner: u8) -> u8 {
    match filter {
        SUB => left,
        UP => above,
        AVERAGE => left.midpoint(above),
        PAETH => {
            let gradient = i32::from(left) + i32::from(above) - i32::from(corner);
            [left, above, corner].into_iter().min_by_key(|&near| (gradient - i32::from(near)).abs()).unwrap_or(0)
        }
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{ihdr, pixels_of, png_of_chunks, zlib};
    use super::*;

    #[test]
    fn the_png_crate_undoes_every_filter() {
        let mut random = fastrand::Rng::with_seed(1);
        // Few values, so that the Paeth predictor meets ties.
        let rows: Vec<u8> = (0..20 * 20 * 3).map(|_| random.choice([0, 1, 2, 3, 254, 255]).unwrap()).collect();
        for filter in NONE..=PAETH {
            let filtered = filter_rows(&rows, 60, 3, |_| filter..=filter);
            assert!(filtered.iter().step_by(61).all(|&written| written == filter));
            let file = png_of_chunks(&[(b"IHDR", &ihdr((2, 8), [20, 20])), (b"IDAT", &zlib(&filtered))]);
            assert_eq!(pixels_of(&file), rows);
        }
    }

    #[test]
    fn each_row_gets_the_filter_that_leaves_it_flattest() {
        let rows = [[3, 6, 9, 12], [90, 7, 50, 1], [90, 7, 50, 1]];
        let filtered = filter_rows(rows.as_flattened(), 4, 1, |_| NONE..=PAETH);
        assert_eq!(filtered[..5], [SUB, 3, 3, 3, 3]);
        assert_eq!(filtered[10..], [UP, 0, 0, 0, 0]);
    }
}
