//! Outputs' names from what a file holds, and their formats from their names.

use super::DecodeOptions;
use crate::Result;
use crate::tiles::TileId;
use mapchain_format::container::{Container, PartKind};
use mapchain_format::content::Content;
use mapchain_format::map::origin::Origin;
use mapchain_format::map::tiles::{Store, TileFormat};
use mapchain_io::gdal::{DatasetKind, Driver};
use mapchain_io::open::has_extension;
use mapchain_io::os::path_of;
use mapchain_io::shapefile;
use mapchain_io::staging::with_suffix;
use std::path::{Path, PathBuf};

fn store_named(format: &str) -> Option<Store> {
    Store::ALL.into_iter().find(|store| store.name().eq_ignore_ascii_case(format))
}

/// The kind of tile store that an output is, if it can be one.
pub fn tile_store(path: &Path, options: &DecodeOptions) -> Option<Store> {
    let extension = path.extension().unwrap_or_default();
    match &options.format {
        Some(format) => store_named(format),
        None => Store::ALL.into_iter().find(|store| extension.eq_ignore_ascii_case(store.extension())),
    }
}

/// The input's name with the extension of its format. An archive's `roads.shp.mapc` has it already.
pub fn default_output(input: &Path, container: &Container, options: &DecodeOptions) -> Result<PathBuf> {
    let stem = input.with_extension("");
    let extension = default_extension(container, options)?;
    let is_named = extension.is_empty() || has_extension(&stem, &[&extension]);
    Ok(if is_named { stem } else { input.with_extension(extension) })
}

/// The name of the file that is made for standard output. Layers become GeoJSON, whatever they were.
pub fn stream_name(input: &Path, container: &Container, options: &DecodeOptions) -> Result<PathBuf> {
    let name = default_output(input, container, options)?;
    let was_shapefile = has_extension(&name, &["shp"]);
    let has_layers = was_shapefile || matches!(Content::as_map(container)?, Content::Layers);
    Ok(if has_layers { name.with_extension("geojson") } else { name })
}

pub fn default_tile_output(input: &Path, id: TileId, tile: &[u8]) -> PathBuf {
    let extension = TileFormat::of(tile).extension();
    with_suffix(&input.with_extension(""), &format!("-{}-{}-{}.{extension}", id.zoom, id.x, id.y))
}

fn driver_extension(format: &str) -> Result<String> {
    Ok(Driver::named(format)?.extensions().into_iter().next().unwrap_or_default())
}

/// Empty for a folder.
fn default_extension(container: &Container, options: &DecodeOptions) -> Result<String> {
    let content = Content::of(container)?;
    if let Some(format) = &options.format {
        return store_named(format).map_or_else(|| driver_extension(format), |store| Ok(store.extension().into()));
    }
    match content {
        Content::Raster(_) => Ok("tif".into()),
        Content::Tiles(reader) => Ok(reader.head.info.store.extension().into()),
        Content::Files(_, main) => {
            Ok(path_of(&main.unwrap_or_default()).extension().unwrap_or_default().to_string_lossy().into())
        }
        Content::Layers | Content::Chains => {
            let has_several = options.layer.is_none() && container.parts_of(PartKind::Layer).count() > 1;
            let is_written = |format| Driver::named(format).is_ok_and(|driver| driver.writes(DatasetKind::Vectors));
            match Origin::read(container)?.format.as_str() {
                shapefile::DRIVER if has_several => Ok(String::new()),
                "GeoJSON" => Ok("geojson".into()),
                format if is_written(format) => driver_extension(format),
                _ => Ok("gpkg".into()),
            }
        }
    }
}
