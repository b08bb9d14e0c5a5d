//! What a grid's sidecars say of it: its `.prj`, and the metadata, mask and overviews that GDAL keeps beside any file.

use super::input::{decoded, open_any};
use super::notes::add_tag;
use crate::gdal::{Dataset, DatasetKind, crs_of_prj};
use crate::os::symlink;
use crate::scratch::create_unique_folder;
use crate::staging::with_suffix;
use mapchain_codec::error::{InFile, Result};
use mapchain_format::map::raster::{BandInfo, RasterInfo};
use mapchain_format::map::shown;
use mapchain_format::observer::Observer;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const GDAL_SUFFIXES: [&str; 6] = [".aux.xml", ".AUX.XML", ".ovr", ".OVR", ".msk", ".MSK"];
const MAX_PRJ_BYTES: u64 = 1 << 20;
const SECONDS_A_DEGREE: f64 = 3600.0;

#[derive(Default)]
pub struct Sidecars {
    pub files: Vec<PathBuf>,
    /// What the mask is read from, if there is one.
    pub masked: Option<Dataset>,
}

impl Sidecars {
    /// Adds to `info` what the grid itself does not say.
    pub fn read(path: &Path, info: &mut RasterInfo, scratch: &Path, observer: &dyn Observer) -> Result<Self> {
        let mut sidecars = Self::default();
        sidecars.read_prj(path, info, observer)?;
        sidecars.read_gdals(path, info, scratch)?;
        Ok(sidecars)
    }

    fn read_prj(&mut self, path: &Path, info: &mut RasterInfo, observer: &dyn Observer) -> Result<()> {
        let names = ["prj", "PRJ", "Prj"].map(|extension| path.with_extension(extension));
        let Some((bytes, prj)) = names.into_iter().find_map(|prj| Some((open_any(&prj)?, prj))) else { return Ok(()) };
        let mut text = Vec::new();
        decoded(bytes)?.take(MAX_PRJ_BYTES).read_to_end(&mut text).in_file(&prj)?;
        info.crs = crs_of_prj(&text)?;
        if info.crs.is_none() && !text.trim_ascii().is_empty() {
            let name = prj.file_name().unwrap_or_default().display();
            observer.warn_of_loss(format!("{name} gives no coordinate system that GDAL knows; --exact keeps it"));
        }
        // ArcInfo's own form may give angles in seconds.
        let is_in_seconds = |line: &str| line.to_lowercase().split_whitespace().eq(["units", "ds"]);
        if info.crs.is_some() && shown(&text).lines().any(is_in_seconds) {
            info.transform = info.transform.map(|transform| transform.map(|number| number / SECONDS_A_DEGREE));
        }
        self.files.push(prj);
        Ok(())
    }

    /// GDAL reads them beside an empty raster that has the grid's name and size.
    fn read_gdals(&mut self, path: &Path, info: &mut RasterInfo, scratch: &Path) -> Result<()> {
        let is_there = |suffix: &&str| open_any(&with_suffix(path, suffix)).is_some();
        let suffixes: Vec<&str> = GDAL_SUFFIXES.into_iter().filter(is_there).collect();
        if suffixes.is_empty() {
            return Ok(());
        }
        let stand_in = create_unique_folder(scratch, "grid-")?.join("grid");
        Dataset::create_empty(&stand_in, info)?;
        for suffix in suffixes {
            let sidecar = with_suffix(path, suffix);
            let link = with_suffix(&stand_in, &suffix.to_lowercase());
            if link.exists() {
                continue;
            } else if sidecar.is_file() {
                symlink(std::path::absolute(&sidecar)?, link)?;
            } else if let Some(mut bytes) = open_any(&sidecar) {
                std::io::copy(&mut bytes, &mut File::create(link)?)?;
            }
            self.files.push(sidecar);
        }
        let Some(dataset) = Dataset::open(&stand_in, DatasetKind::Rasters, &[])? else { return Ok(()) };
        *info = merged(std::mem::take(info), dataset.raster_info()?);
        self.masked = info.stacks().iter().any(|stack| stack.is_mask).then_some(dataset);
        Ok(())
    }
}

/// Where both speak, the grid counts.
fn merged(own: RasterInfo, mut described: RasterInfo) -> RasterInfo {
    const GREY: u32 = 1;
    let BandInfo { sample, nodata, scale, .. } = own.bands[0];
    let band = &mut described.bands[0];
    band.sample = sample;
    band.nodata = nodata.or(band.nodata);
    band.scale = scale.or(band.scale);
    // That much comes from the stand-in.
    if band.interpretation == GREY {
        band.interpretation = 0;
    }
    for line in own.tags.into_iter().flat_map(|tags| tags.lines) {
        add_tag(&mut described.tags, line);
    }
    RasterInfo { transform: own.transform.or(described.transform), crs: own.crs.or(described.crs), ..described }
}
