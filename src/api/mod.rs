//! The library's interface, over the layers that the command line uses too.

mod coding;
mod plane;
mod raster;
mod tracing;

pub use coding::{decode_chains, decode_plane, encode_chains, encode_plane};
pub use plane::Plane;
pub use raster::Raster;
pub use tracing::{Isoline, Region, trace_isolines, trace_polygons};
