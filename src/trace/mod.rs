//! Contours as vectors: polygons, isolines, filled bands and centre lines, as `geo` types in map coordinates.
//!
//! ```
//! use geo::{Area, Geometry};
//! use mapchain::trace::{Selection, TraceOptions, trace_plane};
//! use mapchain::{Plane, Warnings};
//!
//! let classes = Plane::from_samples(3, 3, &[1u8, 1, 1, 1, 0, 1, 1, 1, 1])?;
//! let mut options = TraceOptions::default();
//! options.selection = Selection::value(1);
//! let contours = trace_plane(&classes, &options, &Warnings::default())?;
//!
//! let Geometry::Polygon(field) = &contours[0].geometry else { panic!("regions are polygons") };
//! assert_eq!((field.unsigned_area(), field.interiors().len()), (8.0, 1));
//! # Ok::<(), mapchain::Error>(())
//! ```

#[cfg(feature = "gdal")]
mod file;
#[cfg(feature = "gdal")]
mod hints;
#[cfg(feature = "gdal")]
mod outputs;
pub(crate) mod planes;
mod rasters;
#[cfg(feature = "gdal")]
mod sources;

#[cfg(feature = "gdal")]
pub use file::{TraceOutput, trace_file, trace_to_file};
pub use mapchain_trace::contour::{Contour, PixelValue};
pub use mapchain_trace::levels::Levels;
pub use mapchain_trace::options::{Mode, Selection, TraceOptions};
pub use rasters::{trace_plane, trace_raster, trace_raster_with};
#[cfg(feature = "gdal")]
pub use sources::{Terrain, TraceInput};
