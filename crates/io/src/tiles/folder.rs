//! Folders of `z/x/y.extension` files.

use super::{TileRef, TileSetSummary, TileSink, TileStore, metadata_from_json, metadata_to_json, outside_pyramid};
use mapchain_codec::error::{InFile, Result};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::{Address, Pyramid, Scheme, Store, TileFormat, TileSetInfo};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const EXTENSIONS: [&str; 9] = ["png", "jpg", "jpeg", "webp", "avif", "pbf", "mvt", "terrain", "bin"];

/// The address and the extension in a path relative to the folder.
fn as_tile(relative: &Path) -> Option<(Address, &str)> {
    let mut parts = relative.to_str()?.split('/');
    let (z, x, (y, extension)) = (parts.next()?, parts.next()?, parts.next()?.split_once('.')?);
    let is_tile = parts.next().is_none() && EXTENSIONS.contains(&&*extension.to_lowercase());
    Address::parse([z, x, y]).filter(|_| is_tile).map(|address| (address, extension))
}

pub fn has_tiles(folder: &Path, at_least: usize) -> bool {
    let is_number =
        |entry: &walkdir::DirEntry| entry.file_name().to_str().is_some_and(|name| name.parse::<u32>().is_ok());
    let entries =
        WalkDir::new(folder).max_depth(3).into_iter().filter_entry(|entry| entry.depth() % 3 == 0 || is_number(entry));
    let tiles = entries.flatten().filter(|entry| entry.path().strip_prefix(folder).ok().and_then(as_tile).is_some());
    tiles.take(at_least).count() == at_least
}

pub fn open(folder: &Path, scheme: Option<Scheme>) -> Result<TileStore> {
    let (mut tiles, mut strays, mut extensions) = (Vec::new(), Vec::new(), Vec::<String>::new());
    for entry in WalkDir::new(folder).min_depth(1).sort_by_file_name() {
        let entry = entry.map_err(crate::files::walk_error)?;
        let relative = entry.path().strip_prefix(folder).unwrap_or(entry.path());
        // Tile caches link their blank tiles to one file.
        let is_file = entry.file_type().is_file() || entry.path_is_symlink() && entry.path().is_file();
        match as_tile(relative).filter(|_| {
            is_file && entry.path().metadata().is_ok_and(|metadata| metadata.len() <= MAX_ITEM_BYTES as u64)
        }) {
            Some((address, extension)) => {
                let pyramid = extensions.iter().position(|known| known == extension).unwrap_or(extensions.len());
                extensions.extend((pyramid == extensions.len()).then(|| extension.to_owned()));
                tiles.push(TileRef { pyramid: pyramid as u32, address, locator: tiles.len() as u64 });
            }
            // A folder needs a record of its own only if nothing in it implies it.
            None if entry.file_type().is_dir() && entry.path().read_dir().in_file(entry.path())?.next().is_some() => {}
            None => strays.push(relative.to_owned()),
        }
    }
    let description = folder.join("metadata.json");
    let metadata = metadata_from_json(&if description.is_file() { std::fs::read(description)? } else { Vec::new() });
    // gdal2tiles writes this file for TMS only.
    let is_tms = folder.join("tilemapresource.xml").exists() || metadata.contains(&("scheme".into(), "tms".into()));
    let resource = std::fs::read(folder.join("tilemapresource.xml")).unwrap_or_default();
    let is_off_grid = ["geodetic\"", "profile=\"raster"].iter().any(|profile| shown(&resource).contains(profile));
    let pyramid =
        |extension: &String| Pyramid { name: extension.clone().into_bytes(), levels: is_off_grid.then(Vec::new) };
    let pyramids = extensions.iter().map(pyramid).collect();
    let info = TileSetInfo {
        store: Store::Folder,
        scheme: scheme.unwrap_or(if is_tms { Scheme::Tms } else { Scheme::Xyz }),
        pyramids,
        metadata,
        pmtiles: Default::default(),
    };
    let folder = folder.to_owned();
    let fetch = Box::new(move |tile: &TileRef| {
        let path = folder.join(format!("{}.{}", tile.address, extensions[tile.pyramid as usize]));
        std::fs::read(&path).in_file(&path)
    });
    Ok(TileStore { info, tiles, fetch, strays, database: None })
}

pub struct Target {
    folder: PathBuf,
    scheme: Scheme,
}

impl Target {
    pub fn create(folder: &Path, scheme: Scheme) -> Result<Self> {
        std::fs::create_dir_all(folder)?;
        Ok(Self { folder: folder.to_owned(), scheme })
    }
}

/// Writes a tile at an address of the folder's own. `extension` may come from a file that cannot be trusted.
pub fn write_tile(folder: &Path, address: Address, extension: &[u8], tile: &[u8]) -> Result<()> {
    mapchain_codec::error::ensure_valid(extension.iter().all(u8::is_ascii_alphanumeric), "file extension")?;
    let path = folder.join(format!("{address}.{}", shown(extension)));
    std::fs::write(&path, tile).or_else(|_| {
        std::fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| std::fs::write(&path, tile))
    })?;
    Ok(())
}

impl TileSink for Target {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        addresses.iter().try_for_each(|&address| {
            let address = address.renumbered(Scheme::Xyz, self.scheme).ok_or_else(|| outside_pyramid(address))?;
            write_tile(&self.folder, address, TileFormat::of(tile).names().0.as_bytes(), tile)
        })
    }

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        if summary.info.metadata.is_empty() && self.scheme == Scheme::Xyz {
            return Ok(());
        }
        let mut metadata = metadata_to_json(summary.metadata());
        metadata.insert("scheme".into(), if self.scheme == Scheme::Tms { "tms" } else { "xyz" }.into());
        Ok(std::fs::write(self.folder.join("metadata.json"), format!("{:#}\n", serde_json::Value::Object(metadata)))?)
    }
}
