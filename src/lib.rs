//! Lossless compression of maps with chain codes and pruned context trees, and the tracer behind it.
//!
//! | to | use |
//! |---|---|
//! | read and write rasters, by window and as typed slices | [`raster`] |
//! | read and write layers of features | [`vector`] |
//! | read and write tile sets | [`tiles`] |
//! | trace polygons, isolines, bands, centre lines and the inks of scans | [`trace`] |
//! | code one band or some chains in memory | [`encode_plane`], [`encode_chains`] |
//! | guard files against damage | [`protect`], [`verify()`], [`repair()`] |
//!
//! Readers take any [`Storage`] and writers any `Write`. None of that needs GDAL: `default-features = false` leaves
//! out the `gdal` feature, which adds other people's file formats and each command of the program as a function.
//!
//! Work is shared out in the caller's rayon pool, and the bytes written do not depend on its size.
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

#![warn(missing_docs)]

mod cache;
mod coding;
mod description;
mod mapc_file;
mod plane;
pub mod raster;
mod repair;
pub mod tiles;
pub mod trace;
pub mod vector;
mod verify;

#[cfg(feature = "gdal")]
pub mod archive;
#[cfg(feature = "gdal")]
pub mod compare;
#[cfg(feature = "gdal")]
mod decode;
#[cfg(feature = "gdal")]
mod drawing;
#[cfg(feature = "gdal")]
mod encode;
#[cfg(feature = "gdal")]
mod exact;
#[cfg(feature = "gdal")]
pub mod gdal;
#[cfg(feature = "gdal")]
pub mod info;
#[cfg(feature = "gdal")]
mod observers;
#[cfg(feature = "gdal")]
mod process;
#[cfg(feature = "gdal")]
pub mod serve;

/// The release of `geo` whose types this crate takes and gives.
pub use geo;

pub use coding::{decode_chains, decode_plane, encode_chains, encode_plane};
pub use mapchain_codec::chain::{Chain, Connectivity};
pub use mapchain_codec::data::SampleType;
pub use mapchain_codec::error::{Error, ErrorKind, Result};
pub use mapchain_codec::symbols::Coder;
pub use mapchain_codec::{Effort, Method, Options, Template};
pub use mapchain_format::Storage;
pub use mapchain_format::container::protection::Protection;
pub use mapchain_format::observer::{Observer, Warnings};
pub use mapchain_format::repair::Repaired;
pub use mapchain_format::vector::Snap;
pub use mapchain_io::os::FileStorage;
pub use plane::Plane;
pub use raster::Raster;
pub use repair::{protect, repair};
pub use trace::planes::{Isoline, Region, trace_isolines, trace_polygons};
pub use verify::verify;

#[cfg(feature = "gdal")]
pub use {
    decode::{DecodeOptions, Decoded, decode_file, read_tile},
    encode::{ContentKind, EncodeOptions, Encoded, Overviews, encode_file},
    mapchain_io::outlet::is_standard_output,
    process::{clean_up_on_signals, go_offline},
    repair::repair_file,
    verify::files::verify_file,
};

/// Lets the program word its messages as the library does.
#[doc(hidden)]
pub use mapchain_format::wording;
