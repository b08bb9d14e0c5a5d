//! Where a file's bytes are read from.

use crate::error::Result;
use std::fs::File;
use std::os::unix::fs::FileExt;

pub trait Storage: Send + Sync {
    fn size(&self) -> Result<u64>;
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read_into(offset, &mut bytes).map(|()| bytes)
    }
}

impl Storage for File {
    fn size(&self) -> Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(self.read_exact_at(buffer, offset)?)
    }
}

impl Storage for Vec<u8> {
    fn size(&self) -> Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(std::io::Read::read_exact(&mut self.get(offset as usize..).unwrap_or_default(), buffer)?)
    }
}
