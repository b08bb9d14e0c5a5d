//! Reads a raster block by block: on the workers where the file is tiled, and else a row of blocks at a time.

use crate::gdal::{Dataset, DatasetKind};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::raster::RasterSource;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub struct GdalRaster {
    name: PathBuf,
    info: RasterInfo,
    stacks: Vec<Stack>,
    /// Whether any window can be read cheaply, and through any handle.
    is_tiled: bool,
    /// Whether the pixels were stored with loss, so that no lossless coder will match the file's size.
    is_lossy: bool,
    /// The handles that no thread is using.
    idle: Mutex<Vec<Dataset>>,
}

impl GdalRaster {
    pub fn new(name: &Path, dataset: Dataset) -> Result<Self> {
        let info = dataset.raster_info()?;
        let is_tiled = dataset.driver().name() == "GTiff" && dataset.block_size()[0] < info.width && name.is_file();
        let compression = mapchain_format::map::shown(&dataset.structure(c"COMPRESSION")).to_uppercase();
        let is_lossy = ["JPEG", "WEBP", "JXL", "LERC"].iter().any(|lossy| compression.contains(lossy));
        Ok(Self {
            name: name.to_owned(),
            stacks: info.stacks(),
            info,
            is_tiled,
            is_lossy,
            idle: Mutex::new(vec![dataset]),
        })
    }
}

impl RasterSource for GdalRaster {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let dataset = match spare {
            Some(dataset) => dataset,
            None => Dataset::open(&self.name, DatasetKind::Rasters, &[])?
                .ok_or_else(|| Error::input("changed while it was read"))?,
        };
        let mut patch = Patch::zeroed(window, &self.stacks);
        let read = self
            .stacks
            .iter()
            .zip(&mut patch.stacks)
            .try_for_each(|(&stack, bytes)| dataset.read_stack(stack, window, bytes));
        // Cached blocks are of no more use once the window's edge is also theirs.
        if self.is_tiled || window.width == self.info.width && window.height >= 4 * dataset.block_size()[1] {
            dataset.flush_blocks()?;
        }
        idle().push(dataset);
        read.map(|()| patch).map_err(|error| error.in_file(&self.name))
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        self.is_tiled.then_some(self)
    }

    fn is_lossy(&self) -> bool {
        self.is_lossy
    }
}
