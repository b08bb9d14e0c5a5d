//! Tiles parked in a temporary file, to be read in another order.

use crate::os::{read_at, write_at};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_codec::tiles::bundle::Item;
use mapchain_format::observer::Observer;
use mapchain_format::tiles::TileReader;
use std::fs::File;
use std::path::Path;

pub struct Spool {
    file: File,
    /// Where each tile starts, and where the last ends.
    bounds: Vec<u64>,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        Ok(Self { file: tempfile::tempfile_in(folder)?, bounds: vec![0] })
    }

    /// All distinct tiles of a stored set, by number.
    pub fn of(reader: &TileReader, folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let mut spool = Self::new(folder)?;
        let park = |number: u32, tile: Vec<u8>| ensure_valid(spool.push(&tile)? == u64::from(number), "index");
        reader.for_each_tile(|_| true, Item::to_bytes, observer, park)?;
        Ok(spool)
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Returns the tile's number.
    pub fn push(&mut self, tile: &[u8]) -> Result<u64> {
        let number = self.count();
        let start = self.bounds[number];
        write_at(&self.file, start, tile)?;
        self.bounds.push(start + tile.len() as u64);
        Ok(number as u64)
    }

    pub fn get(&self, number: u64) -> Result<Vec<u8>> {
        ensure_valid(number < self.count() as u64, "tile number")?;
        let start = self.bounds[number as usize];
        let end = self.bounds[number as usize + 1];
        let mut tile = vec![0; (end - start) as usize];
        read_at(&self.file, start, &mut tile)?;
        Ok(tile)
    }
}
