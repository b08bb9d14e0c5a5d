//! Heads as bytes: their records, compressed by a model that already knows the usual words.

use super::reader::{Budget, Reader};
use super::record::Record;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::symbols::bytes;

/// Part of the file format: not one byte of it may change.
pub const PRIMER: &[u8] = include_bytes!("metadata_primer.txt");
const MAX_BYTES: usize = 1 << 28;

/// What describes a part.
pub trait Head: Sized {
    fn to_bytes(&self) -> Result<Vec<u8>>;
    fn read(bytes: &[u8], budget: Budget) -> Result<Self>;
}

pub(super) fn pack<R: Record>(value: &R::Value) -> Result<Vec<u8>> {
    let plain = postcard::to_stdvec(&R::of(value)).ok().filter(|plain| plain.len() <= MAX_BYTES);
    let plain = plain.ok_or_else(|| Error::input("has more than 256 MiB of metadata"))?;
    let packed = bytes::pack(&plain, PRIMER);
    read_plain::<R>(&plain, Budget::whole(&packed))
        .map_err(|_| Error::input("has more than 128 MiB of metadata that only repeats itself"))?;
    Ok(packed)
}

pub(super) fn unpack<R: Record>(packed: &[u8], budget: Budget) -> Result<R::Value> {
    R::read(&mut Reader::new(&mut bytes::Unpacker::new(packed, PRIMER, MAX_BYTES)?, budget))
}

pub(super) fn read_plain<R: Record>(plain: &[u8], budget: Budget) -> Result<R::Value> {
    R::read(&mut Reader::new(&mut plain.iter().copied(), budget))
}

/// Makes a type a head that is stored as a compressed record.
macro_rules! packed_head {
    ($value:ty as $record:ty) => {
        impl $crate::wire::Head for $value {
            fn to_bytes(&self) -> mapchain_codec::error::Result<Vec<u8>> {
                $crate::wire::packing::pack::<$record>(self)
            }
            fn read(bytes: &[u8], budget: $crate::wire::Budget) -> mapchain_codec::error::Result<Self> {
                $crate::wire::packing::unpack::<$record>(bytes, budget)
            }
        }
    };
}

pub(super) use packed_head;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::Text;
    use mapchain_codec::entropy::wire::Put;

    type Mixed = (Vec<(Option<i16>, [f64; 2])>, ((u128, i64), (bool, String)));

    #[test]
    fn what_postcard_writes_is_read_and_no_start_of_it_is() {
        let value: Mixed =
            (vec![(None, [0.5, -3e300]), (Some(i16::MIN), [0.0; 2])], ((u128::MAX, i64::MIN), (true, "ж".into())));
        let plain = postcard::to_stdvec(&value).unwrap();
        assert_eq!(read_plain::<Mixed>(&plain, Budget::whole(&plain)).unwrap(), value);
        assert!((0..plain.len()).all(|end| read_plain::<Mixed>(&plain[..end], Budget::whole(&plain)).is_err()));
    }

    #[test]
    fn a_list_that_would_take_gibibytes_is_refused_at_its_length() {
        let mut plain = Vec::new();
        plain.put_varint(1 << 27);
        let mut bytes = plain.iter().copied().chain(std::iter::repeat_with(|| unreachable!()));
        let error = Vec::<Text>::read(&mut Reader::new(&mut bytes, Budget::whole(&[0; 100_000]))).unwrap_err();
        assert!(error.to_string().contains("declares more metadata"));
    }

    #[test]
    fn the_heads_of_a_file_share_one_budget() {
        let packed = pack::<Vec<Text>>(&vec![Vec::new(); 50_000]).unwrap();
        let among = |heads: u64| unpack::<Vec<Text>>(&packed, Budget::share(packed.len(), heads * packed.len() as u64));
        assert_eq!(among(10).unwrap().len(), 50_000);
        assert!(among(1000).is_err());
    }
}
