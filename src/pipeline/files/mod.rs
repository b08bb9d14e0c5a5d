//! Parts that hold files byte for byte.

mod extract;
mod sidecars;
mod writer;

pub use extract::{apply_stamp, extract, names, pieces};
pub use sidecars::{is_sidecar, renamed};
pub use writer::{Listing, stamp_of, write};

use crate::container::Part;
use crate::error::{Error, Result};
use crate::map::Text;
use serde::{Deserialize, Serialize};

/// The head of a part of files. It is not compressed, so that an archive can read many quickly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Purpose {
    /// What a folder holds, besides any tiles.
    Folder,
    /// The input, which has this name, and its sidecars.
    Whole(Text),
    /// An archived map's sidecars, and the stamps of all its files.
    Archive {
        /// A hash of the names, sizes and times of the source's files.
        state: u128,
        /// The map's name; `.` for a tile folder that is the archive's root.
        name: Text,
        /// GDAL's name of a raster's format.
        format: String,
    },
}

pub fn purpose(part: &Part) -> Result<Purpose> {
    postcard::from_bytes(&part.head).map_err(|_| Error::malformed("description"))
}
