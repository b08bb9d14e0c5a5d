//! Decodes every block of a file, to prove that it can be read and to compare it with what went in.

use crate::container::{Container, Part, PartKind};
use crate::database::DatabaseReader;
use crate::files::FilesReader;
use crate::map::origin::Origin;
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::raster::{RasterReader, read_overviews};
use crate::tiles::TileReader;
use crate::vector::LayerReader;
use mapchain_codec::chains;
use mapchain_codec::error::Result;
use mapchain_codec::tiles::bundle::fingerprint;
use std::sync::Arc;

/// For a block of anything but a raster.
const WORKING_MEMORY: usize = 64 << 20;

/// A hash of what each block holds, through all parts.
pub fn fingerprints(container: &Container, observer: &dyn Observer) -> Result<Vec<u64>> {
    observer.begin("checking", container.parts.iter().map(|part| part.block_count() as u64).sum());
    container.check_index()?;
    let mut found = Vec::new();
    let mut overviews = Vec::new();
    if let (Some(raster), Some(_)) = (container.part(PartKind::Raster), container.part(PartKind::Overview)) {
        overviews = read_overviews(container, &RasterReader::new(raster)?)?;
    }
    for part in &container.parts {
        // An overview may need the raster to give its pixels.
        match overviews.iter().find(|overview| Arc::ptr_eq(&overview.part, part)) {
            Some(overview) => check_pixels(overview, &mut found, observer)?,
            None => check_part(part, &mut found, observer)?,
        }
    }
    Ok(found)
}

fn check_pixels(raster: &RasterReader, found: &mut Vec<u64>, observer: &dyn Observer) -> Result<()> {
    hash_blocks(
        &raster.part,
        raster.footprint().working,
        &|block| Ok(raster.block(block)?.fingerprint()),
        found,
        observer,
    )
}

/// Each block takes `working` bytes to hash.
fn hash_blocks(
    part: &Part,
    working: usize,
    hash: &(dyn Fn(usize) -> Result<u64> + Sync),
    found: &mut Vec<u64>,
    observer: &dyn Observer,
) -> Result<()> {
    in_order((0..part.block_count()).map(Ok), Footprint { working, waiting: 1 }, hash, |hash| {
        observer.advance(1);
        found.push(hash);
        Ok(())
    })
}

/// Adds the hashes of one part's blocks to `found`.
pub fn check_part(part: &Arc<Part>, found: &mut Vec<u64>, observer: &dyn Observer) -> Result<()> {
    let mut each_block =
        |working, hash: &(dyn Fn(usize) -> Result<u64> + Sync)| hash_blocks(part, working, hash, found, observer);
    match part.kind {
        PartKind::Raster | PartKind::Image | PartKind::Overview => {
            check_pixels(&RasterReader::new(part)?, found, observer)
        }
        PartKind::Layer => {
            let layer = LayerReader::new(part)?;
            each_block(WORKING_MEMORY, &|block| Ok(layer.group(block)?.map_or(0, |group| group.fingerprint())))
        }
        PartKind::Tiles => {
            let tiles = TileReader::new(part)?;
            each_block(WORKING_MEMORY, &|block| tiles.fingerprint(block))
        }
        PartKind::Database => {
            let database = DatabaseReader::new(part)?;
            each_block(WORKING_MEMORY, &|block| Ok(fingerprint(&database.rows(block)?.unwrap_or_default())))
        }
        PartKind::File => {
            let files = FilesReader::new(part)?;
            each_block(WORKING_MEMORY, &|block| Ok(fingerprint(&files.pieces(block)?)))
        }
        PartKind::Chains => each_block(WORKING_MEMORY, &|block| {
            let chains = part.with_block(block, |bytes| bytes.map(chains::decode).transpose())?;
            Ok(chains.map_or(0, |chains| chains.len() as u64))
        }),
        // What these hold is for other crates to say.
        PartKind::Recipe | PartKind::Reference | PartKind::Manifest => {
            (0..part.block_count()).try_for_each(|block| part.with_block(block, |_| Ok(())))
        }
        PartKind::Origin => part.read_head::<Origin>().map(drop),
    }
}
