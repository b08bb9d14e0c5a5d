//! What one raster's description lacks of another's.

use crate::gdal::description::{missing_tags, same_crs};
use mapchain_format::map::raster::{BandInfo, Nodata, RasterInfo};

/// One way in which two rasters' descriptions differ.
#[derive(Clone, Debug, PartialEq)]
pub enum RasterDifference {
    Overviews,
    /// A tag of the data set, by its key.
    Tag(String),
    /// Anything else, in words.
    Other(String),
}

impl std::fmt::Display for RasterDifference {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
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
    let places =
        |info: &RasterInfo| info.control_points.iter().map(|point| (point.pixel, point.ground)).collect::<Vec<_>>();
    let checks = [
        ("the size", [wanted.width, wanted.height] == [found.width, found.height]),
        ("the number of bands", wanted.bands.len() == found.bands.len()),
        ("the geotransform", wanted.transform.is_none() || wanted.transform == found.transform),
        ("the coordinate system", wanted.crs.is_none() || same_crs(wanted.crs.as_ref(), found.crs.as_ref())),
        ("the control points", places(wanted) == places(found)),
        (
            "the control points' coordinate system",
            wanted.control_crs.is_none() || same_crs(wanted.control_crs.as_ref(), found.control_crs.as_ref()),
        ),
        ("the mask", wanted.shared_mask == found.shared_mask),
    ];
    let mut lost: Vec<_> =
        checks.iter().filter(|check| !check.1).map(|check| RasterDifference::Other(check.0.into())).collect();
    if wanted.overviews.len() > found.overviews.len() {
        lost.push(RasterDifference::Overviews);
    }
    lost.extend(missing_tags(&wanted.tags, &found.tags).into_iter().map(RasterDifference::Tag));
    for (number, (wanted, found)) in (1..).zip(wanted.bands.iter().zip(&found.bands)) {
        lost.extend(
            band_differences(wanted, found)
                .iter()
                .map(|what| RasterDifference::Other(format!("band {number}'s {what}"))),
        );
    }
    lost
}

fn band_differences(wanted: &BandInfo, found: &BandInfo) -> Vec<String> {
    let [palette, found_palette] =
        [wanted, found].map(|band| band.palette.as_ref().map_or(&[][..], |palette| &palette.entries));
    let pairs = || palette.iter().zip(found_palette);
    let is_nan = |band: &BandInfo| matches!(band.nodata, Some(Nodata::Real(value)) if value.is_nan());
    let checks = [
        ("data type", wanted.sample == found.sample),
        ("nodata value", wanted.nodata == found.nodata || is_nan(wanted) && is_nan(found)),
        ("mask", wanted.own_mask == found.own_mask),
        ("palette", palette.len() <= found_palette.len() && pairs().all(|(a, b)| a[..3] == b[..3])),
        ("palette transparency", pairs().all(|(a, b)| a[3] == b[3] || a[3] == 255)),
        (
            "colour interpretation",
            wanted.interpretation <= 1 && found.interpretation != BandInfo::ALPHA
                || wanted.interpretation == found.interpretation,
        ),
        ("category names", wanted.categories == found.categories),
        ("attribute table", wanted.table.is_none() || wanted.table == found.table),
        ("scale and offset", (wanted.scale, wanted.offset) == (found.scale, found.offset)),
        ("unit", wanted.unit.is_empty() || wanted.unit == found.unit),
        ("description", wanted.description.is_empty() || wanted.description == found.description),
    ];
    let lost = checks.iter().filter(|check| !check.1).map(|check| check.0.to_owned());
    lost.chain(missing_tags(&wanted.tags, &found.tags).iter().map(|tag| format!("tag {tag}"))).collect()
}
