//! JPEG files through the `lepton_jpeg` crate.

use super::recompress::guarded;
use crate::entropy::wire::Cursor;
use crate::error::{Error, Result, ensure_valid};
use lepton_jpeg::{EnabledFeatures, SingleThreadPool};
use std::io::Read;

/// The length of the compressed header comes after these, and then the header itself.
const FIXED_HEADER_BYTES: usize = 24;
const PARTITION_BYTES: usize = 16;
const TRUNCATION_BYTES: usize = 28;

fn features(max_jpeg_bytes: usize) -> EnabledFeatures {
    EnabledFeatures {
        max_partitions: 1,
        max_processor_threads: 1,
        max_jpeg_file_size: max_jpeg_bytes as u32,
        ..EnabledFeatures::compat_lepton_vector_write()
    }
}

/// The Lepton form of a JPEG file, if it gives the very bytes back.
pub fn encode(jpeg: &[u8], max_jpeg_bytes: usize) -> Option<Vec<u8>> {
    let pool = SingleThreadPool::default();
    let (lepton, _metrics) = guarded(|| lepton_jpeg::encode_lepton_verify(jpeg, &features(max_jpeg_bytes), &pool))?;
    check_lengths(&lepton, max_jpeg_bytes).ok()?;
    Some(lepton)
}

/// Undoes [`encode`].
pub fn decode(mut lepton: &[u8], max_jpeg_bytes: usize) -> Result<Vec<u8>> {
    check_lengths(lepton, max_jpeg_bytes).map_err(|_| Error::malformed("JPEG"))?;
    let pool = SingleThreadPool::default();
    let mut jpeg = Vec::new();
    guarded(|| lepton_jpeg::decode_lepton(&mut lepton, &mut jpeg, &features(max_jpeg_bytes), &pool))
        .ok_or_else(|| Error::malformed("JPEG"))?;
    Ok(jpeg)
}

/// Checks that each field of the header is as long as it says, since the crate allocates that much before it reads.
fn check_lengths(lepton: &[u8], max_jpeg_bytes: usize) -> Result<()> {
    let length = |cursor: &mut Cursor| cursor.array().map(|bytes| u32::from_le_bytes(bytes) as usize);
    let mut file = Cursor(lepton);
    file.take(FIXED_HEADER_BYTES)?;
    let compressed_bytes = length(&mut file)?;
    let decoder = flate2::bufread::ZlibDecoder::new(file.take(compressed_bytes)?);
    // It holds the file's own headers and trailer, and four bytes for each scan.
    let limit = 2 * max_jpeg_bytes;
    let mut header = Vec::new();
    decoder.take(limit as u64).read_to_end(&mut header)?;
    ensure_valid(header.len() < limit, "JPEG")?;

    let mut header = Cursor(&header);
    while !header.is_empty() {
        let field_bytes = match &header.array()? {
            b"HDR" | b"FRS" | b"GRB" => length(&mut header)?,
            b"CRS" => length(&mut header)?.saturating_mul(size_of::<u32>()),
            b"P0D" => 1,
            b"EEE" => TRUNCATION_BYTES,
            &[b'H', b'H', partitions] => usize::from(partitions) * PARTITION_BYTES,
            _ => return Err(Error::malformed("JPEG")),
        };
        header.take(field_bytes)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::testing::{random_jpeg, zlib};
    use super::*;

    const LIMIT: usize = 1 << 20;

    #[test]
    fn a_file_comes_back_with_whatever_follows_it() {
        let jpeg = random_jpeg(&mut fastrand::Rng::with_seed(1));
        for file in [jpeg.clone(), [&jpeg[..], b"a trailer"].concat()] {
            assert_eq!(decode(&encode(&file, LIMIT).unwrap(), LIMIT).unwrap(), file);
        }
    }

    #[test]
    fn a_field_that_claims_more_bytes_than_follow_is_refused() {
        let with_header = |header: &[u8]| {
            let compressed = zlib(header);
            [&[0; FIXED_HEADER_BYTES][..], &(compressed.len() as u32).to_le_bytes(), &compressed].concat()
        };
        for field in [b"HDR", b"FRS", b"GRB", b"CRS"] {
            let header = |length: u32| [&b"HDR\0\0\0\0"[..], field, &length.to_le_bytes()].concat();
            assert!(check_lengths(&with_header(&header(0)), LIMIT).is_ok());
            assert!(check_lengths(&with_header(&header(u32::MAX)), LIMIT).is_err());
        }
    }
}
