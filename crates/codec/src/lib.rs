//! The coders of [mapchain](https://docs.rs/mapchain): bytes in memory to bytes in memory. Programs should use that
//! crate, since this one's interface changes freely.

// Each module uses only those above it.
pub mod error;
mod parallel;

pub mod entropy;

mod static_tree;
pub mod symbols;

pub mod chain;

pub mod data;
mod options;

pub mod chains;
pub mod raster;
pub mod table;

pub mod tiles;
pub mod vector;

pub mod files;

pub use options::{Effort, Method, Options, Template};
