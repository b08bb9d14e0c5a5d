//! Stores files so that every byte comes back.

use super::maps::write_tile_store;
use super::{EncodeOptions, size_of_files};
use crate::{Observer, Result};
use mapchain_codec::tiles::patch::Anchors;
use mapchain_format::container::Writer;
use mapchain_format::files::write_files;
use mapchain_format::map::files::Purpose;
use mapchain_format::tiles::{TileSource, write_tiles};
use mapchain_io::files::{Listing, TilePatcher, is_sidecar};
use mapchain_io::gdal::{Dataset, DatasetKind};
use mapchain_io::open::start_of;
use mapchain_io::staging::folder_of;
use mapchain_io::tiles::TileStore;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The input first, then its sidecars: those that their names give away, and those that GDAL reads with it.
pub fn files_of(input: &Path) -> Vec<PathBuf> {
    let mut files = vec![input.to_owned()];
    if !input.is_file() {
        return files;
    }
    let own_name = input.file_name().unwrap_or_default();
    let stem = [input.file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
    let entries = folder_of(input).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<OsString> = entries.map(|entry| entry.file_name()).collect();
    names.retain(|name| name.as_encoded_bytes().starts_with(&stem) && name != own_name);
    names.sort();
    // GDAL is not even loaded for a file that stands alone.
    if names.is_empty() {
        return files;
    }
    let dataset = Dataset::open(input, DatasetKind::Either, &[]).ok().flatten();
    let read_with_it = dataset.map(|dataset| dataset.files()).unwrap_or_default();
    names.retain(|name| is_sidecar(own_name, name) || read_with_it.iter().any(|file| file.file_name() == Some(name)));
    files.extend(names.iter().map(|name| input.with_file_name(name)).filter(|file| file.is_file()));
    files
}

/// Adds parts that give back every byte of `files`, of which the first is the input itself. Returns a hash of what each
/// block holds.
pub fn write_exact(
    writer: &mut Writer,
    input: &Path,
    files: &[PathBuf],
    options: &EncodeOptions,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let options = &EncodeOptions { exact: true, ..options.clone() };
    let coding = &options.coding;
    let store = TileStore::open(input, &start_of(input).unwrap_or_default(), options.scheme, scratch);
    if input.is_dir() {
        return match store? {
            Some(store) => write_tile_store(writer, input, store, options, observer),
            None => write_files(writer, &Purpose::Folder, Listing::of_tree(input)?.pieces(None), coding, observer),
        };
    }

    let mut fingerprints = Vec::new();
    let mut patcher = None;
    // A store that does not open as a tile set is kept all the same.
    if let Ok(Some(mut store)) = store {
        // Only its tiles are coded as such. The file is then kept as a patch around them.
        let mut anchors = Anchors::for_total(size_of_files(files));
        let written = write_tiles(writer, &mut store, true, Some(&mut anchors), coding, observer)?;
        fingerprints = written.fingerprints;
        let fetch = Box::new(move |tile: u32| store.fetch(&written.distinct[tile as usize]));
        patcher = Some(TilePatcher { anchors, fetch });
    }
    let names = files.iter().map(|file| PathBuf::from(file.file_name().unwrap_or_default())).collect();
    let listing = Listing::of_files(folder_of(input), names);
    let purpose = Purpose::Whole(input.file_name().unwrap_or_default().as_encoded_bytes().to_vec());
    fingerprints.extend(write_files(writer, &purpose, listing.pieces(patcher), coding, observer)?);
    Ok(fingerprints)
}
