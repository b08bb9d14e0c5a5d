//! Reads a raster block by block: on the workers where the file is tiled, and else a row of blocks at a time.

use crate::gdal::messages::quietly;
use crate::gdal::warnings::WarningLog;
use crate::gdal::{Dataset, DatasetKind, metadata};
use crate::os::FileStorage;
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_exact::layouts::DirectTiff;
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::map::shown;
use mapchain_format::raster::RasterSource;
use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// These hold each pixel as it is read.
const STORED_FORMATS: [&str; 7] = ["GTiff", "HFA", "PNG", "BSB", "SRTMHGT", "EHdr", "ENVI"];
const LOSSY_COMPRESSIONS: [&str; 4] = ["JPEG", "WEBP", "JXL", "LERC"];
/// A strip of this many rows of the file's blocks shares few of them with the next, so the cache is of little use.
const MIN_FLUSHED_BLOCK_ROWS: usize = 4;
/// A smaller file takes about as long to check as to read.
const MIN_DIRECT_BYTES: usize = 4 << 20;

pub struct GdalRaster {
    /// What opens it again. A host program's data set has none.
    name: Option<PathBuf>,
    open_options: Vec<String>,
    info: RasterInfo,
    stacks: Vec<Stack>,
    /// Whether any window can be read cheaply, and through any handle.
    is_tiled: bool,
    /// Whether the pixels were stored with loss, so that no lossless coder will match the file's size.
    is_lossy: bool,
    repeats_exactly: bool,
    /// The handles that no thread is using.
    idle: Mutex<Vec<Dataset>>,
    warnings: WarningLog,
    /// Our own reader of the same pixels, which is asked first.
    direct: Option<DirectTiff>,
}

impl GdalRaster {
    /// `dataset` has bands, and was opened by `name`.
    pub fn new(name: &Path, dataset: Dataset) -> Result<Self> {
        let is_tiled =
            dataset.driver().name() == "GTiff" && dataset.block_size()[0] < dataset.size()[0] && name.is_file();
        Ok(Self { name: Some(name.to_owned()), is_tiled, ..Self::unnamed(dataset)? })
    }

    /// Reads through this one handle, which has bands, and on the calling thread.
    pub fn unnamed(dataset: Dataset) -> Result<Self> {
        let info = dataset.raster_info()?;
        // SAFETY: the handle is open.
        let compression = unsafe { metadata::item(dataset.handle.into(), c"IMAGE_STRUCTURE", c"COMPRESSION") };
        let compression = shown(&compression).to_uppercase();
        let is_lossy = LOSSY_COMPRESSIONS.iter().any(|lossy| compression.contains(lossy));
        Ok(Self {
            name: None,
            open_options: Vec::new(),
            stacks: info.stacks(),
            info,
            is_tiled: false,
            is_lossy,
            repeats_exactly: STORED_FORMATS.contains(&dataset.driver().name().as_str()),
            idle: Mutex::new(vec![dataset]),
            warnings: WarningLog::default(),
            direct: None,
        })
    }

    /// For a GeoTIFF: has a large one on disk read without GDAL, if it is of a common kind.
    pub fn reading_directly(mut self) -> Self {
        let is_large = self.info.whole().area().saturating_mul(self.info.pixel_bytes()) >= MIN_DIRECT_BYTES;
        if let Some(file) = self.name.as_ref().filter(|_| is_large).and_then(|name| FileStorage::open(name).ok()) {
            // Whatever is wrong with the file, GDAL is left to say it.
            self.direct = DirectTiff::open(Box::new(file), &self).ok().flatten();
        }
        self
    }

    /// `None` if the bands do not all have that overview.
    fn overview(&self, name: &Path, level: usize) -> Result<Option<Self>> {
        let open_options = vec![format!("OVERVIEW_LEVEL={level}")];
        let Ok(Some(dataset)) = quietly(|| Dataset::open(name, DatasetKind::Rasters, &open_options)) else {
            return Ok(None);
        };
        if dataset.band_count() != self.info.bands.len() {
            return Ok(None);
        }
        let info = self.info.reduced(dataset.size());
        Ok(Some(Self { open_options, stacks: self.stacks.clone(), info, ..Self::new(name, dataset)? }))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Dataset>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_handle(&self) -> Result<Dataset> {
        let mut dataset = self.idle().pop();
        if dataset.is_none()
            && let Some(name) = &self.name
        {
            dataset = Dataset::open(name, DatasetKind::Rasters, &self.open_options)?;
        }
        dataset.ok_or_else(|| Error::input("changed while it was read"))
    }

    fn read_through(&self, dataset: &Dataset, window: Window) -> Result<Patch> {
        let mut patch = Patch::zeroed(window, &self.stacks);
        for (&stack, bytes) in self.stacks.iter().zip(&mut patch.stacks) {
            dataset.read_stack(stack, window, bytes)?;
        }
        // Cached blocks are of no more use once the window's edge is also theirs.
        let is_tall_strip =
            window.width == self.info.width && window.height >= MIN_FLUSHED_BLOCK_ROWS * dataset.block_size()[1];
        if dataset.is_owned && (self.is_tiled || is_tall_strip) {
            dataset.flush_blocks()?;
        }
        Ok(patch)
    }
}

impl RasterSource for GdalRaster {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        if let Some(patch) = self.direct.as_ref().and_then(|direct| direct.read(window)) {
            return Ok(patch);
        }
        let dataset = self.take_handle()?;
        let patch = self.warnings.record(|| self.read_through(&dataset, window));
        self.idle().push(dataset);
        match &self.name {
            Some(name) => patch.in_file(name),
            None => patch,
        }
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        self.is_tiled.then_some(self)
    }

    fn overviews(&self) -> Result<Vec<Box<dyn RasterSource>>> {
        let mut overviews: Vec<Box<dyn RasterSource>> = Vec::new();
        let Some(name) = &self.name else { return Ok(overviews) };
        for level in 0..self.info.overviews.len() {
            let Some(overview) = self.overview(name, level)? else { return Ok(Vec::new()) };
            if self.info.has_room_for_overview([overview.info.width, overview.info.height]) {
                overviews.push(Box::new(overview));
            }
        }
        overviews.sort_by_key(|overview| Reverse(overview.info().width));
        overviews.dedup_by_key(|overview| overview.info().whole());
        Ok(overviews)
    }

    fn repeats_exactly(&self) -> bool {
        self.repeats_exactly
    }

    fn is_lossy(&self) -> bool {
        self.is_lossy
    }
}
