//! Reading windows of a `.mapc` raster.

use super::planes::{PlaneLayout, band_of};
use super::sample::{check_type, swap_on_big_endian};
use super::{Band, RasterInfo, Sample, Window};
use crate::cache::Cache;
use crate::description::wkt_of;
use crate::mapc_file::{self, FileName};
use crate::{Error, Plane, Result, SampleType, Storage};
use mapchain_format::container::{Container, PartKind};
use mapchain_format::map::raster::{self as stored, BandInfo, Patch};
use mapchain_format::parallel::in_order;
use mapchain_format::raster::{RasterReader, read_overviews};
use std::path::Path;
use std::sync::Arc;

const MAX_WINDOW_BYTES: usize = 1 << 30;
const DEFAULT_CACHE_BYTES: usize = 128 << 20;
const VALID: u8 = 255;

/// An open `.mapc` raster. Reading a window decodes only the blocks that it touches, and of those only the bands that are coded with the one asked for, and keeps them in a cache.
/// Several threads may read at once.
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
    pub(crate) reader: RasterReader,
    pub(crate) name: FileName,
    /// By block and stack. The other stacks of each patch are empty.
    blocks: Cache<[usize; 2], Arc<Patch>>,
    tolerates_losses: bool,
    /// The file, unless this is an overview itself.
    container: Option<Container>,
}

impl std::fmt::Debug for Raster {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Raster({} × {} × {})", self.width(), self.height(), self.bands())
    }
}

impl Raster {
    /// Opens a file, reading only its description and index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = FileName::of(path.as_ref());
        name.attach(Self::of(&mapc_file::open(path.as_ref())?, name.clone()))
    }

    /// Opens a file that is in memory.
    pub fn from_bytes(file: Vec<u8>) -> Result<Self> {
        Self::from_storage(file)
    }

    /// Opens a file wherever it is.
    pub fn from_storage(storage: impl Storage + 'static) -> Result<Self> {
        Self::of(&mapc_file::open_storage(storage)?, FileName::default())
    }

    pub(crate) fn of(container: &Container, name: FileName) -> Result<Self> {
        let part = container.part(PartKind::Raster).ok_or_else(|| Error::input("holds no raster"))?;
        Ok(Self {
            reader: RasterReader::new(part)?,
            name,
            blocks: Cache::new(DEFAULT_CACHE_BYTES),
            tolerates_losses: false,
            container: Some(container.clone()),
        })
    }

    /// Opens the smaller copies that are stored with the raster, the largest first. Each covers the same ground, has
    /// the same bands, and has a cache of its own.
    pub fn overviews(&self) -> Result<Vec<Self>> {
        let Some(container) = &self.container else { return Ok(Vec::new()) };
        let as_raster = |reader| Self {
            reader,
            name: self.name.clone(),
            blocks: Cache::new(DEFAULT_CACHE_BYTES),
            tolerates_losses: self.tolerates_losses,
            container: None,
        };
        Ok(self.name.attach(read_overviews(container, &self.reader))?.into_iter().map(as_raster).collect())
    }

    /// Sets how many bytes of decoded blocks are kept. The default is 128 MiB.
    pub fn with_cache_size(self, bytes: usize) -> Self {
        Self { blocks: Cache::new(bytes), ..self }
    }

    #[cfg(feature = "gdal")]
    pub(crate) fn with_cache_of_one_block(self) -> Self {
        let bytes = self.reader.head.block_bytes();
        self.with_cache_size(bytes)
    }

    /// Has the [lost areas](Self::lost_areas) read as nodata, or as zeros where there is none, and not fail.
    pub fn tolerating_losses(self) -> Self {
        Self { tolerates_losses: true, ..self }
    }

    fn stored(&self) -> &stored::RasterInfo {
        &self.reader.head.info
    }

    /// The whole description, which a [`RasterWriter`](super::RasterWriter) takes too.
    pub fn info(&self) -> RasterInfo {
        RasterInfo(self.stored().clone())
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.stored().width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.stored().height
    }

    /// The window of all pixels.
    pub fn window(&self) -> Window {
        Window::of(self.stored().whole())
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.stored().bands.len()
    }

    /// The description of a band, counted from 0.
    pub fn band(&self, band: usize) -> Option<Band> {
        self.stored().bands.get(band).cloned().map(Band)
    }

    /// The type of a band, counted from 0.
    pub fn sample_type(&self, band: usize) -> Option<SampleType> {
        self.stored().bands.get(band).map(|band| band.sample)
    }

    /// GDAL's six numbers that place the pixels on the map.
    pub fn geotransform(&self) -> Option<[f64; 6]> {
        self.stored().transform
    }

    /// The coordinate reference system, as WKT. That of a raster from GDAL is WKT2.
    pub fn crs(&self) -> Option<&str> {
        wkt_of(self.stored().crs.as_ref())
    }

    /// The width and the height of the blocks that are decoded as one.
    pub fn block_size(&self) -> [usize; 2] {
        [self.reader.head.block_width, self.reader.head.block_height]
    }

    /// The blocks that a repair has marked as lost.
    pub fn lost_areas(&self) -> Vec<Window> {
        self.reader.lost_areas(self.stored().whole()).map(Window::of).collect()
    }

    /// Reads a window of at most 1 GiB from a band, row by row. It fails unless `T` is the band's type, and where
    /// the window reaches outside the raster or into a lost area.
    pub fn read<T: Sample>(&self, band: usize, window: Window) -> Result<Vec<T>> {
        self.name.attach(band_of(self.stored(), band).and_then(|band| check_type::<T>(band.sample)))?;
        let mut samples = self.name.attach(self.buffer_for(window, 1))?;
        self.read_into(band, window, &mut samples)?;
        Ok(samples)
    }

    /// As [`read`](Self::read), into a slice of just the window's size, however large.
    pub fn read_into<T: Sample>(&self, band: usize, window: Window, samples: &mut [T]) -> Result<()> {
        let bytes = bytemuck::cast_slice_mut(samples);
        self.name.attach(band_of(self.stored(), band).and_then(|band| check_type::<T>(band.sample)))?;
        self.name.attach(self.read_band(band, window, bytes))?;
        swap_on_big_endian(bytes, T::TYPE);
        Ok(())
    }

    /// As [`read`](Self::read), for a band of any type.
    pub fn read_window(&self, band: usize, x: usize, y: usize, width: usize, height: usize) -> Result<Plane> {
        self.name.attach(self.read_plane(band, Window::new(x, y, width, height)))
    }

    /// Which of a band's pixels have data, as GDAL's mask band tells it: 0 for none and 255 for data, with values
    /// between only from a soft mask or an alpha band. A stored mask comes first, then nodata, then alpha.
    pub fn read_mask(&self, band: usize, window: Window) -> Result<Vec<u8>> {
        self.name.attach(self.mask(band, window))
    }

    fn buffer_for<T: Sample>(&self, window: Window, per_pixel: usize) -> Result<Vec<T>> {
        self.stored().check_window(window.stored())?;
        let length = window.width.saturating_mul(window.height).saturating_mul(per_pixel);
        if length.saturating_mul(size_of::<T>()) > MAX_WINDOW_BYTES {
            return Err(Error::input("has more than 1 GiB in that window").remedy("read it in smaller windows"));
        }
        Ok(bytemuck::zeroed_vec(length))
    }

    fn read_plane(&self, band: usize, window: Window) -> Result<Plane> {
        let sample = band_of(self.stored(), band)?.sample;
        let mut bytes = self.buffer_for(window, sample.bytes())?;
        self.read_band(band, window, &mut bytes)?;
        Plane::new(window.width, window.height, sample, bytes)
    }

    fn read_band(&self, band: usize, window: Window, bytes: &mut [u8]) -> Result<()> {
        self.copy(PlaneLayout::of_band(&self.reader.stacks, band)?, window.stored(), bytes)
    }

    fn mask(&self, band: usize, window: Window) -> Result<Vec<u8>> {
        let described = band_of(self.stored(), band)?;
        let mut mask = self.buffer_for(window, 1)?;
        if let Some(layout) = PlaneLayout::of_mask(self.stored(), &self.reader.stacks, band) {
            self.copy(layout, window.stored(), &mut mask)?;
            return Ok(mask);
        }
        if let Some(nodata) = described.nodata_bits() {
            let component = described.sample.component();
            let nodata = component.identity(nodata);
            let plane = self.read_plane(band, window)?;
            for (valid, sample) in mask.iter_mut().zip(plane.bytes().chunks(described.sample.bytes())) {
                *valid = if component.identity(component.read(sample)) == nodata { 0 } else { VALID };
            }
        } else if let Some(alpha) = self.alpha_band(band) {
            let plane = self.read_plane(alpha, window)?;
            let component = plane.sample_type().component();
            // 16-bit alpha is scaled down, but never to 0.
            let divisor = if component.bytes == 2 { 257 } else { 1 };
            for (valid, sample) in mask.iter_mut().zip(plane.bytes().chunks(component.bytes)) {
                let alpha = component.read(sample);
                *valid = (alpha / divisor).max(alpha.min(1)) as u8;
            }
        } else {
            mask.fill(VALID);
        }
        Ok(mask)
    }

    /// For GDAL, the last of two or four bands can be the alpha of the others.
    fn alpha_band(&self, band: usize) -> Option<usize> {
        let last = self.bands() - 1;
        let described = &self.stored().bands[last];
        let is_alpha =
            described.interpretation == BandInfo::ALPHA && matches!(described.sample, SampleType::U8 | SampleType::U16);
        (is_alpha && band != last && [2, 4].contains(&self.bands())).then_some(last)
    }

    pub(crate) fn check_readable(&self, window: stored::Window) -> Result<()> {
        self.stored().check_window(window)?;
        if !self.tolerates_losses && self.reader.lost_areas(window).next().is_some() {
            return Err(Error::damaged("had lost a part of that window before it was repaired"));
        }
        Ok(())
    }

    fn copy(&self, layout: PlaneLayout, window: stored::Window, samples: &mut [u8]) -> Result<()> {
        self.check_readable(window)?;
        layout.check_length(window, samples.len())?;
        let block = |number: usize| {
            let size = |patch: &Arc<Patch>| patch.stacks.iter().map(Vec::len).sum();
            let decode = || self.reader.some_of_block(number, |stack| stack == layout.stack).map(Arc::new);
            self.blocks.get([number, layout.stack], decode, size)
        };
        let mut copy = |patch: Arc<Patch>| {
            layout.copy_out(&patch, window, samples);
            Ok(())
        };
        match self.reader.head.blocks_in(window).collect::<Vec<_>>()[..] {
            [only] => copy(block(only)?),
            ref several => in_order(several.iter().copied().map(Ok), self.reader.footprint(), block, copy),
        }
    }
}
