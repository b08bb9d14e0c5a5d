//! Scratch room for recipes, as files that have no name.

use crate::os::{read_at, write_at};
use mapchain_codec::error::{InFile, Result};
use mapchain_exact::scratch::{Scratch, Spool};
use mapchain_format::Storage;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

/// The folder that they are made in.
pub struct SpoolFolder<'a>(pub &'a Path);

impl Scratch for SpoolFolder<'_> {
    fn spool(&self) -> Result<Arc<dyn Spool>> {
        Ok(Arc::new(FileSpool(tempfile::tempfile_in(self.0).in_file(self.0)?)))
    }
}

struct FileSpool(File);

impl Storage for FileSpool {
    fn size(&self) -> Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(read_at(&self.0, offset, buffer)?)
    }
}

impl Spool for FileSpool {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        Ok(write_at(&self.0, offset, bytes)?)
    }
}
