//! One block of the general coder: a byte for the method, and what that wrote.

use mapchain_codec::Effort;
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::symbols::bytes;
use mapchain_format::wire::PRIMER;
use ppmd_rust::{Ppmd7Decoder, Ppmd7Encoder};
use std::io::{Read, Write};

const STORED: u8 = 0;
const ZSTD: u8 = 1;
const PPMD: u8 = 2;
const MIXING: u8 = 3;

const PPMD_ORDER: u32 = 6;
const PPMD_MEMORY_PER_BYTE: usize = 16;
const PPMD_MIN_MEMORY: usize = 1 << 20;
const PPMD_MAX_MEMORY: usize = 1 << 26;

/// The mixing coder is the strongest and by far the slowest.
const MAX_MIXED_BYTES: usize = 1 << 16;
const MAX_MIXED_BYTES_BY_DEFAULT: usize = 6 << 10;
const QUICK_LEVEL: i32 = 3;
const MIDDLE_LEVEL: i32 = 12;
const STRONG_LEVEL: i32 = 19;
/// What zstd's quick level leaves above this share of its size is compressed already.
const MAX_WORTHWHILE_SHARE: f64 = 0.985;
/// What it takes below this share is mostly long repeats, which PPMd is slow and weak on.
const MIN_SHARE_FOR_PPMD: f64 = 0.02;
const SAMPLE_BYTES: usize = 1 << 17;
/// zstd's strong level seldom gets below this share of its middle one.
const STRONG_LEVEL_GAIN: f64 = 0.88;

pub fn pack(plain: &[u8], effort: Effort) -> Result<Vec<u8>> {
    let mut best = with_zstd(plain, QUICK_LEVEL)?;
    let share = best.len() as f64 / plain.len() as f64;
    let mut offer = |packed: Vec<u8>| {
        if packed.len() < best.len() {
            best = packed;
        }
        best.len()
    };
    let max_mixed = if effort == Effort::Best { MAX_MIXED_BYTES } else { MAX_MIXED_BYTES_BY_DEFAULT };
    if plain.len() <= max_mixed && effort != Effort::Fast {
        offer(tagged(MIXING, &bytes::pack(plain, PRIMER)));
    } else if share < MAX_WORTHWHILE_SHARE && effort != Effort::Fast {
        let middle = offer(with_zstd(plain, MIDDLE_LEVEL)?);
        let mut size = middle;
        if effort == Effort::Best || share >= MIN_SHARE_FOR_PPMD && suits_ppmd(plain)? {
            size = offer(with_ppmd(plain)?);
        }
        if effort == Effort::Best || size as f64 > STRONG_LEVEL_GAIN * middle as f64 {
            offer(with_zstd(plain, STRONG_LEVEL)?);
        }
    }
    Ok(if best.len() > plain.len() { tagged(STORED, plain) } else { best })
}

/// What zstd's quick level makes of some bytes.
pub fn quick_size(plain: &[u8]) -> Result<usize> {
    Ok(with_zstd(plain, QUICK_LEVEL)?.len())
}

fn tagged(method: u8, packed: &[u8]) -> Vec<u8> {
    [&[method], packed].concat()
}

fn with_zstd(plain: &[u8], level: i32) -> Result<Vec<u8>> {
    let mut compressor = zstd::bulk::Compressor::new(level)?;
    // Even the quick level is to find a repeat anywhere in the block.
    compressor.long_distance_matching(level == QUICK_LEVEL && plain.len() > SAMPLE_BYTES)?;
    Ok(tagged(ZSTD, &compressor.compress(plain)?))
}

/// Whether PPMd beats zstd on a piece from the middle.
fn suits_ppmd(plain: &[u8]) -> Result<bool> {
    if plain.len() <= 2 * SAMPLE_BYTES {
        return Ok(true);
    }
    let sample = &plain[(plain.len() - SAMPLE_BYTES) / 2..][..SAMPLE_BYTES];
    Ok((with_ppmd(sample)?.len() as f64) < STRONG_LEVEL_GAIN.sqrt() * with_zstd(sample, MIDDLE_LEVEL)?.len() as f64)
}

fn ppmd_memory(length: usize) -> u32 {
    (length * PPMD_MEMORY_PER_BYTE).clamp(PPMD_MIN_MEMORY, PPMD_MAX_MEMORY) as u32
}

fn out_of_memory<E>(_: E) -> Error {
    std::io::Error::from(std::io::ErrorKind::OutOfMemory).into()
}

fn with_ppmd(plain: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = Ppmd7Encoder::new(vec![PPMD], PPMD_ORDER, ppmd_memory(plain.len())).map_err(out_of_memory)?;
    encoder.write_all(plain)?;
    Ok(encoder.finish(false)?)
}

/// Undoes [`pack`] for `length` bytes.
pub fn unpack(packed: &[u8], length: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor(packed);
    let method = cursor.byte()?;
    let packed = cursor.rest();
    let plain = match method {
        STORED => packed.to_vec(),
        ZSTD => zstd::bulk::decompress(packed, length).map_err(|_| Error::malformed("zstd frame"))?,
        PPMD => {
            let mut plain = vec![0; length];
            let decoder = Ppmd7Decoder::new(packed, PPMD_ORDER, ppmd_memory(length));
            let is_read = decoder.is_ok_and(|mut decoder| decoder.read_exact(&mut plain).is_ok());
            ensure_valid(is_read, "PPMd stream")?;
            plain
        }
        MIXING => bytes::unpack(packed, PRIMER, length.min(MAX_MIXED_BYTES))?,
        _ => return Err(Error::too_new(format!("the general method {method}"))),
    };
    ensure_valid(plain.len() == length, "block")?;
    Ok(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(count: usize) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(1);
        let row =
            |_| format!("{},{},{:.3}\n", random.u16(..), ["oak", "ash", "birch"][random.usize(..3)], random.f32());
        (0..count).map(row).collect::<String>().into_bytes()
    }

    #[test]
    fn each_kind_of_content_gets_its_method_and_comes_back() {
        let mut noise = vec![0; 50_000];
        fastrand::Rng::with_seed(2).fill(&mut noise);
        let cases = [(noise.repeat(30), ZSTD), (noise, STORED), (words(20_000), PPMD), (words(100), MIXING)];
        for (plain, method) in cases {
            let packed = pack(&plain, Effort::Default).unwrap();
            assert_eq!(packed[0], method);
            assert!(packed.len() <= zstd::bulk::compress(&plain, STRONG_LEVEL).unwrap().len() * 101 / 100);
            assert!(unpack(&packed, plain.len()).unwrap() == plain);
            assert!(!unpack(&packed[..packed.len() / 2], plain.len()).is_ok_and(|cut| cut == plain));
        }
    }
}
