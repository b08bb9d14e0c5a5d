//! Tile sets, and the databases that hold them.

mod database;
pub mod output;
mod reader;
mod writer;

pub use database::DatabaseReader;
pub use reader::TileReader;
pub use writer::{Anchored, write, write_for_patch};
