//! All that a raster holds besides its pixels.

use super::{Band, Window};
use crate::Result;
use crate::description::{crs_of, metadata, set_metadata, wkt_of};
use mapchain_format::map::raster as stored;
use std::borrow::Cow;

/// The description of a raster. One that came from a file also keeps what has no method here, such as control points,
/// so that a copy loses nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RasterInfo(pub(crate) stored::RasterInfo);

impl RasterInfo {
    /// A raster of this size with these bands, and no georeferencing.
    pub fn new(width: usize, height: usize, bands: impl IntoIterator<Item = Band>) -> Self {
        let bands = bands.into_iter().map(|band| band.0).collect();
        Self(stored::RasterInfo { width, height, bands, ..stored::RasterInfo::default() })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.0.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.0.height
    }

    /// The window of all pixels.
    pub fn window(&self) -> Window {
        Window::of(self.0.whole())
    }

    /// The bands, in order.
    pub fn bands(&self) -> impl ExactSizeIterator<Item = Band> {
        self.0.bands.iter().cloned().map(Band)
    }

    /// The same raster with other bands.
    pub fn with_bands(mut self, bands: impl IntoIterator<Item = Band>) -> Self {
        self.0.bands = bands.into_iter().map(|band| band.0).collect();
        self
    }

    /// GDAL's six numbers that place the pixels on the map.
    pub fn geotransform(&self) -> Option<[f64; 6]> {
        self.0.transform
    }

    /// Sets the geotransform.
    pub fn with_geotransform(mut self, geotransform: [f64; 6]) -> Self {
        self.0.transform = Some(geotransform);
        self
    }

    /// The coordinate reference system, as WKT.
    pub fn crs(&self) -> Option<&str> {
        wkt_of(self.0.crs.as_ref())
    }

    /// Sets the coordinate reference system from WKT of either version. The geotransform gives east before north,
    /// whatever the system's own order.
    pub fn with_crs(mut self, wkt: &str) -> Result<Self> {
        self.0.crs = Some(crs_of(wkt)?);
        Ok(self)
    }

    /// Whether one mask covers all bands.
    pub fn has_shared_mask(&self) -> bool {
        self.0.shared_mask
    }

    /// Gives all bands one mask, in place of any of their own. It must then be written too, as that of any band.
    pub fn with_shared_mask(mut self) -> Self {
        self.0.shared_mask = true;
        self
    }

    /// The keys and values of GDAL's default metadata domain.
    pub fn metadata(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        metadata(&self.0.tags)
    }

    /// Sets one metadata item.
    pub fn with_metadata(mut self, key: &str, value: &str) -> Result<Self> {
        set_metadata(&mut self.0.tags, key, value)?;
        Ok(self)
    }

    /// The description of a window, georeferenced where it lies in the whole.
    pub fn cropped(&self, window: Window) -> Result<Self> {
        self.0.check_window(window.stored())?;
        Ok(Self(self.0.cropped(window.stored())))
    }
}
