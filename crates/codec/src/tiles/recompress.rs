//! Lossless recompression by other crates: JPEG by Lepton, and DEFLATE by preflate, which gives a stream's content
//! and the corrections that it takes to repeat the encoder's choices. Either may decline a file.

use super::item::MAX_ITEM_BYTES;
use super::lepton;
use crate::error::{Error, Result};
use preflate_rs::PreflateConfig;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The most that a DEFLATE stream may unpack to: a picture as large as an item, with a filter type before each row.
const MAX_CONTENT_BYTES: usize = MAX_ITEM_BYTES + (1 << 16);

/// Runs another crate's coder, which is not written for input that it cannot trust.
pub(super) fn guarded<T, E>(run: impl FnOnce() -> std::result::Result<T, E>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(run)).ok()?.ok()
}

/// A DEFLATE stream taken apart.
pub struct Inflated {
    pub content: Vec<u8>,
    pub corrections: Vec<u8>,
    /// The length of the stream itself.
    pub stream_bytes: usize,
}

/// Takes apart the DEFLATE stream at the front of `bytes`. The caller must check that it can be made again.
pub fn inflate(bytes: &[u8]) -> Option<Inflated> {
    let config =
        PreflateConfig { plain_text_limit: MAX_CONTENT_BYTES, verify_compression: false, ..PreflateConfig::default() };
    let (stream, content) = guarded(|| preflate_rs::preflate_whole_deflate_stream(bytes, &config))?;
    Some(Inflated {
        content: content.text().to_vec(),
        corrections: stream.corrections,
        stream_bytes: stream.compressed_size,
    })
}

/// Undoes [`inflate`].
pub fn recreate_deflate(content: &[u8], corrections: &[u8]) -> Result<Vec<u8>> {
    guarded(|| preflate_rs::recreate_whole_deflate_stream(content, corrections))
        .ok_or_else(|| Error::malformed("DEFLATE stream"))
}

/// A gzip file taken apart.
pub struct GzipPieces<'a> {
    pub header: &'a [u8],
    pub stream: Inflated,
    /// The checksum, the size, and any further members.
    pub trailer: &'a [u8],
}

/// The pieces of a gzip file, if they give its very bytes back.
pub fn split_gzip(file: &[u8]) -> Option<GzipPieces<'_>> {
    let decoder = flate2::bufread::GzDecoder::new(file);
    decoder.header()?;
    let (header, body) = file.split_at(file.len() - decoder.into_inner().len());
    let stream = inflate(body)?;
    let (original, trailer) = body.split_at_checked(stream.stream_bytes)?;
    let recreated = recreate_deflate(&stream.content, &stream.corrections).ok()?;
    (recreated == original).then_some(GzipPieces { header, stream, trailer })
}

/// The Lepton form of a JPEG file, if it gives the very bytes back and is smaller.
pub fn jpeg_to_lepton(jpeg: &[u8]) -> Option<Vec<u8>> {
    lepton::encode(jpeg, MAX_ITEM_BYTES).filter(|lepton| lepton.len() < jpeg.len())
}

pub fn lepton_to_jpeg(stored: &[u8]) -> Result<Vec<u8>> {
    lepton::decode(stored, MAX_ITEM_BYTES)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{GZIP_CONTENT, GZIP_FILE, random_jpeg};
    use super::*;

    #[test]
    fn a_gzip_file_gives_its_content_and_comes_back_with_what_follows_it() {
        let file = GZIP_FILE.repeat(2);
        let GzipPieces { header, stream, trailer } = split_gzip(&file).unwrap();
        assert_eq!(stream.content, GZIP_CONTENT);
        assert_eq!([header, &recreate_deflate(&stream.content, &stream.corrections).unwrap(), trailer].concat(), file);
    }

    #[test]
    fn a_jpeg_file_comes_back_byte_for_byte() {
        let jpeg = random_jpeg(&mut fastrand::Rng::with_seed(1));
        assert_eq!(lepton_to_jpeg(&jpeg_to_lepton(&jpeg).unwrap()).unwrap(), jpeg);
    }

    #[test]
    fn files_that_only_start_well_are_declined() {
        assert!(split_gzip(b"\x1F\x8B").is_none());
        assert!(split_gzip(&GZIP_FILE[..25]).is_none());
        assert!(jpeg_to_lepton(b"\xFF\xD8\xFF\xE0 no picture").is_none());
        assert!(lepton_to_jpeg(b"no Lepton").is_err());
    }
}
