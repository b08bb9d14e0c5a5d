//! Whether a map in the source tree is damaged. Any bytes can be stored, so this only decides what else is kept.

use super::coding::Task;
use crate::archive::manifest::Entry;
use crate::archive::unpack::write_map;
use crate::exact::Coders;
use crate::{ErrorKind, FileStorage, Result, Storage, Warnings, mapc_file};
use foldhash::HashMap;
use mapchain_exact::layouts::find_tiff_damage;
use mapchain_format::map::raster::Window;
use mapchain_format::raster::RasterSource;
use mapchain_format::tiles::TileSource;
use mapchain_io::files::is_journal;
use mapchain_io::gdal::{DatasetKind, settle_datums};
use mapchain_io::open::{OpenOptions, Source, has_extension, open, open_shapefile};
use mapchain_io::os::path_of;
use mapchain_io::signature::Signature;
use std::path::{Path, PathBuf};

/// The extensions of formats that always have a signature.
const SIGNED: [&str; 10] = ["tif", "tiff", "png", "jpg", "jpeg", "shp", "gpkg", "mbtiles", "pmtiles", "jp2"];
/// What macOS puts beside a file, under the same extension.
const APPLE_DOUBLE: &[u8] = b"._";
const END_OF_JPEG: [u8; 2] = [0xFF, 0xD9];
const END_OF_PNG: &[u8] = b"IEND\xAE\x42\x60\x82";
const TILE_EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "webp", "pbf", "mvt"];
/// The Protocol Buffers key of a vector tile's layer.
const LAYER_KEY: u8 = 0x1A;
pub const NO_MAP_ANY_MORE: &str = "was a map, and is none any more";
const COMPARED_BYTES: u64 = 1 << 20;

/// Says what is wrong. A map is read to its end if it replaces a sound one, or if no map coder has done so.
pub fn find(task: &Task, paths: &[PathBuf], coders: Coders, scratch: &Path) -> Option<String> {
    let name = task.unit.name();
    if task.signature == Signature::Unknown {
        let is_suspect = has_extension(name, &SIGNED) && !name.as_os_str().as_encoded_bytes().starts_with(APPLE_DOUBLE);
        if is_suspect {
            return Some("is not the kind of file that its extension says".into());
        }
    }
    if let Some(sound_copy) =
        task.sound_copy.as_ref().filter(|_| task.has_shrunk || task.signature == Signature::Unknown)
        && let Ok(Some(damage)) = against_earlier(sound_copy.as_ref(), paths, task.signature, scratch)
    {
        return Some(damage);
    }
    let is_thorough = task.sound_copy.is_some() || coders == Coders::General;
    for path in paths {
        if let Ok(Some(damage)) = FileStorage::open(path).and_then(|file| find_tiff_damage(&file, is_thorough)) {
            return Some(format!("is damaged: {} {damage}", path.file_name().unwrap_or_default().display()));
        }
    }
    let is_readable = task.signature.needs_gdal() || [Signature::Jpeg, Signature::PmTiles].contains(&task.signature);
    let is_whole_jpeg =
        || task.signature == Signature::Jpeg && task.sound_copy.is_none() && ends_as_jpeg(&paths[0]).unwrap_or(false);
    if !is_readable || is_whole_jpeg() || settle_datums().is_err() {
        return None;
    }
    match read(paths, task.signature, is_thorough, scratch) {
        Err(error) if ![ErrorKind::Unrecognised, ErrorKind::NotOneMap].contains(&error.kind()) => {
            Some(format!("is damaged: it {}", error.cause()))
        }
        _ => None,
    }
}

/// Looks at the tiles that differ between two versions of a tile folder, whose names are from `folder`.
pub fn of_changed_tiles(folder: &Path, old: &Entry, new: &Entry) -> Option<String> {
    let before: HashMap<_, _> = old.files.iter().map(|file| (&file.name, &file.content)).collect();
    let changed = new.files.iter().filter(|file| before.get(&file.name).is_some_and(|&old| *old != file.content));
    let mut names = changed.map(|file| path_of(&file.name));
    let is_damaged = |name: &&Path| {
        has_extension(name, &TILE_EXTENSIONS)
            && std::fs::read(folder.join(name)).is_ok_and(|tile| !is_whole_tile(name, &tile))
    };
    names.find(is_damaged).map(|name| format!("is damaged: {} is not a whole tile any more", name.display()))
}

fn is_whole_tile(name: &Path, tile: &[u8]) -> bool {
    match tile {
        [0x89, b'P', b'N', b'G', ..] => tile.windows(END_OF_PNG.len()).rev().any(|window| window == END_OF_PNG),
        [0xFF, 0xD8, ..] => tile.ends_with(&END_OF_JPEG),
        [b'R', b'I', b'F', b'F', a, b, c, d, rest @ ..] => {
            u64::from(u32::from_le_bytes([*a, *b, *c, *d])) <= rest.len() as u64
        }
        [0x1F, 0x8B, ..] => std::io::copy(&mut flate2::read::GzDecoder::new(tile), &mut std::io::sink()).is_ok(),
        _ => has_extension(name, &["pbf", "mvt"]) && is_whole_vector_tile(tile),
    }
}

/// A vector tile is a run of layers, each with its length, and may be empty.
fn is_whole_vector_tile(mut tile: &[u8]) -> bool {
    while let [LAYER_KEY, rest @ ..] = tile {
        let Ok((length, rest)) = postcard::take_from_bytes::<usize>(rest) else { return false };
        let Some(rest) = rest.get(length..) else { return false };
        tile = rest;
    }
    tile.is_empty()
}

fn ends_as_jpeg(path: &Path) -> Result<bool> {
    let file = FileStorage::open(path)?;
    Ok(file.read(file.size()?.saturating_sub(2), 2)? == END_OF_JPEG)
}

/// Unless it `is_thorough`, only a raster's last pixel is read, which shows most files that were cut short.
fn read(paths: &[PathBuf], signature: Signature, is_thorough: bool, scratch: &Path) -> Result<()> {
    let has_part = |extension| paths.iter().any(|path| has_extension(path, &[extension]));
    let opened = if signature == Signature::Shapefile && !["shp", "shx", "dbf"].into_iter().all(has_part) {
        open_shapefile(&paths[0], &paths[1..], scratch)
    } else {
        open(&paths[0], &OpenOptions { kind: DatasetKind::Either, scheme: None, scratch }, &Warnings::default())
    }?;
    match opened.source {
        Source::Map { raster, vectors } => {
            if let Some(raster) = raster {
                read_raster(&*raster, is_thorough)?;
            }
            if let Some(vectors) = vectors.filter(|_| is_thorough) {
                for layer in vectors.layers()? {
                    layer.features(false).try_for_each(|feature| feature.map(drop))?;
                }
            }
        }
        Source::Tiles(mut store) if is_thorough => {
            for tile in store.tiles.clone() {
                store.fetch(&tile)?;
            }
        }
        Source::Tiles(_) => {}
    }
    Ok(())
}

fn read_raster(raster: &dyn RasterSource, is_thorough: bool) -> Result<()> {
    let Window { width, height, .. } = raster.info().whole();
    if !is_thorough {
        return raster.read(Window { x: width - 1, y: height - 1, width: 1, height: 1 }).map(drop);
    }
    let rows = raster.strip_rows();
    (0..height)
        .step_by(rows)
        .try_for_each(|y| raster.read(Window { x: 0, y, width, height: rows.min(height - y) }).map(drop))
}

/// Finds a file that has lost its signature, or has shrunk to a start of its earlier self. That tells for any format, and
/// for parts of it that no reader looks at. Plain text that ends with a whole line may just have been edited.
fn against_earlier(
    sound_copy: &Path,
    paths: &[PathBuf],
    signature: Signature,
    scratch: &Path,
) -> Result<Option<String>> {
    let folder = tempfile::tempdir_in(scratch)?;
    let earlier = |path: &Path| folder.path().join(path.file_name().unwrap_or_default());
    write_map(&mapc_file::open(sound_copy)?, &earlier(&paths[0]), scratch, &Warnings::default())?;
    if signature == Signature::Unknown && Signature::of_file(&earlier(&paths[0]))? != Signature::Unknown {
        return Ok(Some(NO_MAP_ANY_MORE.into()));
    }
    for path in paths.iter().filter(|path| !is_journal(path)) {
        let Ok(old) = FileStorage::open(earlier(path)) else { continue };
        let new = FileStorage::open(path)?;
        if is_start_of(&new, &old)? && !is_whole_text(&new)? {
            let name = path.file_name().unwrap_or_default().display();
            return Ok(Some(format!("is damaged: {name} is only the start of what it was")));
        }
    }
    Ok(None)
}

fn is_start_of(new: &dyn Storage, old: &dyn Storage) -> Result<bool> {
    let size = new.size()?;
    if size >= old.size()? {
        return Ok(false);
    }
    for start in (0..size).step_by(COMPARED_BYTES as usize) {
        let length = (size - start).min(COMPARED_BYTES) as usize;
        if new.read(start, length)? != old.read(start, length)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn is_whole_text(file: &dyn Storage) -> Result<bool> {
    let size = file.size()?;
    let length = size.min(COMPARED_BYTES);
    let end = file.read(size - length, length as usize)?;
    let is_markup = end.contains(&b'<');
    Ok(end.ends_with(b"\n") && !end.contains(&0) && !is_markup)
}
