//! JPEG streams as Lepton, including the abbreviated ones whose tables are kept elsewhere.

use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::lepton;

pub const MAX_JPEG_BYTES: usize = 64 << 20;
const START_OF_IMAGE: &[u8] = &[0xFF, 0xD8];
const END_OF_IMAGE: &[u8] = &[0xFF, 0xD9];

/// The segments of a stream of tables only, or none if it is no such stream.
fn segments(tables: &[u8]) -> &[u8] {
    tables.strip_prefix(START_OF_IMAGE).and_then(|rest| rest.strip_suffix(END_OF_IMAGE)).unwrap_or_default()
}

/// The Lepton form of `jpeg` with `tables` spliced in, if it gives the very bytes back and is smaller.
pub fn to_lepton(jpeg: &[u8], tables: &[u8]) -> Option<Vec<u8>> {
    let whole = [START_OF_IMAGE, segments(tables), jpeg.strip_prefix(START_OF_IMAGE)?].concat();
    lepton::encode(&whole, MAX_JPEG_BYTES).filter(|lepton| lepton.len() < jpeg.len())
}

/// Undoes [`to_lepton`].
pub fn from_lepton(stored: &[u8], tables: &[u8]) -> Result<Vec<u8>> {
    let whole = lepton::decode(stored, MAX_JPEG_BYTES)?;
    let rest = whole.get(START_OF_IMAGE.len() + segments(tables).len()..).ok_or_else(|| Error::malformed("JPEG"))?;
    Ok([START_OF_IMAGE, rest].concat())
}
