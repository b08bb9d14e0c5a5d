//! Files and folders on disk, to and from the parts that hold them byte for byte.

pub mod carried;
mod extract;
mod listing;
mod sidecars;

pub use extract::extract;
pub use listing::{Listing, TilePatcher};
pub use sidecars::{is_sidecar, renamed};

use mapchain_codec::error::Error;
use std::path::Path;

pub fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(Path::to_owned).unwrap_or_default();
    error.into_io_error().map_or_else(|| Error::input("is a loop of links"), Error::from).in_file(&path)
}
