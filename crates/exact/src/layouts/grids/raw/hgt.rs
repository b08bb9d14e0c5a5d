//! SRTM tiles, which have no header. GDAL knows them by their names, so it misses one that has been renamed.

use super::arrangement::{Arrangement, Bands, Encoding, Form, Lines};
use crate::layout::Subject;
use crate::layouts::grids::bits::swap_bytes;
use crate::layouts::grids::image::DecodedImage;
use crate::layouts::grids::rows::Dimensions;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;

/// The width and height at three arc seconds, at one, and at two by one.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];
const ROWS_BETWEEN_SAMPLES: usize = 100;
/// In metres. Nine in ten steps from a cell to the one below must be smaller.
const STEEP: u16 = 128;
const MAX_STEEP_SHARE: usize = 10;

pub fn recognise(subject: &Subject) -> Result<Option<(DecodedImage, Arrangement)>> {
    let file = &*subject.files[0].bytes;
    let size = file.size()?;
    let mut known =
        SIZES.iter().map(|&[width, height]| Dimensions { width, height, bands: 1, sample: SampleType::I16 });
    let Some(dimensions) = known.find(|dimensions| dimensions.bytes() == Some(size)) else { return Ok(None) };
    if !is_smooth(file, dimensions)? {
        return Ok(None);
    }
    let image = DecodedImage::new(dimensions, subject.scratch)?;
    let row_bytes = dimensions.row_bytes();
    for y in 0..dimensions.height {
        let mut row = file.read((y * row_bytes) as u64, row_bytes)?;
        swap_bytes(&mut row, size_of::<i16>());
        image.write_rows(y, &row)?;
    }
    let form = Form { encoding: Encoding::BigEndian, bands: Bands::Interleaved, lines: Lines::RowsFromTop };
    Ok(Some((image, Arrangement { form, offset: 0, line_stride: row_bytes as u64, plane_stride: 0 })))
}

fn is_smooth(file: &dyn Storage, dimensions: Dimensions) -> Result<bool> {
    let row_bytes = dimensions.row_bytes();
    let mut steps = 0;
    let mut steep_steps = 0;
    for y in (0..dimensions.height - 1).step_by(ROWS_BETWEEN_SAMPLES) {
        let bytes = file.read((y * row_bytes) as u64, 2 * row_bytes)?;
        let heights: Vec<i16> = bytes.as_chunks().0.iter().map(|&sample| i16::from_be_bytes(sample)).collect();
        let (upper, lower) = heights.split_at(dimensions.width);
        steps += dimensions.width;
        steep_steps += upper.iter().zip(lower).filter(|&(&a, &b)| a.abs_diff(b) >= STEEP).count();
    }
    Ok(steep_steps <= steps / MAX_STEEP_SHARE)
}
