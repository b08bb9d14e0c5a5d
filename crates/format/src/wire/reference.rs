//! The head of a reference.

use super::Head;
use super::record::{Record, record};
use crate::map::Text;
use crate::map::files::Reference;
use mapchain_codec::error::{Error, Result};

impl Head for Reference {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(&ReferenceRecord::of(self)).map_err(|_| Error::malformed("reference"))
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map(ReferenceRecord::into_value).map_err(|_| Error::malformed("reference"))
    }
}

record! {
    struct ReferenceRecord for Reference {
        content: [u8; 16],
        places: Vec<Text>,
    }
}
