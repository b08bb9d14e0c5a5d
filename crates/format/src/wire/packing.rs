//! Heads as bytes: their records, compressed by a model that already knows the usual words.

use super::record::Record;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::symbols::bytes;

/// Part of the file format: not one byte of it may change.
pub const PRIMER: &[u8] = include_bytes!("metadata_primer.txt");
const MAX_BYTES: usize = 1 << 28;

/// What describes a part.
pub trait Head: Sized {
    fn to_bytes(&self) -> Result<Vec<u8>>;
    fn from_bytes(bytes: &[u8]) -> Result<Self>;
}

pub(super) fn pack<R: Record>(value: &R::Value) -> Result<Vec<u8>> {
    match postcard::to_stdvec(&R::of(value)) {
        Ok(plain) if plain.len() <= MAX_BYTES => Ok(bytes::pack(&plain, PRIMER)),
        _ => Err(Error::input("has more than 256 MiB of metadata")),
    }
}

pub(super) fn unpack<R: Record>(packed: &[u8]) -> Result<R::Value> {
    let plain = bytes::unpack(packed, PRIMER, MAX_BYTES)?;
    postcard::from_bytes(&plain).map(R::into_value).map_err(|_| Error::malformed("metadata"))
}

/// Makes a type a head that is stored as a compressed record.
macro_rules! packed_head {
    ($value:ty as $record:ty) => {
        impl $crate::wire::Head for $value {
            fn to_bytes(&self) -> mapchain_codec::error::Result<Vec<u8>> {
                $crate::wire::packing::pack::<$record>(self)
            }
            fn from_bytes(bytes: &[u8]) -> mapchain_codec::error::Result<Self> {
                $crate::wire::packing::unpack::<$record>(bytes)
            }
        }
    };
}

pub(super) use packed_head;
