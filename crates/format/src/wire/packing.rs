//! Descriptions as bytes: Postcard's wire format, compressed by a model that already knows the usual words.

use crate::error::{Error, Result};
use crate::symbols::bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Part of the file format: not one byte of it may change.
pub const PRIMER: &[u8] = include_bytes!("metadata_primer.txt");
const MAX_BYTES: usize = 1 << 28;

pub fn pack(value: &impl Serialize) -> Result<Vec<u8>> {
    let plain = postcard::to_stdvec(value).ok().filter(|plain| plain.len() <= MAX_BYTES);
    Ok(bytes::pack(&plain.ok_or_else(|| Error::input("has more than 256 MiB of metadata"))?, PRIMER))
}

pub fn unpack<T: DeserializeOwned>(packed: &[u8]) -> Result<T> {
    postcard::from_bytes(&bytes::unpack(packed, PRIMER, MAX_BYTES)?).map_err(|_| Error::malformed("metadata"))
}
