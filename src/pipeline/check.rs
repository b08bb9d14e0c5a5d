//! Decodes every block of a file, to prove that it can be read and to compare it with what went in.

use super::origin::Origin;
use super::parallel::{Footprint, in_order};
use super::raster::RasterReader;
use super::tiles::{DatabaseReader, TileReader};
use super::vector::LayerReader;
use super::{Observer, files, stored};
use crate::codec::chains;
use crate::codec::tiles::bundle::fingerprint;
use crate::container::{Container, PartKind};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::Arc;

/// A hash of what each block holds, through all parts.
pub fn fingerprints(container: &Arc<Container>, observer: &dyn Observer) -> Result<Vec<u64>> {
    observer.begin("checking", container.parts.iter().map(|part| part.blocks.len() as u64).sum());
    let mut found = Vec::new();
    for (number, part) in container.parts.iter().enumerate() {
        let mut each = |working: usize, hash: &(dyn Fn(usize) -> Result<u64> + Sync)| {
            in_order((0..part.blocks.len()).map(Ok), Footprint { working, waiting: 1 }, hash, |hash| {
                observer.advance(1);
                found.push(hash);
                Ok(())
            })
        };
        let usual = 64 << 20;
        match part.kind {
            PartKind::Raster => RasterReader::new(container, number)
                .and_then(|raster| each(raster.footprint().working, &|block| Ok(raster.block(block)?.fingerprint()))),
            PartKind::Layer => LayerReader::new(container, part)
                .and_then(|layer| each(usual, &|block| Ok(layer.group(block)?.map_or(0, |group| group.fingerprint())))),
            PartKind::Tiles => {
                TileReader::new(container, number).and_then(|tiles| each(usual, &|block| tiles.fingerprint(block)))
            }
            PartKind::Database => DatabaseReader::new(container, part)
                .and_then(|database| each(usual, &|block| Ok(fingerprint(&database.rows(block)?.unwrap_or_default())))),
            PartKind::File => files::purpose(part).and_then(|_| {
                each(usual, &|block| Ok(fingerprint(&files::pieces(container, part, block)?.unwrap_or_default())))
            }),
            PartKind::Chains => each(usual, &|block| {
                container.with_block(part, block, |bytes| {
                    Ok(bytes.map(chains::decode).transpose()?.map_or(0, |chains| chains.len() as u64))
                })
            }),
            PartKind::Origin => Origin::read(container).map(drop),
        }?;
    }
    Ok(found)
}

/// Fails unless the file at `path` decodes to what `wanted` was taken from.
pub fn compare_with(path: &Path, wanted: &[u64], observer: &dyn Observer) -> Result<()> {
    let outcome = stored::open(path).and_then(|container| fingerprints(&container, observer));
    if outcome.as_ref().is_ok_and(|found| found == wanted) {
        return Ok(());
    }
    let cause = outcome.err().map(|error| format!(" ({})", error.cause())).unwrap_or_default();
    Err(Error::damaged(format!("did not decode to what was encoded{cause}, and was not written"))
        .remedy("check the disk and the memory; if they are sound, this is a fault in mapchain"))
}
