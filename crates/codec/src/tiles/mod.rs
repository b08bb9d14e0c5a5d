//! Tile sets: groups of distinct tiles, and lists that say which tile lies at each address.

mod addresses;
pub mod bundle;
mod palette_order;
pub mod patch;
mod picture;
mod sheets;

pub use addresses::{Entry, MAX_ENTRIES, decode_entries, encode_entries};
pub use picture::Picture;

/// A pyramid, a zoom level and a place, in the order that entries have.
pub type Position = (u32, u8, u64);
