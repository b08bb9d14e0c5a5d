//! Compressed bytes taken apart so that they can be made again.

pub mod bits;
pub mod deflate;
pub mod fax;
mod fax_codes;
pub mod jpeg;
pub mod lzw;
pub mod packbits;
pub mod zstandard;

#[cfg(test)]
pub(crate) mod testing {
    /// Runs, repeats and noise, so that a compressor's settings show in what it writes.
    pub fn content(seed: u64, length: usize) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = vec![0; 8];
        while bytes.len() < length {
            match random.u8(..4) {
                0 => bytes.resize(bytes.len() + random.usize(1..30), random.u8(..8)),
                1 => {
                    let start = bytes.len() - random.usize(8..=bytes.len().min(40_000));
                    bytes.extend_from_within(start..bytes.len().min(start + random.usize(3..60)));
                }
                _ => bytes.extend((0..random.usize(..6)).map(|_| random.u8(..16))),
            }
        }
        bytes.truncate(length);
        bytes
    }
}
