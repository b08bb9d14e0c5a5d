//! Opens one input as a raster.

use super::read_ahead::ReadAhead;
use super::terrain::Heights;
use super::tiles::{StoredTiles, TileRaster};
use super::{Source, Terrain};
use crate::trace::rasters::warn_of_losses;
use crate::{Error, Observer, Result, decode, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::content::Content;
use mapchain_format::map::tiles::Store;
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_format::tiles::TileReader;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{self, OpenOptions, Opened, is_mapc, start_of};
use mapchain_io::tiles::{TileLookup, open_lookup};
use std::path::{Path, PathBuf};

pub struct Opener {
    pub zoom: Option<u8>,
    pub terrain: Option<Terrain>,
    pub scratch: PathBuf,
    /// Whether the strips that are read will not be those that the raster asks for.
    pub is_read_in_parts: bool,
}

impl Opener {
    pub fn open(&self, path: &Path, observer: &dyn Observer) -> Result<Source> {
        let opened = if is_mapc(path) { self.open_mapc(path, observer) } else { self.open_other(path, observer) };
        let mut source = opened.in_file(path)?;
        if self.zoom.is_some() && !source.is_tile_set {
            let error = Error::input("is not a tile folder, MBTiles or PMTiles, so --zoom does not apply");
            return Err(error.in_file(path));
        }
        if let Some(terrain) = self.terrain {
            if source.raster.is_lossy() {
                observer.warn("is compressed with loss, which makes the heights in its colours jump".into());
            }
            source.raster = Box::new(Heights::new(source.raster, terrain).in_file(path)?);
        }
        Ok(source)
    }

    fn open_mapc(&self, path: &Path, observer: &dyn Observer) -> Result<Source> {
        let container = mapc_file::open(path)?;
        match Content::as_map(&container)? {
            Content::Raster(part) => {
                let reader = RasterReader::new(&part)?;
                warn_of_losses(&reader, observer);
                let raster: Box<dyn RasterSource> =
                    if self.is_read_in_parts { Box::new(ReadAhead::new(reader)) } else { Box::new(reader) };
                Ok(Source { raster, files: Vec::new(), is_tile_set: false, pieces: Vec::new() })
            }
            Content::Layers | Content::Chains => {
                Err(Error::input("holds vectors already").remedy("`mapchain decode` writes them"))
            }
            Content::Tiles(_) | Content::Files(..) => match TileReader::of(&container)? {
                Some(reader) if reader.head.info.store != Store::GeoPackage => {
                    self.open_tiles(Box::new(StoredTiles::new(reader, observer)?))
                }
                _ => self.open_other(&decode::unpack(&container, &self.scratch, observer)?, observer),
            },
        }
    }

    fn open_other(&self, path: &Path, observer: &dyn Observer) -> Result<Source> {
        if let Some(lookup) = open_lookup(path, &start_of(path)?, &self.scratch)? {
            return self.open_tiles(lookup);
        }
        let options = OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch: &self.scratch };
        match open::open(path, &options, observer)? {
            Opened { source: open::Source::Map { raster: Some(raster), .. }, files, .. } => {
                Ok(Source { raster, files, is_tile_set: false, pieces: Vec::new() })
            }
            _ => Err(Error::input("is not a raster")),
        }
    }

    fn open_tiles(&self, lookup: Box<dyn TileLookup>) -> Result<Source> {
        let tiles = TileRaster::new(lookup, self.zoom, &self.scratch)?;
        let pieces = tiles.windows();
        Ok(Source { raster: Box::new(ReadAhead::new(tiles)), files: Vec::new(), is_tile_set: true, pieces })
    }
}
