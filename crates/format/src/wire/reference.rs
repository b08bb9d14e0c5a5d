//! The head of a reference.

use super::packing::read_plain;
use super::record::{Record, record};
use super::{Budget, Head};
use crate::map::Text;
use crate::map::files::Reference;
use mapchain_codec::error::{Error, Result};

impl Head for Reference {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(&ReferenceRecord::of(self)).map_err(|_| Error::malformed("reference"))
    }

    fn read(bytes: &[u8], budget: Budget) -> Result<Self> {
        read_plain::<ReferenceRecord>(bytes, budget)
    }
}

record! {
    struct ReferenceRecord for Reference {
        content: [u8; 16],
        places: Vec<Text>,
    }
}
