//! Where a file's bytes are read from.

use mapchain_codec::error::Result;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes that can be read at any offset, by several threads at once.
///
/// It is implemented for bytes in memory, and for any `Read + Seek` within a `Mutex`. An `io::Error` becomes the
/// crate's error through `?`.
pub trait Storage: Send + Sync {
    /// The number of bytes.
    fn size(&self) -> Result<u64>;

    /// Fills the whole of `buffer` with the bytes from `offset` on, or fails.
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// As [`read_into`](Self::read_into), with a new buffer.
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read_into(offset, &mut bytes)?;
        Ok(bytes)
    }
}

impl Storage for &[u8] {
    fn size(&self) -> Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let start = usize::try_from(offset).unwrap_or(usize::MAX);
        Ok(self.get(start..).unwrap_or_default().read_exact(buffer)?)
    }
}

impl Storage for Vec<u8> {
    fn size(&self) -> Result<u64> {
        self.as_slice().size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.as_slice().read_into(offset, buffer)
    }
}

impl<S: Storage + ?Sized> Storage for Arc<S> {
    fn size(&self) -> Result<u64> {
        (**self).size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        (**self).read_into(offset, buffer)
    }
}

impl<R: Read + Seek + Send> Storage for Mutex<R> {
    fn size(&self) -> Result<u64> {
        Ok(self.lock().unwrap_or_else(PoisonError::into_inner).seek(SeekFrom::End(0))?)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut reader = self.lock().unwrap_or_else(PoisonError::into_inner);
        reader.seek(SeekFrom::Start(offset))?;
        Ok(reader.read_exact(buffer)?)
    }
}
