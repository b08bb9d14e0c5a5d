//! Adds the parts of an opened map. Each function returns a hash of what each block holds.

use super::raster::write_raster;
use super::{EncodeOptions, write_layers};
use crate::{Observer, Result};
use mapchain_format::container::Writer;
use mapchain_format::database::write_database;
use mapchain_format::files::write_files;
use mapchain_format::map::files::Purpose;
use mapchain_format::tiles::write_tiles;
use mapchain_io::files::Listing;
use mapchain_io::gdal::heed_warnings;
use mapchain_io::open::{Opened, Source};
use mapchain_io::tiles::{TileStore, database};
use std::path::Path;

pub fn write_map(
    writer: &mut Writer,
    input: &Path,
    opened: Opened,
    options: &EncodeOptions,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let mut fingerprints = Vec::new();
    match opened.source {
        Source::Tiles(store) => fingerprints = write_tile_store(writer, input, store, options, observer)?,
        Source::Map { raster, vectors } => {
            if let Some(raster) = raster {
                fingerprints.extend(write_raster(writer, &*raster, options, scratch, observer)?);
            }
            if let Some(vectors) = vectors {
                fingerprints.extend(write_layers(writer, &*vectors, &opened.format, options, observer)?);
            }
        }
    }
    heed_warnings(observer)?;
    Ok(fingerprints)
}

/// Adds a tile set, with all else that its store holds.
pub fn write_tile_store(
    writer: &mut Writer,
    input: &Path,
    mut store: TileStore,
    options: &EncodeOptions,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let written = write_tiles(writer, &mut store, options.exact, None, &options.coding, observer)?;
    let mut fingerprints = written.fingerprints;
    if let Some(connection) = &store.database {
        let schema = database::read_schema(connection)?;
        let tile_of = |hash| written.numbers.get(&hash).copied();
        fingerprints.extend(write_database(writer, &schema, |table, take| {
            database::read_rows(connection, table, tile_of, take)
        })?);
    }
    if !store.strays.is_empty() {
        let listing = Listing { keeps_links: true, ..Listing::of_files(input, store.strays) };
        fingerprints.extend(write_files(writer, &Purpose::Folder, listing.pieces(None), &options.coding, observer)?);
    }
    Ok(fingerprints)
}
