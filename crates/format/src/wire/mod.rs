//! The records that heads and keys are stored as, in Postcard's wire format.
//!
//! The order and the types of the fields and variants here are part of the file format, and never change. The types
//! in [`map`](crate::map) may: each record names every field of its type, so a new field does not compile until it has
//! been given a place.

mod database;
mod description;
mod files;
mod origin;
mod packing;
mod raster;
mod reader;
mod record;
mod reference;
mod tiles;
mod vector;

pub use packing::{Head, PRIMER};
pub use raster::OverviewHead;
pub use reader::Budget;
pub use tiles::TileKey;
pub use vector::GroupKey;
