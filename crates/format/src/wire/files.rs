//! The head of a part of files.

use super::packing::read_plain;
use super::record::{Record, record};
use super::{Budget, Head};
use crate::map::Text;
use crate::map::files::{ArchiveEntry, Purpose};
use mapchain_codec::error::{Error, Result};

/// It is not compressed, so that an archive can read many quickly.
impl Head for Purpose {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(&PurposeRecord::of(self)).map_err(|_| Error::malformed("description"))
    }

    fn read(bytes: &[u8], budget: Budget) -> Result<Self> {
        read_plain::<PurposeRecord>(bytes, budget)
    }
}

record! {
    enum PurposeRecord for Purpose {
        Folder,
        Whole(name: Text),
        Archive(entry: ArchiveEntryRecord),
    }
}

record! {
    struct ArchiveEntryRecord for ArchiveEntry {
        state: u128,
        name: Text,
        format: String,
    }
}
