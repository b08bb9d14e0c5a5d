//! What one raster's description lacks of another's.

use crate::gdal::api::GCI_GrayIndex;
use crate::gdal::crs::same_crs;
use crate::gdal::missing_tags;
use mapchain_format::map::Crs;
use mapchain_format::map::raster::{BandInfo, Nodata, RasterInfo};
use std::fmt;

const OPAQUE: i16 = 255;

/// One way in which two rasters' descriptions differ.
#[derive(Clone, Debug, PartialEq)]
pub enum RasterDifference {
    Overviews,
    /// A tag of the data set, by its key.
    Tag(String),
    /// Anything else, in words.
    Other(String),
}

impl fmt::Display for RasterDifference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overviews => out.write_str("the overviews"),
            Self::Tag(key) => write!(out, "the tag {key}"),
            Self::Other(what) => out.write_str(what),
        }
    }
}

/// Names each thing in `wanted` that `found` does not have alike. What `found` has besides does not count, unless
/// it changes which pixels are valid.
pub fn raster_differences(wanted: &RasterInfo, found: &RasterInfo) -> Vec<RasterDifference> {
    let control_points =
        |info: &RasterInfo| info.control_points.iter().map(|point| (point.pixel, point.ground)).collect::<Vec<_>>();
    let keeps_crs =
        |wanted: &Option<Crs>, found: &Option<Crs>| wanted.is_none() || same_crs(wanted.as_ref(), found.as_ref());
    let checks = [
        ("the size", wanted.whole() == found.whole()),
        ("the number of bands", wanted.bands.len() == found.bands.len()),
        ("the geotransform", wanted.transform.is_none() || wanted.transform == found.transform),
        ("the coordinate system", keeps_crs(&wanted.crs, &found.crs)),
        ("the control points", control_points(wanted) == control_points(found)),
        ("the control points' coordinate system", keeps_crs(&wanted.control_crs, &found.control_crs)),
        ("the mask", wanted.shared_mask == found.shared_mask),
    ];
    let mut lost: Vec<_> = failed(&checks).into_iter().map(RasterDifference::Other).collect();
    if wanted.overviews.len() > found.overviews.len() {
        lost.push(RasterDifference::Overviews);
    }
    lost.extend(missing_tags(&wanted.tags, &found.tags).into_iter().map(RasterDifference::Tag));
    for (number, (wanted, found)) in (1..).zip(wanted.bands.iter().zip(&found.bands)) {
        for what in band_differences(wanted, found) {
            lost.push(RasterDifference::Other(format!("band {number}'s {what}")));
        }
    }
    lost
}

fn band_differences(wanted: &BandInfo, found: &BandInfo) -> Vec<String> {
    let colour_pairs = || palette_of(wanted).iter().zip(palette_of(found));
    let keeps_colours =
        palette_of(wanted).len() <= palette_of(found).len() && colour_pairs().all(|(a, b)| a[..3] == b[..3]);
    let has_nan_nodata = |band: &BandInfo| matches!(band.nodata, Some(Nodata::Real(value)) if value.is_nan());
    // A format may call a plain band anything, but alpha would hide pixels.
    let stays_plain = wanted.interpretation <= GCI_GrayIndex && found.interpretation != BandInfo::ALPHA;
    let checks = [
        ("data type", wanted.sample == found.sample),
        ("nodata value", wanted.nodata == found.nodata || has_nan_nodata(wanted) && has_nan_nodata(found)),
        ("mask", wanted.own_mask == found.own_mask),
        ("palette", keeps_colours),
        ("palette transparency", colour_pairs().all(|(a, b)| a[3] == b[3] || a[3] == OPAQUE)),
        ("colour interpretation", stays_plain || wanted.interpretation == found.interpretation),
        ("category names", wanted.categories == found.categories),
        ("attribute table", wanted.table.is_none() || wanted.table == found.table),
        ("scale and offset", wanted.scale == found.scale && wanted.offset == found.offset),
        ("unit", wanted.unit.is_empty() || wanted.unit == found.unit),
        ("description", wanted.description.is_empty() || wanted.description == found.description),
    ];
    let mut lost = failed(&checks);
    lost.extend(missing_tags(&wanted.tags, &found.tags).iter().map(|key| format!("tag {key}")));
    lost
}

fn palette_of(band: &BandInfo) -> &[[i16; 4]] {
    band.palette.as_ref().map_or(&[], |palette| &palette.entries)
}

/// The names of the checks that do not hold.
fn failed(checks: &[(&str, bool)]) -> Vec<String> {
    checks.iter().filter(|(_, holds)| !holds).map(|&(name, _)| name.to_owned()).collect()
}
