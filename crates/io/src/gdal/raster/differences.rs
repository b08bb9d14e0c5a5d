//! What one raster's description lacks of another's.

use crate::formats::gdal::description::{missing_tags, same_crs};
use crate::map::raster::{BandInfo, Nodata, RasterInfo};

/// Names each thing in `wanted` that `found` does not have alike. What `found` has besides does not count, unless
/// it changes which pixels are valid.
pub fn raster_differences(wanted: &RasterInfo, found: &RasterInfo) -> Vec<String> {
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
        ("the overviews", wanted.overviews.len() <= found.overviews.len()),
    ];
    let mut lost: Vec<String> = checks.iter().filter(|check| !check.1).map(|check| check.0.to_owned()).collect();
    lost.extend(missing_tags(&wanted.tags, &found.tags).iter().map(|tag| format!("the tag {tag}")));
    for (number, (wanted, found)) in (1..).zip(wanted.bands.iter().zip(&found.bands)) {
        lost.extend(band_differences(wanted, found).iter().map(|what| format!("band {number}'s {what}")));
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
