//! Sound inputs for each fuzzing target, cut from the frozen files.

use crate::blocks::{MAX_SIDE, SAMPLES};
use mapchain::{Result, Warnings};
use mapchain_codec::Options;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::raster::{self, BlockFormat, Pixels, Trees};
use mapchain_codec::symbols::bytes;
use mapchain_format::container::{Container, Part, PartKind};
use mapchain_format::map::raster::Window;
use mapchain_format::map::tiles::{Coverage, Scheme, Store, TileFormat};
use mapchain_format::raster::RasterReader;
use mapchain_format::tiles::{TileReader, TileSetSummary};
use mapchain_format::vector::LayerReader;
use mapchain_format::wire::{PRIMER, TileKey};
use mapchain_io::tiles::{self, Spool};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const NETPBM_FILES: [&[u8]; 3] = [b"P1 3 2 010 111", b"P2 # grey\n2 1 300 7 299", b"P4 8 1\n\xA5"];
const MAX_HEAD_BYTES: usize = 1 << 20;
const TILES_PER_SET: usize = 6;

pub struct Seed {
    pub target: &'static str,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
struct Seeds(Vec<Seed>);

pub fn seeds() -> Result<Vec<Seed>> {
    let mut seeds = Seeds::default();
    for file in NETPBM_FILES {
        seeds.add("inputs", file.to_vec());
    }
    for text in crate::texts::seeds() {
        seeds.add("texts", text);
    }
    for path in frozen_files()? {
        let file = std::fs::read(path)?;
        seeds.add("container", file.clone());
        for part in &Container::open(Arc::new(file))?.parts {
            seeds.add_part(part)?;
        }
    }
    for (target, bytes) in crate::recipes::seeds()? {
        seeds.add(target, bytes);
    }
    Ok(seeds.0)
}

fn frozen_files() -> Result<Vec<PathBuf>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/frozen");
    let mut paths: Vec<_> = folder.read_dir()?.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "mapc"));
    paths.sort();
    Ok(paths)
}

impl Seeds {
    fn add(&mut self, target: &'static str, bytes: Vec<u8>) {
        self.0.push(Seed { target, bytes });
    }

    /// For a target that reads some small numbers before a block.
    fn add_block(&mut self, target: &'static str, numbers: &[usize], block: &[u8]) {
        self.add(target, numbers.iter().map(|&number| number as u8).chain(block.iter().copied()).collect());
    }

    fn add_part(&mut self, part: &Arc<Part>) -> Result<()> {
        let mut description = vec![part.kind as u8];
        match part.kind {
            PartKind::File | PartKind::Chains => description.put_counted(&part.head),
            _ => description.put_counted(&bytes::unpack(&part.head, PRIMER, MAX_HEAD_BYTES)?),
        }
        for (number, entry) in part.listed.iter().enumerate().filter(|(_, entry)| !entry.is_lost()) {
            let block = part.with_block(number, |bytes| Ok(bytes.unwrap_or_default().to_vec()))?;
            description.put_counted(&entry.key);
            description.put_counted(&block);
            match part.kind {
                PartKind::Raster => self.add_raster_block(part, number, &block)?,
                PartKind::Layer => {
                    let LayerReader { keys, head, .. } = LayerReader::new(part)?;
                    let counts = [keys[number].features, head.info.fields.len(), head.info.geometry_fields.len()];
                    self.add_block("vector", &counts, &block);
                }
                PartKind::Tiles => match TileKey::read(&entry.key)? {
                    TileKey::Tiles { count, .. } => self.add_block("tiles", &[0, count as usize], &block),
                    TileKey::Entries { count, .. } => self.add_block("tiles", &[1, count as usize], &block),
                },
                PartKind::File => self.add_block("tiles", &[2, 0], &block),
                PartKind::Chains => self.add("chains", block),
                _ => {}
            }
        }
        self.add("description", description);
        if part.kind == PartKind::Tiles {
            self.add_tile_files(&TileReader::new(part)?)?;
        }
        Ok(())
    }

    fn add_raster_block(&mut self, part: &Arc<Part>, number: usize, block: &[u8]) -> Result<()> {
        let model = part.model(number)?;
        let mut trees = Cursor(&model);
        for layout in 0..3 {
            if let Ok(tree) = trees.counted() {
                self.add_block("tree", &[layout], tree);
            }
        }
        let reader = RasterReader::new(part)?;
        let window = reader.head.window_of(number);
        let stack = reader.stacks[0];
        let sample = SAMPLES.iter().take_while(|&&sample| sample != stack.sample).count();
        let mut bytes = Vec::new();
        bytes.put_counted(&model);
        bytes.extend(block);
        let format = [(window.width - 1) % MAX_SIDE, (window.height - 1) % MAX_SIDE, sample, stack.planes - 1];
        self.add_block("raster", &format, &bytes);

        // Only large rasters get the static methods, so these pixels are coded anew.
        let [width, height] = [window.width, window.height].map(|side| side.min(MAX_SIDE));
        let pixels = reader.block(number)?.cut(Window { width, height, ..window });
        let draft = raster::static_draft(Pixels::new(BlockFormat { width, height, stack }, &pixels.stacks[0]))?;
        let model = Trees::train(std::iter::once(&draft), &Options::default());
        let mut bytes = Vec::new();
        bytes.put_counted(&model);
        draft.write_in_block(&Trees::read(&model)?, true, &mut bytes)?;
        self.add_block("static", &[width - 1, height - 1, sample, stack.planes - 1], &bytes);
        Ok(())
    }

    /// A tile set's first tiles, and those as PMTiles.
    fn add_tile_files(&mut self, reader: &TileReader) -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("seed.pmtiles");
        let spool = Spool::of(reader, folder.path(), &Warnings::default())?;
        let mut sink = tiles::create(Store::PmTiles, &path, "seed", Scheme::Xyz)?;
        for entry in reader.entries()?.iter().take(TILES_PER_SET) {
            let tile = spool.get(entry.tile.into())?;
            sink.add(&[entry.address], &tile)?;
            self.add("inputs", tile);
        }
        let info = &reader.head.info;
        sink.finish(&TileSetSummary {
            info,
            name: "seed".into(),
            format: TileFormat::Png,
            coverage: Coverage::default(),
        })?;
        self.add("inputs", std::fs::read(path)?);
        Ok(())
    }
}
