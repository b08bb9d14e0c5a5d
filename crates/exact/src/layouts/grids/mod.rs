//! Rasters in formats other than TIFF.

mod bits;
mod image;
mod pieces;
mod rows;

mod ascii;
mod bsb;
mod hfa;
mod png;
mod raw;

#[cfg(test)]
pub(super) mod testing;

use crate::layout::Layout;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;

/// Raw grids come last, since they have no signature.
pub const LAYOUTS: &[&dyn Layout] = &[&png::Png, &hfa::Hfa, &bsb::Bsb, &ascii::AsciiGrid, &raw::RawGrid];

/// As many of the `length` bytes at `offset` as the file has.
pub(super) fn read_up_to(file: &dyn Storage, offset: u64, length: usize) -> Result<Vec<u8>> {
    match file.size()?.saturating_sub(offset).min(length as u64) {
        0 => Ok(Vec::new()),
        available => file.read(offset, available as usize),
    }
}

/// The error that had to pass for an I/O error, on its way through a `Read` or a `Write`.
pub(super) fn original_error(error: Error) -> Error {
    let original = error.io_error().and_then(|io_error| io_error.get_ref()?.downcast_ref::<Error>());
    original.cloned().unwrap_or(error)
}
