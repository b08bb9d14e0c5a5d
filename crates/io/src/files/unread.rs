//! The sidecars that say something of a map, but that GDAL does not read with it.

use super::namesakes::{Namesake, namesakes};
use crate::misread::{WorldFile, world_file_extensions};
use crate::open::{Opened, Source, has_extension};
use mapchain_format::map::raster::RasterInfo;
use std::ffi::OsStr;
use std::path::Path;

/// Styles and descriptions. Each ending follows a map's stem, or its whole name.
const OF_ANY_MAP: [&str; 10] = ["qml", "qmd", "qlr", "sld", "lyr", "lyrx", "avl", "xml", "xmp", "aux.xml"];
/// Colours, class names, masks, control points and calibrations.
const OF_RASTERS: [&str; 15] =
    ["clr", "pal", "act", "cpt", "vat.dbf", "msk", "aux", "points", "gcp", "tab", "map", "tfwx", "jgwx", "pgwx", "rpb"];
const OVERVIEWS: [&str; 2] = ["ovr", "rrd"];
/// What makes a `.tab` or a `.map` file part of a MapInfo table, and no calibration.
const MAPINFO_INDEX: &str = "id";

/// Whether the file named `other` may say something of the map beside it that is named `map`.
pub fn may_carry_meaning(map: &OsStr, other: &OsStr) -> bool {
    Namesake::of(map.as_ref(), other).is_some_and(|other| {
        let ending = other.ending.as_str();
        OF_ANY_MAP.contains(&ending) || OF_RASTERS.contains(&ending) && !has_extension(map.as_ref(), &["shp"])
    })
}

/// GDAL lists such a description, and takes nothing from it.
fn is_cut_off(aux_xml: &Path) -> bool {
    std::fs::read(aux_xml).is_ok_and(|text| {
        let has = |mark: &[u8]| memchr::memmem::find(&text, mark).is_some();
        has(b"<PAMDataset>") && !has(b"</PAMDataset>")
    })
}

/// Names those of the file at `path`, as things that are not stored.
pub fn unread_sidecars(path: &Path, opened: &Opened) -> Vec<String> {
    let Source::Map { raster, .. } = &opened.source else { return Vec::new() };
    let all = namesakes(path);
    let has = |ending: &str| all.iter().any(|other| other.ending == ending);
    let says_more = |sidecar: &Namesake, info: &RasterInfo| match sidecar.ending.as_str() {
        "tab" | "map" => !has(MAPINFO_INDEX),
        "prj" => info.crs.is_none() && info.control_crs.is_none() && !has("shp"),
        ending if ending == "wld" || world_file_extensions(path).iter().any(|known| known == ending) => {
            !WorldFile::read(&sidecar.path).is_ok_and(|world_file| world_file.agrees_with(info))
        }
        ending => OF_RASTERS.contains(&ending) || OVERVIEWS.contains(&ending) && info.overviews.is_empty(),
    };
    let is_listed = |sidecar: &Namesake| opened.files.iter().any(|file| file.file_name() == sidecar.path.file_name());
    let has_table = raster.as_ref().is_some_and(|raster| raster.info().bands[0].table.is_some());
    // Recent releases of GDAL list these two even where they take little or nothing from them.
    let is_read = |sidecar: &Namesake| match sidecar.ending.as_str() {
        "xml" if has_extension(path, &["shp"]) => false,
        "aux.xml" if is_cut_off(&sidecar.path) => false,
        "vat.dbf" if !has_table => false,
        _ => is_listed(sidecar),
    };
    let carries_meaning = |sidecar: &Namesake| {
        OF_ANY_MAP.contains(&sidecar.ending.as_str())
            || raster.as_ref().is_some_and(|raster| says_more(sidecar, raster.info()))
    };
    let unread = all.iter().filter(|sidecar| !is_read(sidecar) && carries_meaning(sidecar));
    unread.map(|sidecar| format!("the sidecar {}", sidecar.path.file_name().unwrap_or_default().display())).collect()
}
