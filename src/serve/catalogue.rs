//! The tile sets that are served.

use crate::mapc_file::{self, FileName};
use crate::tiles::{TileCaches, TileSet};
use crate::{Error, Result};
use mapchain_codec::error::InFile;
use mapchain_codec::tiles::Entry;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::{Coverage, Store, TileFormat};
use mapchain_format::tiles::TileReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// For all sets together.
const CACHE_BYTES: usize = 384 << 20;

pub struct ServedSet {
    pub name: String,
    pub tiles: TileSet,
    pub path: PathBuf,
    pub coverage: Coverage,
    /// The format of the first tile.
    pub format: TileFormat,
}

impl ServedSet {
    /// `None` if none of `entries` lies on the grid of web maps.
    fn new<'a>(name: String, tiles: TileSet, path: &Path, entries: impl Iterator<Item = &'a Entry>) -> Option<Self> {
        let info = &tiles.reader.head.info;
        let mut addresses =
            entries.filter_map(|entry| info.web_address(entry.pyramid as usize, entry.address)).peekable();
        let first = tiles.shared_tile(*addresses.peek()?).ok().flatten();
        let format = first.map_or(TileFormat::Png, |tile| TileFormat::of(&tile));
        let mut coverage = Coverage::default();
        for address in addresses {
            coverage.add(address);
        }
        Some(Self { name, tiles, path: path.to_owned(), coverage, format })
    }
}

pub struct Catalogue {
    pub sets: Vec<ServedSet>,
    caches: Arc<TileCaches>,
}

impl Catalogue {
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let mut catalogue = Self { sets: Vec::new(), caches: Arc::new(TileCaches::new(CACHE_BYTES)) };
        for (file, path) in paths.iter().enumerate() {
            catalogue.add(file, path).in_file(path)?;
        }
        Ok(catalogue)
    }

    fn add(&mut self, file: usize, path: &Path) -> Result<()> {
        let Some(reader) = TileReader::of(&mapc_file::open(path)?)? else {
            let error = Error::input("is not a tile set");
            return Err(error.remedy("rasters and layers open in QGIS through the GDAL driver"));
        };
        let entries = reader.entries()?;
        let whole = TileSet::new(reader, FileName::of(path));
        let sets_before = self.sets.len();
        for (name, pyramids) in named_pyramids(&whole.reader, path) {
            if self.sets.iter().any(|set| set.name == name) {
                let error = Error::input(format!("would be served as {name}, like another file"));
                return Err(error.remedy("rename one of them"));
            }
            let own = entries.iter().filter(|entry| pyramids.contains(&(entry.pyramid as usize)));
            self.sets.extend(ServedSet::new(name, whole.sharing(&pyramids, &self.caches, file), path, own));
        }
        if self.sets.len() == sets_before {
            return Err(Error::input("has no tile on the grid of web maps"));
        }
        Ok(())
    }
}

/// A file is one set, unless it is a GeoPackage with several tile tables.
fn named_pyramids(reader: &TileReader, path: &Path) -> Vec<(String, Vec<usize>)> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let info = &reader.head.info;
    if info.store == Store::Folder || info.pyramids.len() == 1 {
        return vec![(stem.into(), (0..info.pyramids.len()).collect())];
    }
    let tables = info.pyramids.iter().enumerate();
    tables.map(|(number, pyramid)| (format!("{stem}-{}", shown(&pyramid.name)), vec![number])).collect()
}
