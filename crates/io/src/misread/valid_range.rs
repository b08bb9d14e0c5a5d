//! GDAL replaces a netCDF variable's values outside its `valid_range` by nodata, though they often are flags, as for
//! land or cloud. We keep them, under a mask.

use crate::gdal::{Dataset, DatasetKind, GdalRaster};
use mapchain_codec::error::{InFile, Result};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::path::{Path, PathBuf};

const RANGE_KEYS: [&[u8]; 3] = [b"valid_range=", b"valid_min=", b"valid_max="];
const VALID: u8 = 255;

struct AllValues {
    name: PathBuf,
    /// As GDAL reads it by default.
    valid: GdalRaster,
    all: GdalRaster,
    info: RasterInfo,
}

/// `valid` itself, unless it lacks some of the file's values.
pub fn with_all_values(name: &Path, valid: GdalRaster) -> Result<Box<dyn RasterSource>> {
    let mut info = valid.info().clone();
    let mut lines = info.bands[0].tags.iter().flat_map(|tags| &tags.lines);
    let has_range = lines.any(|line| RANGE_KEYS.iter().any(|key| line.starts_with(key)));
    if !has_range || info.stacks().iter().any(|stack| stack.is_mask) {
        return Ok(Box::new(valid));
    }
    let options = ["HONOUR_VALID_RANGE=NO".into()];
    let Some(dataset) = Dataset::open(name, DatasetKind::Rasters, &options)? else { return Ok(Box::new(valid)) };
    let all = GdalRaster::unnamed(dataset)?;
    if all.info().pixel_bytes() != info.pixel_bytes() || have_same_values(&valid, &all)? {
        return Ok(Box::new(valid));
    }
    match &mut info.bands[..] {
        [_] => info.shared_mask = true,
        bands => bands.iter_mut().for_each(|band| band.own_mask = true),
    }
    Ok(Box::new(AllValues { name: name.to_owned(), valid, all, info }))
}

fn have_same_values(a: &GdalRaster, b: &GdalRaster) -> Result<bool> {
    let whole = a.info().whole();
    for y in (0..whole.height).step_by(a.strip_rows()) {
        let strip = Window { y, height: a.strip_rows().min(whole.height - y), ..whole };
        if a.read(strip)? != b.read(strip)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A mask takes the place of the nodata value for whoever reads it, so it covers that too.
fn mask_of(band: &BandInfo, all: &[u8], valid: &[u8]) -> Vec<u8> {
    let component = band.sample.component();
    let nodata = band.nodata_bits();
    let pairs = all.chunks_exact(band.sample.bytes()).zip(valid.chunks_exact(band.sample.bytes()));
    pairs
        .map(|(value, valid)| if value == valid && Some(component.read(value)) != nodata { VALID } else { 0 })
        .collect()
}

impl RasterSource for AllValues {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let valid = self.valid.read(window)?;
        let mut patch = self.all.read(window).in_file(&self.name)?;
        let stacks = self.valid.info().stacks();
        let mut masks = Vec::new();
        for (number, band) in self.info.bands.iter().enumerate() {
            let samples =
                |patch: &Patch| patch.plane(&stacks, number, false).map(|(_, bytes)| bytes).unwrap_or_default();
            masks.push(mask_of(band, &samples(&patch), &samples(&valid)));
        }
        patch.stacks.extend(masks);
        Ok(patch)
    }
}
