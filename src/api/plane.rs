//! One band of pixels in memory.

use crate::error::{Error, Result};
use crate::map::SampleType;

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

    pub(super) fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.chunks(self.width * self.sample_type.bytes())
    }
}
