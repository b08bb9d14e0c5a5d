//! Rasters of any bands, read and written by window. Bands count from 0.
//!
//! ```
//! use mapchain::raster::{Band, Raster, RasterInfo, RasterWriter, Window};
//! use mapchain::{Options, SampleType};
//!
//! let band = Band::new(SampleType::I16).with_nodata(-9999)?.with_unit("m")?;
//! let info = RasterInfo::new(3, 2, [band]).with_geotransform([500_000.0, 30.0, 0.0, 4_100_000.0, 0.0, -30.0]);
//! let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default())?;
//! writer.write(0, info.window(), &[410i16, 412, 415, -9999, 411, 414])?;
//! let file = writer.finish()?;
//!
//! let raster = Raster::from_bytes(file)?;
//! assert_eq!(raster.read::<i16>(0, Window::new(1, 0, 2, 2))?, [412, 415, 411, 414]);
//! assert_eq!(raster.read_mask(0, Window::new(0, 1, 3, 1))?, [0, 255, 255]);
//! # Ok::<(), mapchain::Error>(())
//! ```

mod band;
mod info;
pub(crate) mod planes;
mod reader;
pub(crate) mod sample;
mod window;
mod writer;

pub use band::{Band, Channel, Nodata};
pub use info::RasterInfo;
pub use reader::Raster;
pub use sample::Sample;
pub use window::Window;
pub use writer::RasterWriter;
