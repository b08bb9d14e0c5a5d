//! The `.mapc` file of [mapchain](https://docs.rs/mapchain): its container, and a reader and a writer for each part.
//! It reads through [`Storage`] and writes to any `Write`, so it needs no operating system. Programs should use the
//! `mapchain` crate, since this one's interface changes freely.

// Each module uses only those above it.
pub mod observer;
pub mod parallel;
mod storage;
pub mod wording;

pub mod container;
pub mod map;

pub mod wire;

pub mod chains;
pub mod database;
pub mod files;
pub mod origin;
pub mod raster;
pub mod tiles;
pub mod vector;

pub mod archive;
pub mod check;
pub mod content;
pub mod repair;

pub use storage::Storage;
