//! A grid's values, held in a temporary file until their type is known.

use super::survey::{HUGE, Survey};
use crate::os::{read_at, write_at};
use mapchain_codec::error::Result;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Nodata, Window};
use std::fs::File;

/// As GDAL has it for the gaps of an XYZ file.
const USUAL_NODATA: f64 = -32768.0;
/// A NaN that no text gives. Values are stored as their difference from it, so that unwritten bytes are missing cells.
const MISSING_BITS: u64 = u64::MAX;
pub const CELL_BYTES: usize = size_of::<f64>();

/// A cell as the file holds it.
pub type StoredCell = [u8; CELL_BYTES];
pub const MISSING: StoredCell = [0; CELL_BYTES];

pub fn stored(value: Option<f64>) -> StoredCell {
    value.map_or(MISSING, |value| (value.to_bits() ^ MISSING_BITS).to_le_bytes())
}

fn loaded(cell: StoredCell) -> Option<f64> {
    (cell != MISSING).then(|| f64::from_bits(u64::from_le_bytes(cell) ^ MISSING_BITS))
}

/// The cells of a grid, row after row.
pub struct Cells {
    pub file: File,
    pub width: usize,
    pub height: usize,
    /// Whether the file starts with the raster's last row.
    pub is_reversed: bool,
}

impl Cells {
    /// From the cell at `index` on.
    pub fn read(&self, index: u64, cells: &mut [StoredCell]) -> Result<()> {
        Ok(read_at(&self.file, index * CELL_BYTES as u64, cells.as_flattened_mut())?)
    }

    pub fn write(&self, index: u64, cells: &[StoredCell]) -> Result<()> {
        Ok(write_at(&self.file, index * CELL_BYTES as u64, cells.as_flattened())?)
    }

    /// Fills `samples` with a window, in the band's type and with its nodata value.
    pub fn read_window(&self, window: Window, band: &BandInfo, samples: &mut [u8]) -> Result<()> {
        let nodata = if let Some(Nodata::Real(value)) = band.nodata { value } else { f64::NAN };
        let is_nodata = |value: f64| value.abs() > HUGE && value as f32 == nodata as f32 && (value as f32).is_finite();
        let size = band.sample.bytes();
        let mut cells = vec![MISSING; window.width];
        for (y, row) in (window.y..).zip(samples.chunks_exact_mut(window.width * size)) {
            let y = if self.is_reversed { self.height - 1 - y } else { y };
            self.read(y as u64 * self.width as u64 + window.x as u64, &mut cells)?;
            for (&cell, sample) in cells.iter().zip(row.chunks_exact_mut(size)) {
                let value = loaded(cell).filter(|&value| !is_nodata(value)).unwrap_or(nodata);
                let bits = match band.sample {
                    SampleType::F64 => value.to_bits(),
                    SampleType::F32 => (value as f32).to_bits().into(),
                    _ => value as i64 as u64,
                };
                sample.copy_from_slice(&bits.to_le_bytes()[..size]);
            }
        }
        Ok(())
    }
}

/// A band of `sample` with that nodata value, as the type holds it.
pub fn band_with(sample: SampleType, nodata: Option<f64>) -> BandInfo {
    let held = |value: f64| if sample == SampleType::F32 { f64::from(value as f32) } else { value };
    BandInfo { nodata: nodata.map(held).map(Nodata::Real), ..BandInfo::bare(sample) }
}

/// A band of `sample`, or of a wider type, whose nodata value no cell has.
pub fn band_with_free_nodata(sample: SampleType, survey: &Survey) -> BandInfo {
    match sample {
        SampleType::U8 => band_with(SampleType::I16, Some(USUAL_NODATA)),
        _ if survey.min > USUAL_NODATA => band_with(sample, Some(USUAL_NODATA)),
        SampleType::F32 | SampleType::F64 => band_with(sample, Some(f64::NAN)),
        _ if survey.min > i32::MIN.into() => band_with(SampleType::I32, Some(i32::MIN.into())),
        _ => band_with(SampleType::F64, Some(f64::NAN)),
    }
}
