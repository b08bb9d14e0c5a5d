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
//!
//! On a printed sheet, [`find_inks`] lists the inks, and [`Selection::Named`] or [`Selection::Colour`] picks one:
//!
//! ```
//! use mapchain::trace::{ColourName, Mode, Selection, TraceOptions, trace_plane};
//! use mapchain::{Plane, Warnings};
//!
//! let is_dash = |i: usize| i / 100 == 10 && i % 10 < 7;
//! let sheet = Plane::from_samples(100, 20, &Vec::from_iter((0..2000).map(|i| if is_dash(i) { 0u8 } else { 255 })))?;
//! let mut options = TraceOptions::new(Mode::CentreLines);
//! options.selection = Selection::Named(ColourName::Black);
//! let lines = trace_plane(&sheet, &options, &Warnings::default())?;
//! assert_eq!((lines.len(), lines[0].width, lines[0].bridged), (1, Some(1.0), Some(36.0)));
//! # Ok::<(), mapchain::Error>(())
//! ```

#[cfg(feature = "gdal")]
mod file;
#[cfg(feature = "gdal")]
mod hints;
mod inks;
#[cfg(feature = "gdal")]
mod outputs;
pub(crate) mod planes;
#[cfg(feature = "gdal")]
mod plates;
mod rasters;
#[cfg(feature = "gdal")]
mod sources;

#[cfg(feature = "gdal")]
pub use file::{TraceOutput, trace_file, trace_to_file};
pub use inks::find_inks;
#[cfg(feature = "gdal")]
pub use inks::{draw_inks, find_inks_in_file};
pub use mapchain_trace::contour::{Contour, PixelValue};
pub use mapchain_trace::levels::Levels;
pub use mapchain_trace::options::{Mode, Selection, TraceOptions};
pub use mapchain_trace::scan::colour::ColourName;
pub use mapchain_trace::scan::survey::{Ink, InkKind};
pub use rasters::{trace_plane, trace_raster, trace_raster_with};
#[cfg(feature = "gdal")]
pub use sources::{Terrain, TraceInput};
