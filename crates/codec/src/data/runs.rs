//! Runs of equal pixels.

use crate::entropy::simd::Simd;

/// Calls `found(start, length)` for each run of equal pixels of `size` bytes in a row, until it returns `None`.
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
        let same_bytes = if rest.get(size) == rest.first() { simd.common_prefix(rest, &rest[size..]) } else { 0 };
        // The commonest size is spared the division.
        let repeats = if size == 1 { same_bytes } else { same_bytes / size };
        let length = 1 + repeats;
        found(start, length)?;
        start += length;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_the_groups_of_equal_pixels_at_any_pixel_size() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in 1..=16 {
            let row: Vec<u8> = (0..400 * size).map(|_| u8::from(random.u8(..40) == 0)).collect();
            let mut lengths = Vec::new();
            for_each_run(&row, size, Simd::detect(), |start, length| {
                assert_eq!(start, lengths.iter().sum());
                lengths.push(length);
                Some(())
            });
            let pixels: Vec<&[u8]> = row.chunks(size).collect();
            assert_eq!(lengths, pixels.chunk_by(|a, b| a == b).map(<[_]>::len).collect::<Vec<_>>());
        }
    }
}
