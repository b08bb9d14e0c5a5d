//! The sidecars of an earlier raster, which would misplace or misdescribe a new one of the same name.

use super::is_usual_sidecar;
use super::namesakes::{Namesake, namesakes};
use crate::gdal::{Dataset, DatasetKind, quietly};
use crate::misread::world_file_extensions;
use crate::open::has_extension;
use std::path::{Path, PathBuf};

/// The extensions of rasters that readers look for sidecars beside.
const RASTERS: [&str; 20] = [
    "tif", "tiff", "png", "jpg", "jpeg", "gif", "bmp", "webp", "jp2", "pgm", "ppm", "pnm", "pbm", "asc", "xyz", "grd",
    "img", "sdat", "rst", "bt",
];
/// Those of bare samples, which a `.hdr` file describes.
const RAW_RASTERS: [&str; 8] = ["bil", "bip", "bsq", "flt", "dat", "raw", "bin", "envi"];

/// What follows a raster's whole name.
const AFTER_NAME: [&str; 12] = [
    "aux.xml",
    "aux",
    "ovr",
    "ovr.aux.xml",
    "msk",
    "msk.ovr",
    "msk.aux.xml",
    "rrd",
    "hdr",
    "prj",
    "vat.dbf",
    "vat.cpg",
];
/// What follows its stem, and so may be another map's.
const AFTER_STEM: [&str; 6] = ["wld", "prj", "aux", "rrd", "rpb", "imd"];
const AFTER_RAW_STEM: [&str; 3] = ["hdr", "clr", "stx"];
/// Namesakes that own no sidecar: our own files, styles, and the headers of SAGA and Idrisi.
const NO_MAPS: [&str; 8] = ["mapc", "lyr", "lyrx", "sld", "points", "sgrd", "mgrd", "rdc"];
/// Made by hand, and so never removed.
const CALIBRATIONS: [&str; 2] = ["tab", "map"];

fn is_raster(path: &Path) -> bool {
    has_extension(path, &RASTERS) || has_extension(path, &RAW_RASTERS)
}

/// The files that go when `output` is replaced: its sidecars, but for those that another map may share.
pub fn stale_raster_sidecars(output: &Path) -> Vec<PathBuf> {
    if !is_raster(output) {
        return Vec::new();
    }
    let all = namesakes(output);
    let world_files = world_file_extensions(output);
    let is_own_world_file = |file: &Namesake| !file.has_whole_name && world_files.contains(&file.ending);
    let may_be_map = |file: &&Namesake| {
        let is_known = is_usual_sidecar(file.path.as_os_str()) || has_extension(&file.path, &NO_MAPS);
        !file.has_whole_name && !is_known && !is_own_world_file(file)
    };
    let other_maps: Vec<&Namesake> = all.iter().filter(may_be_map).collect();
    let is_stale = |file: &&Namesake| {
        let ending = file.ending.as_str();
        if file.has_whole_name {
            AFTER_NAME.contains(&ending)
        } else if is_own_world_file(file) {
            other_maps.iter().all(|map| !world_file_extensions(&map.path).contains(&file.ending))
        } else {
            let is_of_raw = AFTER_RAW_STEM.contains(&ending) && has_extension(output, &RAW_RASTERS);
            other_maps.is_empty() && (AFTER_STEM.contains(&ending) || is_of_raw)
        }
    };
    all.iter().filter(is_stale).map(|file| file.path.clone()).collect()
}

/// The sidecars that lie beside an output's place before it is written, and that it does not bring anew.
pub struct Leftovers(Vec<PathBuf>);

impl Leftovers {
    /// The output's own files are in the folder `staged`.
    pub fn beside(output: &Path, staged: &Path) -> Self {
        let mut files = if is_raster(output) { namesakes(output) } else { Vec::new() };
        let world_files = world_file_extensions(output);
        files.retain(|file| {
            let ending = file.ending.as_str();
            let lists = [&AFTER_NAME[..], &AFTER_STEM, &AFTER_RAW_STEM, &CALIBRATIONS];
            let is_sidecar = lists.iter().any(|list| list.contains(&ending)) || world_files.contains(&file.ending);
            is_sidecar && !staged.join(file.path.file_name().unwrap_or_default()).exists()
        });
        Self(files.into_iter().map(|file| file.path).collect())
    }

    /// The names of those that are still there, and that GDAL takes to describe the finished `output`.
    pub fn read_with(mut self, output: &Path) -> Vec<String> {
        self.0.retain(|file| file.exists());
        if self.0.is_empty() {
            return Vec::new();
        }
        let Ok(Some(dataset)) = quietly(|| Dataset::open(output, DatasetKind::Rasters, &[])) else { return Vec::new() };
        let read = dataset.files();
        let info = quietly(|| dataset.raster_info()).ok().filter(|info| info.transform.is_some());
        // Some drivers, such as that of BMP files, go by a world file without listing it.
        let is_unlisted = |file: &Path| {
            let places =
                |info| crate::misread::WorldFile::read(file).is_ok_and(|world_file| world_file.agrees_with(info));
            dataset.driver().name() == "BMP" && info.as_ref().is_some_and(places)
        };
        self.0.retain(|file| read.iter().any(|other| other.file_name() == file.file_name()) || is_unlisted(file));
        self.0.iter().map(|file| file.display().to_string()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stale(output: &str, names: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        for name in names.split(' ') {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let stale = stale_raster_sidecars(&folder.path().join(output));
        stale.iter().map(|path| path.file_name().unwrap().to_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_sidecar_that_another_map_may_share_stays() {
        assert_eq!(stale("a.tif", "a.TFW a.wld a.prj a.qml a.mapc a.tif.ovr"), "a.TFW a.prj a.tif.ovr a.wld");
        assert_eq!(stale("a.tif", "a.tfw a.prj a.shp"), "a.tfw");
        assert_eq!(stale("a.tif", "a.tfw a.wld a.tiff"), "");
        assert_eq!(stale("a.mapc", "a.wld a.prj"), "");
    }
}
