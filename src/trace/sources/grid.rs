//! Whether rasters lie on one grid and mean the same by their values, and where each lies in the whole.

use super::crop::{to_map, to_pixels};
use crate::{Error, Result};
use mapchain_format::map::raster::{BandInfo, RasterInfo, Window};
use mapchain_io::gdal::same_crs;
use std::path::Path;

/// How far a corner may lie from the grid, in cells. A world file's digits are seldom exact.
const TOLERANCE: f64 = 0.01;
/// No offset is larger, so that sums of them are exact.
const MAX_OFFSET: f64 = 1e12;
const WARP: &str = "bring them onto one grid with `gdalwarp`, or trace them one by one";
const ONE_BY_ONE: &str = "trace them one by one";

/// The column and the row of a raster's first cell, on the grid of `first`. It fails if the two cannot be joined.
pub fn offset_from(first: &RasterInfo, first_path: &Path, info: &RasterInfo) -> Result<[i64; 2]> {
    let (Some(grid), Some(own)) = (first.transform, info.transform) else {
        return Err(Error::input("has no geotransform, so it cannot be joined to other rasters").remedy(ONE_BY_ONE));
    };
    let other = first_path.display();
    if let Some(what) = difference_of_bands(&first.bands, &info.bands) {
        return Err(Error::input(format!("differs from {other} in {what}"))
            .remedy("make them alike with `gdal_translate`, or trace them one by one"));
    }
    if !same_crs(first.crs.as_ref(), info.crs.as_ref()) {
        return Err(Error::input(format!("has another coordinate system than {other}")).remedy(WARP));
    }

    let on_grid = |corner: [f64; 2]| to_pixels(grid, to_map(own, corner));
    let is_near = |a: [f64; 2], b: [f64; 2]| (0..2).all(|axis| (a[axis] - b[axis]).abs() <= TOLERANCE);
    let start = on_grid([0.0, 0.0]);
    let keeps_step = |[x, y]: [f64; 2]| is_near(on_grid([x, y]), [start[0] + x, start[1] + y]);
    if !keeps_step([info.width as f64, 0.0]) || !keeps_step([0.0, info.height as f64]) {
        let size = |transform: [f64; 6]| format!("{} by {}", transform[1], transform[5]);
        let cause = if size(own) == size(grid) {
            format!("is rotated against {other}")
        } else {
            format!("has cells of {}, and {other} of {}", size(own), size(grid))
        };
        return Err(Error::input(cause).remedy(WARP));
    }
    let offset = start.map(|cells| cells.round().clamp(-MAX_OFFSET, MAX_OFFSET));
    if !is_near(start, offset) {
        let [x, y] = [0, 1].map(|axis| (start[axis] - offset[axis]).abs());
        return Err(Error::input(format!("lies off the grid of {other}, by {x:.2} and {y:.2} cells")).remedy(WARP));
    }
    Ok(offset.map(|cells| cells as i64))
}

fn difference_of_bands(first: &[BandInfo], bands: &[BandInfo]) -> Option<String> {
    if first.len() != bands.len() {
        return Some(format!("its number of bands: {} and not {}", bands.len(), first.len()));
    }
    let scaling = |band: &BandInfo| [band.scale.unwrap_or(1.0), band.offset.unwrap_or(0.0)];
    first.iter().zip(bands).find_map(|(first, band)| {
        if first.sample != band.sample {
            Some(format!("its data type: {} and not {}", band.sample.name(), first.sample.name()))
        } else if first.palette != band.palette {
            Some("its palette".into())
        } else {
            (scaling(first) != scaling(band)).then(|| "its scale or offset".into())
        }
    })
}

/// The description of the whole, and the window of each raster in it.
pub fn join(infos: &[RasterInfo], offsets: &[[i64; 2]]) -> (RasterInfo, Vec<Window>) {
    let [leftmost, topmost] = [0, 1].map(|axis| (0..infos.len()).min_by_key(|&part| offsets[part][axis]).unwrap_or(0));
    let corner = [offsets[leftmost][0], offsets[topmost][1]];
    let place = |(info, offset): (&RasterInfo, &[i64; 2])| {
        let [x, y] = [0, 1].map(|axis| (offset[axis] - corner[axis]) as usize);
        Window { x, y, ..info.whole() }
    };
    let windows: Vec<Window> = infos.iter().zip(offsets).map(place).collect();

    // Reckoned from the rasters at the edges, the corner has no rounding error unless the grid is rotated.
    let corner_by = |part: usize| {
        let Window { x, y, .. } = windows[part];
        to_map(infos[part].transform.unwrap_or_default(), [-(x as f64), -(y as f64)])
    };
    let mut transform = infos[0].transform.unwrap_or_default();
    transform[0] = corner_by(leftmost)[0];
    transform[3] = corner_by(topmost)[1];
    let whole = RasterInfo {
        width: windows.iter().map(|window| window.x + window.width).max().unwrap_or(0),
        height: windows.iter().map(|window| window.y + window.height).max().unwrap_or(0),
        bands: infos[0].bands.clone(),
        transform: Some(transform),
        crs: infos[0].crs.clone(),
        ..RasterInfo::default()
    };
    (whole, windows)
}
