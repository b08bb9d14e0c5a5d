//! Decodes a raster part to a file.

use super::RasterReader;
use crate::error::Result;
use crate::formats::gdal::{Driver, DatasetKind, RasterTarget};
use crate::map::raster::Window;
use crate::pipeline::Observer;
use std::path::Path;

pub struct RasterOutput<'a> {
    pub path: &'a Path,
    /// GDAL's name of the format, if the path's extension is not to decide.
    pub format: Option<&'a str>,
    pub options: &'a [String],
    pub window: Window,
    pub with_overviews: bool,
}

/// Returns the names of what the format does not hold.
pub fn write(reader: &RasterReader, output: &RasterOutput, observer: &dyn Observer) -> Result<Vec<String>> {
    reader.check_window(output.window)?;
    let blocks = || reader.head.blocks_in(output.window);
    for Window { x, y, width, height } in
        blocks().filter(|&block| reader.part().blocks[block].is_lost()).map(|block| reader.head.window_of(block))
    {
        observer.warn(format!(
            "the area {x} {y} {width} {height} was lost before the file was repaired, and is left blank"
        ));
    }
    observer.begin("decoding", blocks().count() as u64);
    let create = || {
        let format = output.format.or(output.path.extension().is_none().then_some("GTiff"));
        let mut info = reader.head.info.cropped(output.window);
        info.overviews.retain(|_| output.with_overviews);
        RasterTarget::create(
            output.path,
            Driver::for_output(output.path, format, DatasetKind::Rasters)?,
            info,
            output.options,
        )
    };
    // GDAL is loaded while the first blocks are decoded.
    let target = reader.fold_patches(output.window, create, |target, mut patch| {
        (patch.window.x, patch.window.y) = (patch.window.x - output.window.x, patch.window.y - output.window.y);
        observer.advance(1);
        target.write(&patch)
    })?;
    target.finish()
}
