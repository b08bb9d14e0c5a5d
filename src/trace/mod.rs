//! Contours as vectors.

#[cfg(feature = "gdal")]
#[allow(missing_docs)]
mod file;
pub(crate) mod planes;

#[cfg(feature = "gdal")]
pub use file::{Mode, Separation, Tracing, trace};
pub use mapchain_trace::levels::Levels;
