//! What the block models code: samples, geometries, field values and tile addresses.

mod address;
mod bounds;
mod feature;
pub mod geometry;
mod runs;
mod sample;
mod stack;
mod tile_format;
mod wkb;

pub use address::{Address, Scheme};
pub use feature::{Feature, Value};
pub use runs::for_each_run;
pub use sample::{Component, NumberKind, SampleType};
pub use stack::Stack;
pub use tile_format::TileFormat;

/// Text as its source holds it, which need not be UTF-8.
pub type Text = Vec<u8>;
