//! Overview parts: a file's raster at smaller sizes.

use super::{RasterReader, RasterSource, write_pixels};
use crate::container::{Container, PartKind, Writer};
use crate::map::raster::RasterInfo;
use crate::observer::Observer;
use mapchain_codec::Options;
use mapchain_codec::error::{Result, ensure_valid};

/// Halving the longest side that a raster may have gives 31.
const MAX_OVERVIEWS: usize = 64;

/// Adds an overview of the file's raster, and returns a hash of each block's pixels.
pub fn write_overview(
    writer: &mut Writer,
    source: &dyn RasterSource,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    write_pixels(writer, PartKind::Overview, source.info().without_description(), source, options, observer)
}

/// The overviews of a file whose raster is `raster`, the largest first. Each has the raster's description.
pub fn read_overviews(container: &Container, raster: &RasterInfo) -> Result<Vec<RasterReader>> {
    let mut overviews = Vec::new();
    for part in container.parts_of(PartKind::Overview) {
        let mut overview = RasterReader::new(part)?;
        let RasterInfo { width, height, .. } = overview.head.info;
        let fits = raster.has_room_for_overview([width, height]) && overview.stacks == raster.stacks();
        ensure_valid(fits && overviews.len() < MAX_OVERVIEWS, "overview")?;
        overview.head.info = raster.reduced([width, height]);
        overviews.push(overview);
    }
    overviews.sort_by_key(|overview| std::cmp::Reverse([overview.head.info.width, overview.head.info.height]));
    Ok(overviews)
}
