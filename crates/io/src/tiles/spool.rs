//! Tiles parked in a temporary file, to be read in another order.

use crate::container::Storage;
use crate::error::{Error, Result};
use std::fs::File;
use std::os::unix::fs::FileExt;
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

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Returns the tile's number.
    pub fn push(&mut self, tile: &[u8]) -> Result<u64> {
        let start = self.bounds[self.count()];
        self.file.write_all_at(tile, start)?;
        self.bounds.push(start + tile.len() as u64);
        Ok(self.count() as u64 - 1)
    }

    pub fn get(&self, number: u64) -> Result<Vec<u8>> {
        let bounds = self.bounds.get(number as usize..).and_then(<[u64]>::first_chunk);
        let &[start, end] = bounds.ok_or_else(|| Error::malformed("tile number"))?;
        self.file.read(start, (end - start) as usize)
    }
}
