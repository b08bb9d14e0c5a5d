//! Whether files are sound, alone or against their source.

#[cfg(feature = "gdal")]
pub(crate) mod against;
#[cfg(feature = "gdal")]
pub(crate) mod files;

use crate::{Error, Observer, Result, Storage, mapc_file};
use mapchain_format::check;
use mapchain_format::container::Container;
use mapchain_format::wording::counted;

/// Decodes all of a file. Damage that protection corrects is a failure too: it needs a [`repair`](crate::repair())
/// before it grows. Blocks that an earlier repair has marked as lost draw a warning.
pub fn verify(file: impl Storage + 'static, observer: &dyn Observer) -> Result<()> {
    let container = mapc_file::open_storage(file)?;
    decode_all(&container, observer)?;
    conclude(&container, observer)
}

fn decode_all(container: &Container, observer: &dyn Observer) -> Result<()> {
    container.scrub();
    check::fingerprints(container, observer).map(drop)
}

fn conclude(container: &Container, observer: &dyn Observer) -> Result<()> {
    if let lost @ 1.. = container.lost_blocks() {
        observer.warn(format!("{} had been lost before the file was repaired", counted(lost, "block")));
    }
    match mapc_file::corrections(container) {
        Some(found) => Err(Error::damaged(format!("has damage that is correctable: {found}"))
            .remedy("`mapchain repair` writes a sound file")),
        None => Ok(()),
    }
}
