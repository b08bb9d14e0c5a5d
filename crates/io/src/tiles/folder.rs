//! Folders of `z/x/y.extension` files.

use super::metadata::{has_entry, metadata_from_json, metadata_to_json};
use super::{TileStore, outside_pyramid};
use crate::files::walk_error;
use mapchain_codec::error::{InFile, Result, ensure_valid};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::{Address, PmTilesOriginal, Pyramid, Scheme, Store, TileFormat, TileSetInfo};
use mapchain_format::tiles::{TileRef, TileSetSummary, TileSink};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

const EXTENSIONS: [&str; 9] = ["png", "jpg", "jpeg", "webp", "avif", "pbf", "mvt", "terrain", "bin"];
/// How far below the folder its tiles lie.
const TILE_DEPTH: usize = 3;
const METADATA_FILE: &str = "metadata.json";
/// gdal2tiles writes this file for TMS only.
const TMS_RESOURCE_FILE: &str = "tilemapresource.xml";
/// What that file says of a pyramid that is not on the grid of web maps.
const OFF_GRID_PROFILES: [&str; 2] = ["geodetic\"", "profile=\"raster"];

/// The address and the extension in a path relative to the folder.
fn parse_tile_path(relative: &Path) -> Option<(Address, &str)> {
    let mut parts = relative.to_str()?.split('/');
    let zoom = parts.next()?;
    let x = parts.next()?;
    let (y, extension) = parts.next()?.split_once('.')?;
    if parts.next().is_some() || !EXTENSIONS.contains(&extension.to_lowercase().as_str()) {
        return None;
    }
    Some((Address::parse([zoom, x, y])?, extension))
}

pub fn is_tile_path(relative: &Path) -> bool {
    parse_tile_path(relative).is_some()
}

fn relative_path<'a>(entry: &'a DirEntry, folder: &Path) -> &'a Path {
    entry.path().strip_prefix(folder).unwrap_or(entry.path())
}

/// Goes by names alone, and stops as soon as it has seen enough.
pub fn has_tiles(folder: &Path, at_least: usize) -> bool {
    let may_lead_to_tiles = |entry: &DirEntry| match entry.depth() {
        0 | TILE_DEPTH => true,
        _ => entry.file_name().to_str().is_some_and(|name| name.parse::<u32>().is_ok()),
    };
    let entries = WalkDir::new(folder).max_depth(TILE_DEPTH).into_iter().filter_entry(may_lead_to_tiles);
    let tiles = entries.flatten().filter(|entry| parse_tile_path(relative_path(entry, folder)).is_some());
    tiles.take(at_least).count() == at_least
}

/// Links are followed, since tile caches link their blank tiles to one file.
fn can_be_tile(entry: &DirEntry) -> bool {
    entry.path().metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() <= MAX_ITEM_BYTES as u64)
}

fn is_folder_with_contents(entry: &DirEntry) -> Result<bool> {
    Ok(entry.file_type().is_dir() && entry.path().read_dir().in_file(entry.path())?.next().is_some())
}

pub fn open(folder: &Path, scheme: Option<Scheme>) -> Result<TileStore> {
    let mut tiles = Vec::new();
    let mut strays = Vec::new();
    // One for each pyramid.
    let mut extensions: Vec<String> = Vec::new();
    for entry in WalkDir::new(folder).min_depth(1).sort_by_file_name() {
        let entry = entry.map_err(walk_error)?;
        let relative = relative_path(&entry, folder);
        if let Some((address, extension)) = parse_tile_path(relative)
            && can_be_tile(&entry)
        {
            let pyramid = extensions.iter().position(|known| known == extension).unwrap_or(extensions.len());
            if pyramid == extensions.len() {
                extensions.push(extension.to_owned());
            }
            tiles.push(TileRef { pyramid: pyramid as u32, address, locator: tiles.len() as u64 });
        } else if !is_folder_with_contents(&entry)? {
            // A folder needs a record of its own only if nothing in it implies it.
            strays.push(relative.to_owned());
        }
    }
    let info = describe(folder, &extensions, scheme)?;
    let folder = folder.to_owned();
    let fetch = Box::new(move |tile: &TileRef| {
        let path = folder.join(format!("{}.{}", tile.address, extensions[tile.pyramid as usize]));
        fs::read(&path).in_file(&path)
    });
    Ok(TileStore { info, tiles, fetch, strays, database: None })
}

fn describe(folder: &Path, extensions: &[String], scheme: Option<Scheme>) -> Result<TileSetInfo> {
    let metadata_file = folder.join(METADATA_FILE);
    let metadata = if metadata_file.is_file() { metadata_from_json(&fs::read(metadata_file)?) } else { Vec::new() };
    let resource_file = folder.join(TMS_RESOURCE_FILE);
    let is_tms = resource_file.exists() || has_entry(&metadata, "scheme", "tms");
    let resource = fs::read(resource_file).unwrap_or_default();
    let is_off_grid = OFF_GRID_PROFILES.iter().any(|profile| shown(&resource).contains(profile));
    let pyramid = |extension: &String| Pyramid { name: extension.clone().into(), levels: is_off_grid.then(Vec::new) };
    Ok(TileSetInfo {
        store: Store::Folder,
        scheme: scheme.unwrap_or(if is_tms { Scheme::Tms } else { Scheme::Xyz }),
        pyramids: extensions.iter().map(pyramid).collect(),
        metadata,
        pmtiles: PmTilesOriginal::default(),
    })
}

/// Writes a tile at an address of the folder's own. `extension` may come from a file that cannot be trusted.
pub fn write_tile(folder: &Path, address: Address, extension: &[u8], tile: &[u8]) -> Result<()> {
    ensure_valid(extension.iter().all(u8::is_ascii_alphanumeric), "file extension")?;
    let path = folder.join(format!("{address}.{}", shown(extension)));
    // Most tiles find their column's folder made.
    if fs::write(&path, tile).is_err() {
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(&path, tile)?;
    }
    Ok(())
}

pub struct FolderWriter {
    folder: PathBuf,
    scheme: Scheme,
}

impl FolderWriter {
    pub fn create(folder: &Path, scheme: Scheme) -> Result<Self> {
        fs::create_dir_all(folder)?;
        Ok(Self { folder: folder.to_owned(), scheme })
    }
}

impl TileSink for FolderWriter {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        let extension = TileFormat::of(tile).extension();
        for &address in addresses {
            let own = address.renumbered(Scheme::Xyz, self.scheme).ok_or_else(|| outside_pyramid(address))?;
            write_tile(&self.folder, own, extension.as_bytes(), tile)?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        if summary.info.metadata.is_empty() && self.scheme == Scheme::Xyz {
            return Ok(());
        }
        let mut metadata = metadata_to_json(summary.metadata());
        let scheme = if self.scheme == Scheme::Tms { "tms" } else { "xyz" };
        metadata.insert("scheme".into(), scheme.into());
        fs::write(self.folder.join(METADATA_FILE), format!("{:#}\n", Value::Object(metadata)))?;
        Ok(())
    }
}
