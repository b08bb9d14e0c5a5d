//! Whether a file holds the same map as a source.

pub mod files;
mod raster;
mod tiles;
mod vector;

use crate::{Observer, Result, decode};
use mapchain_codec::error::InFile;
use mapchain_format::container::{Container, PartKind};
use mapchain_format::content::Content;
use mapchain_format::raster::RasterReader;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Source, open};
use mapchain_io::os::path_of;
use std::path::Path;

const OTHER_KIND: &str = "the kind of map";

/// Names each way in which the file differs from `path`.
pub fn differences(container: &Container, path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Vec<String>> {
    let content = Content::as_map(container)?;
    if let Content::Files(_, main) = Content::of(container)? {
        // A file of another format can only be the same map.
        let is_other_format = main.as_deref().is_some_and(|main| path_of(main).extension() != path.extension());
        let copy = decode::unpack(container, scratch, observer)?;
        let found = if main.is_some() { files::of_map(&copy, path) } else { files::of_trees(&copy, path) }?;
        if found.is_empty() || !is_other_format || matches!(content, Content::Files(..)) {
            return Ok(found);
        }
    }
    let is_raster_alone = matches!(content, Content::Raster(_)) && container.part(PartKind::Layer).is_none();
    let kind = if is_raster_alone { DatasetKind::Rasters } else { DatasetKind::Either };
    let opened = open(path, &OpenOptions { kind, scheme: None, scratch }, observer)?;
    match (content, opened.source) {
        (Content::Tiles(reader), Source::Tiles(store)) => {
            tiles::differences(container, &reader, store, path, scratch, observer)
        }
        (content @ (Content::Raster(_) | Content::Layers), Source::Map { raster, vectors }) => {
            let mut found = match (content, raster) {
                (Content::Raster(part), Some(raster)) => {
                    raster::differences(&RasterReader::new(&part)?, &*raster, observer)?
                }
                (Content::Layers, None) => Vec::new(),
                _ => vec![OTHER_KIND.into()],
            };
            found.extend(vector::differences(container, vectors.as_deref()).in_file(path)?);
            Ok(found)
        }
        _ => Ok(vec![OTHER_KIND.into()]),
    }
}
