//! The CRC-32 of a file whose bytes come in any order.

use crate::stream::StreamReader;
use crc32fast::Hasher;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use std::collections::BTreeMap;
use std::io::BufRead;

/// The runs of bytes that have come, by their start. Those that touch are joined.
#[derive(Default)]
pub struct Checksum(BTreeMap<u64, Run>);

struct Run {
    end: u64,
    hasher: Hasher,
}

impl Checksum {
    pub fn of(file: &dyn Storage) -> Result<[u8; 4]> {
        let mut reader = StreamReader::new(file)?;
        let mut hasher = Hasher::new();
        while !reader.is_empty() {
            let bytes = reader.fill_buf()?;
            let length = bytes.len();
            hasher.update(bytes);
            reader.consume(length);
        }
        Ok(hasher.finalize().to_le_bytes())
    }

    /// No byte may come twice.
    pub fn add(&mut self, offset: u64, bytes: &[u8]) {
        let end = offset + bytes.len() as u64;
        let after = self.0.remove(&end);
        let before = self.0.range(..offset).next_back().filter(|(_, run)| run.end == offset);
        let start = before.map_or(offset, |(&start, _)| start);
        let run = self.0.entry(start).or_insert_with(|| Run { end, hasher: Hasher::new() });
        run.hasher.update(bytes);
        run.end = end;
        if let Some(after) = after {
            run.hasher.combine(&after.hasher);
            run.end = after.end;
        }
    }

    /// All bytes must have come.
    pub fn finish(self) -> [u8; 4] {
        self.0.into_values().next().map_or(0, |run| run.hasher.finalize()).to_le_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_of_the_pieces_does_not_matter() {
        let mut random = fastrand::Rng::with_seed(1);
        let file: Vec<u8> = (0..1000).map(|_| random.u8(..)).collect();
        let mut pieces: Vec<(usize, &[u8])> = file.chunks(37).enumerate().collect();
        for _ in 0..50 {
            random.shuffle(&mut pieces);
            let mut checksum = Checksum::default();
            for &(number, piece) in &pieces {
                checksum.add(37 * number as u64, piece);
            }
            assert_eq!(checksum.finish(), crc32fast::hash(&file).to_le_bytes());
        }
    }
}
