//! Tile sets: bundles of distinct tiles, and lists that say which tile lies at each address. `docs/format/tiles.md`
//! is the specification.

mod addresses;
pub mod bundle;
mod filters;
mod item;
pub mod lepton;
mod palette;
mod palette_order;
pub mod patch;
mod picture;
mod recompress;
mod records;
mod sheets;
#[cfg(test)]
mod testing;

pub use addresses::{Entry, MAX_ENTRIES, decode_entries, encode_entries};
pub use picture::Picture;

/// A pyramid, a zoom level and a place, in the order that entries have.
pub type Position = (u32, u8, u64);
