//! Sound inputs for each fuzzing target, cut from .mapc files.

use super::SAMPLES;
use crate::codec::metadata::PRIMER;
use crate::codec::tiles::TileKey;
use crate::container::{Container, PartKind};
use crate::entropy::wire::{Cursor, Put};
use crate::error::Result;
use crate::formats::tiles::{self, Summary};
use crate::map::tiles::{Coverage, Scheme, Store, TileFormat};
use crate::pipeline::raster::RasterReader;
use crate::pipeline::stored;
use crate::pipeline::tiles::TileReader;
use crate::pipeline::vector::LayerReader;
use std::path::Path;
use std::sync::Arc;

type Seeds = Vec<(&'static str, Vec<u8>)>;

/// Seeds from the .mapc files in `folder`, each with its target's name.
pub fn seeds(folder: &Path) -> Result<Seeds> {
    let netpbm = [&b"P1 3 2 010 111"[..], b"P2 # grey\n2 1 300 7 299", b"P4 8 1\n\xA5"];
    let mut seeds: Seeds = netpbm.map(|file| ("inputs", file.to_vec())).into();
    let mut paths: Vec<_> = folder
        .read_dir()?
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "mapc"))
        .collect();
    paths.sort();
    for path in paths {
        seeds.push(("container", std::fs::read(&path)?));
        let container = stored::open(&path)?;
        (0..container.parts.len()).try_for_each(|part| cut_part(&container, part, &mut seeds))?;
    }
    Ok(seeds)
}

fn cut_part(container: &Arc<Container>, number: usize, seeds: &mut Seeds) -> Result<()> {
    let part = &container.parts[number];
    let mut description = vec![part.kind as u8];
    description.put_counted(
        &crate::symbols::bytes::unpack(&part.head, PRIMER, 1 << 20)
            .ok()
            .filter(|_| part.kind != PartKind::File)
            .unwrap_or(part.head.clone()),
    );
    for (block, entry) in part.blocks.iter().enumerate().filter(|(_, entry)| !entry.is_lost()) {
        let (bytes, model) = (
            container.with_block(part, block, |bytes| Ok(bytes.unwrap_or_default().to_vec()))?,
            container.model(entry)?,
        );
        [&entry.key, &bytes].into_iter().for_each(|string| description.put_counted(string));
        let (name, mut front) = match part.kind {
            PartKind::Raster => {
                let reader = RasterReader::new(container, number)?;
                let (window, stack) = (reader.head.window_of(block), reader.stacks[0]);
                (
                    "raster",
                    [
                        window.width - 1,
                        window.height - 1,
                        SAMPLES.iter().take_while(|&&sample| sample != stack.sample).count(),
                        stack.planes - 1,
                    ]
                    .to_vec(),
                )
            }
            PartKind::Layer => {
                let reader = LayerReader::new(container, part)?;
                (
                    "vector",
                    vec![
                        reader.keys[block].features,
                        reader.head.info.fields.len(),
                        reader.head.info.geometry_fields.len(),
                    ],
                )
            }
            PartKind::Tiles => match TileKey::read(&entry.key)? {
                TileKey::Tiles { count, .. } => ("tiles", vec![0, count as usize]),
                TileKey::Entries { count, .. } => ("tiles", vec![1, count as usize]),
            },
            PartKind::File => ("tiles", vec![2, 0]),
            PartKind::Chains => ("chains", Vec::new()),
            PartKind::Database | PartKind::Origin => continue,
        };
        let mut seed: Vec<u8> = front.drain(..).map(|number| number as u8).collect();
        if part.kind == PartKind::Raster {
            seed.put_counted(&model);
            let mut trees = Cursor(&model);
            seeds.extend((0..3).filter_map(|layout| Some(("tree", [&[layout], trees.counted().ok()?].concat()))));
        }
        seeds.push((name, [seed, bytes].concat()));
    }
    seeds.push(("description", description));
    if part.kind == PartKind::Tiles { tile_files(&TileReader::new(container, number)?, seeds) } else { Ok(()) }
}

/// A tile set's tiles, and the set as PMTiles.
fn tile_files(reader: &TileReader, seeds: &mut Seeds) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (path, spool) =
        (folder.path().join("seed.pmtiles"), reader.spool(folder.path(), &crate::pipeline::Warnings::default())?);
    let mut target = tiles::create(Store::PmTiles, &path, "seed", Scheme::Xyz)?;
    for entry in reader.entries()?.iter().take(6) {
        let tile = spool.get(entry.tile.into())?;
        target.add(&[entry.address], &tile)?;
        seeds.push(("inputs", tile));
    }
    target.finish(&Summary {
        info: &reader.head.info,
        name: "seed".into(),
        format: TileFormat::Png,
        coverage: Coverage::default(),
    })?;
    seeds.push(("inputs", std::fs::read(path)?));
    Ok(())
}
