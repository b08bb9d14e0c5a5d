//! Runs of equal pixels.

use crate::entropy::simd::Simd;

/// Calls `found(start, length)` for each run of equal pixels in a row, until it returns `None`.
#[inline(always)]
pub fn for_each_run(
    row: &[u8],
    size: usize,
    simd: Simd,
    mut found: impl FnMut(usize, usize) -> Option<()>,
) -> Option<()> {
    let mut start = 0;
    while start * size < row.len() {
        let rest = &row[start * size..];
        // A run of pixels of any size matches itself shifted by one pixel.
        let same = if rest.get(size) == rest.first() { simd.common_prefix(rest, &rest[size..]) } else { 0 };
        let length = 1 + if size == 1 { same } else { same / size };
        found(start, length)?;
        start += length;
    }
    Some(())
}
