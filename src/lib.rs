//! Lossless compression of maps with chain codes and pruned context trees, and the tracer behind it.
//!
//! The library encodes and decodes [planes](Plane) and [chains](Chain) in memory, reads windows of `.mapc`
//! [rasters](Raster), and traces [polygons](trace_polygons) and [isolines](trace_isolines). None of that needs GDAL:
//! `default-features = false` leaves out the file formats and the command line.
//!
//! ```
//! use mapchain::{Options, Plane, SampleType};
//!
//! // A lake in a field.
//! let classes = (0..200 * 200).map(|i: i32| u8::from((i % 200 - 90).pow(2) + (i / 200 - 100).pow(2) < 3600));
//! let plane = Plane::new(200, 200, SampleType::U8, classes.collect())?;
//!
//! let file = mapchain::encode_plane(&plane, &Options::default())?;
//! assert!(file.len() < 250);
//! assert_eq!(mapchain::decode_plane(&file)?, plane);
//! # Ok::<(), mapchain::Error>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
#![cfg_attr(
    not(feature = "gdal"),
    allow(dead_code, unused_imports, reason = "the lower layers also serve the file formats")
)]

// Each module uses only those above it.
mod error;

mod entropy;

mod symbols;

mod chain;

mod map;

mod trace;

mod codec;

mod container;

#[cfg(feature = "gdal")]
mod formats;

mod pipeline;

mod api;
#[cfg(feature = "gdal")]
mod cli;
#[cfg(feature = "gdal")]
mod plugin;

#[cfg(all(feature = "gdal", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzzing;

pub use api::{
    Isoline, Plane, Raster, Region, decode_chains, decode_plane, encode_chains, encode_plane, trace_isolines,
    trace_polygons,
};
pub use chain::{Chain, Connectivity};
pub use codec::{Effort, Method, Options, Template};
pub use error::{Error, ErrorKind, Result};
pub use map::SampleType;
pub use symbols::Coder;

/// The `mapchain` program. It is not part of the library's interface.
#[cfg(feature = "gdal")]
#[doc(hidden)]
pub use cli::main as run_command_line;
