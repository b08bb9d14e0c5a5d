//! JPEG streams as Lepton, including the abbreviated ones whose tables are kept elsewhere.

use super::guarded;
use lepton_jpeg::{EnabledFeatures, SingleThreadPool};
use mapchain_codec::error::{Error, Result};

pub const MAX_JPEG_BYTES: usize = 64 << 20;
const START_OF_IMAGE: &[u8] = &[0xFF, 0xD8];
const END_OF_IMAGE: &[u8] = &[0xFF, 0xD9];

fn features() -> EnabledFeatures {
    EnabledFeatures {
        max_partitions: 1,
        max_processor_threads: 1,
        max_jpeg_file_size: MAX_JPEG_BYTES as u32,
        ..EnabledFeatures::compat_lepton_vector_write()
    }
}

/// The segments of a stream of tables only, or none if it is no such stream.
fn segments(tables: &[u8]) -> &[u8] {
    tables.strip_prefix(START_OF_IMAGE).and_then(|rest| rest.strip_suffix(END_OF_IMAGE)).unwrap_or_default()
}

/// The Lepton form of `jpeg` with `tables` spliced in, if it gives the very bytes back and is smaller.
pub fn to_lepton(jpeg: &[u8], tables: &[u8]) -> Option<Vec<u8>> {
    let whole = [START_OF_IMAGE, segments(tables), jpeg.strip_prefix(START_OF_IMAGE)?].concat();
    let (lepton, _) = guarded(|| lepton_jpeg::encode_lepton_verify(&whole, &features(), &SingleThreadPool::default()))?;
    (lepton.len() < jpeg.len()).then_some(lepton)
}

/// Undoes [`to_lepton`].
pub fn from_lepton(mut lepton: &[u8], tables: &[u8]) -> Result<Vec<u8>> {
    let mut whole = Vec::new();
    guarded(|| lepton_jpeg::decode_lepton(&mut lepton, &mut whole, &features(), &SingleThreadPool::default()))
        .and_then(|_| whole.get(START_OF_IMAGE.len() + segments(tables).len()..))
        .map(|rest| [START_OF_IMAGE, rest].concat())
        .ok_or_else(|| Error::malformed("JPEG"))
}
