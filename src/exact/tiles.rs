//! Tile sets byte for byte. A folder is its tiles and its other files; a store is its tiles and a patch around them.

use super::ExactJob;
use super::sources::Sources;
use crate::encode::write_tile_store;
use crate::{EncodeOptions, Result};
use mapchain_codec::tiles::patch::Anchors;
use mapchain_format::container::Writer;
use mapchain_format::files::write_files;
use mapchain_format::map::files::Purpose;
use mapchain_format::tiles::{TileSource, write_tiles};
use mapchain_io::files::{Listing, TilePatcher};
use mapchain_io::open::start_of;
use mapchain_io::os::path_of;
use mapchain_io::tiles::TileStore;

/// Returns a hash of what each block holds, or `None` without writing if the sources are no tile set.
pub fn write(writer: &mut Writer, job: ExactJob, sources: &Sources) -> Result<Option<Vec<u64>>> {
    let input = &job.paths[0];
    let options = &EncodeOptions { exact: true, ..job.options.clone() };
    // A store that does not open as a tile set is kept all the same.
    let start = start_of(input).unwrap_or_default();
    let Ok(Some(mut store)) = TileStore::open(input, &start, options.scheme, job.staging.scratch()) else {
        return Ok(None);
    };
    let Some(main) = &sources.main else {
        store.strays.retain(|stray| !(job.is_excluded)(stray));
        // A folder that holds only what is excluded is implied by nothing.
        let is_emptied = |name: &&std::path::PathBuf| {
            let entries = input.join(name).read_dir().into_iter().flatten().flatten();
            let mut names = entries.map(|entry| name.join(entry.file_name())).peekable();
            !input.join(name).is_symlink() && names.peek().is_some() && names.all(|name| (job.is_excluded)(&name))
        };
        store.strays.extend(sources.others.iter().filter(is_emptied).cloned());
        return write_tile_store(writer, input, store, options, job.observer).map(Some);
    };

    let mut anchors = Anchors::for_total(sources.bytes());
    let written = write_tiles(writer, &mut store, true, Some(&mut anchors), &options.coding, job.observer)?;
    let mut fingerprints = written.fingerprints;
    let fetch = Box::new(move |tile: u32| store.fetch(&written.distinct[tile as usize]));
    let names = sources.files.iter().map(|file| path_of(&file.named.name).to_owned()).collect();
    let listing = Listing::of_files(&sources.root, names);
    let pieces = listing.pieces(Some(TilePatcher { anchors, fetch }));
    fingerprints.extend(write_files(writer, &Purpose::Whole(main.clone()), pieces, &options.coding, job.observer)?);
    Ok(Some(fingerprints))
}
