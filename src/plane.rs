//! One band of pixels in memory.

use crate::raster::Sample;
use crate::raster::sample::{check_type, swap_on_big_endian};
use crate::{Error, Result, SampleType};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;

/// A rectangle of samples of one type: row by row from the top, each little-endian.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plane {
    width: usize,
    height: usize,
    sample_type: SampleType,
    bytes: Vec<u8>,
}

impl Plane {
    /// Fails unless `bytes` holds exactly `width * height` samples, and at least one.
    pub fn new(width: usize, height: usize, sample_type: SampleType, bytes: Vec<u8>) -> Result<Self> {
        let length = width.checked_mul(height).and_then(|area| area.checked_mul(sample_type.bytes()));
        if length != Some(bytes.len()) || bytes.is_empty() || width.max(height) > i32::MAX as usize {
            return Err(Error::input(format!(
                "{} bytes are not a plane of {width} × {height} samples of {}",
                bytes.len(),
                sample_type.name()
            )));
        }
        Ok(Self { width, height, sample_type, bytes })
    }

    /// As [`new`](Self::new), with the type of the samples.
    pub fn from_samples<T: Sample>(width: usize, height: usize, samples: &[T]) -> Result<Self> {
        let mut bytes = bytemuck::cast_slice(samples).to_vec();
        swap_on_big_endian(&mut bytes, T::TYPE);
        Self::new(width, height, T::TYPE, bytes)
    }

    /// A copy of the samples. It fails unless `T` is their type.
    pub fn to_samples<T: Sample>(&self) -> Result<Vec<T>> {
        check_type::<T>(self.sample_type)?;
        let mut samples: Vec<T> = bytemuck::pod_collect_to_vec(&self.bytes);
        swap_on_big_endian(bytemuck::cast_slice_mut(&mut samples), T::TYPE);
        Ok(samples)
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The type of the samples.
    pub fn sample_type(&self) -> SampleType {
        self.sample_type
    }

    /// The samples.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The samples, without a copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.chunks(self.width * self.sample_type.bytes())
    }

    pub(crate) fn as_source(&self) -> PlaneSource<'_> {
        let bands = vec![BandInfo::bare(self.sample_type)];
        PlaneSource {
            plane: self,
            info: RasterInfo { width: self.width, height: self.height, bands, ..RasterInfo::default() },
        }
    }
}

/// A plane as a raster of one band.
pub(crate) struct PlaneSource<'a> {
    plane: &'a Plane,
    info: RasterInfo,
}

impl RasterSource for PlaneSource<'_> {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let size = self.plane.sample_type.bytes();
        let mut bytes = Vec::with_capacity(window.area() * size);
        for row in self.plane.rows().skip(window.y).take(window.height) {
            bytes.extend_from_slice(&row[window.x * size..][..window.width * size]);
        }
        Ok(Patch { window, stacks: vec![bytes] })
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        Some(self)
    }
}
