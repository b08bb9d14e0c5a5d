//! Room for bytes that may be too many to hold in memory.

use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Bytes that can be written and read at any offset. Those never written are zeros.
pub trait Spool: Storage {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()>;
}

pub trait Scratch: Sync {
    /// An empty spool, whose room is given back when it is dropped.
    fn spool(&self) -> Result<Arc<dyn Spool>>;
}

/// Keeps all in memory.
pub struct MemoryScratch;

impl Scratch for MemoryScratch {
    fn spool(&self) -> Result<Arc<dyn Spool>> {
        Ok(Arc::new(MemorySpool::default()))
    }
}

#[derive(Default)]
pub struct MemorySpool(Mutex<Vec<u8>>);

impl MemorySpool {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Storage for MemorySpool {
    fn size(&self) -> Result<u64> {
        self.bytes().size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.bytes().read_into(offset, buffer)
    }
}

impl Spool for MemorySpool {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let too_large = || Error::input("is too large to hold in memory");
        let start = usize::try_from(offset).map_err(|_| too_large())?;
        let end = start.checked_add(bytes.len()).ok_or_else(too_large)?;
        let mut held = self.bytes();
        if let Some(more) = end.checked_sub(held.len()) {
            held.try_reserve(more).map_err(|_| too_large())?;
            held.resize(end, 0);
        }
        held[start..end].copy_from_slice(bytes);
        Ok(())
    }
}
