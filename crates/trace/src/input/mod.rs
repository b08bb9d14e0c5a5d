//! From a raster's pixels to the rows that the tracers take: heights for a surface, and keys for all else.

mod band;
mod heights;
mod keys;
mod legend;
mod printed;
mod validity;

pub use band::BandReader;
pub(crate) use keys::{KeyReader, Separation};
pub(crate) use legend::Legend;
pub use printed::PrintedSheet;
pub(crate) use printed::SelectedInk;
pub use validity::{Masks, nodata_range};
