//! Reading windows of a `.mapc` raster.

use super::Plane;
use crate::container::{Container, PartKind, Storage};
use crate::error::{Error, InFile, Result};
use crate::map::SampleType;
use crate::map::raster::{Patch, Stack, Window};
use crate::pipeline::raster::RasterReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_WINDOW_BYTES: usize = 1 << 30;

/// An open `.mapc` raster. Reading a window decodes only the blocks that it touches.
///
/// ```
/// use mapchain::{Options, Plane, Raster, SampleType};
///
/// let plane = Plane::new(4, 3, SampleType::U8, (0..12).collect())?;
/// let raster = Raster::from_bytes(mapchain::encode_plane(&plane, &Options::default())?)?;
/// assert_eq!(raster.read_window(0, 1, 1, 2, 2)?.bytes(), [5, 6, 9, 10]);
/// # Ok::<(), mapchain::Error>(())
/// ```
#[non_exhaustive]
pub struct Raster {
    reader: RasterReader,
    path: Option<PathBuf>,
}

impl std::fmt::Debug for Raster {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Raster({} × {} × {})", self.width(), self.height(), self.bands())
    }
}

impl Raster {
    /// Opens a file, reading only its description and index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::on(Arc::new(std::fs::File::open(path).in_file(path)?), Some(path.to_owned())).in_file(path)
    }

    /// Opens a file that is in memory.
    pub fn from_bytes(file: Vec<u8>) -> Result<Self> {
        Self::on(Arc::new(file), None)
    }

    fn on(storage: Arc<dyn Storage>, path: Option<PathBuf>) -> Result<Self> {
        let container = Arc::new(Container::open(storage)?);
        let part = container
            .parts
            .iter()
            .position(|part| part.kind == PartKind::Raster)
            .ok_or_else(|| Error::input("holds no raster"))?;
        Ok(Self { reader: RasterReader::new(&container, part)?, path })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.reader.head.info.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.reader.head.info.height
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.reader.head.info.bands.len()
    }

    /// The type of a band, counted from 0.
    pub fn sample_type(&self, band: usize) -> Option<SampleType> {
        self.reader.head.info.bands.get(band).map(|band| band.sample)
    }

    /// GDAL's six numbers that place the pixels on the map.
    pub fn geotransform(&self) -> Option<[f64; 6]> {
        self.reader.head.info.transform
    }

    /// The coordinate reference system, as WKT2.
    pub fn crs(&self) -> Option<&str> {
        str::from_utf8(&self.reader.head.info.crs.as_ref()?.wkt).ok()
    }

    /// Reads a window of at most 1 GiB from a band, counted from 0. It fails where the window reaches outside the
    /// raster, or into an area that `mapchain repair` has marked as lost.
    pub fn read_window(&self, band: usize, x: usize, y: usize, width: usize, height: usize) -> Result<Plane> {
        let plane = self.read(band, Window { x, y, width, height });
        self.path.iter().fold(plane, |plane, path| plane.in_file(path))
    }

    fn read(&self, band: usize, window: Window) -> Result<Plane> {
        let (reader, sample) =
            (&self.reader, self.sample_type(band).ok_or_else(|| Error::input(format!("has no band {band}")))?);
        reader.check_window(window)?;
        if window.area().saturating_mul(sample.bytes()) > MAX_WINDOW_BYTES {
            return Err(Error::input("has more than 1 GiB in that window").remedy("read it in smaller windows"));
        }
        if reader.head.blocks_in(window).any(|block| reader.part().blocks[block].is_lost()) {
            return Err(Error::damaged("had lost a part of that window before it was repaired"));
        }
        let mut whole = reader.fold_patches(
            window,
            || Ok(Patch::zeroed(window, &[Stack::of(sample, 1)])),
            |whole, patch| {
                whole.paste(&Patch {
                    window: patch.window,
                    stacks: patch.plane(&reader.stacks, band, false).map(|plane| plane.1).into_iter().collect(),
                });
                Ok(())
            },
        )?;
        Plane::new(window.width, window.height, sample, whole.stacks.swap_remove(0))
    }
}
