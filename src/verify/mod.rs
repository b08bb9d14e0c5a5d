//! Whether files are sound, alone or against their source.

#[cfg(feature = "gdal")]
pub(crate) mod against;
#[cfg(feature = "gdal")]
pub(crate) mod files;

use crate::{Error, Observer, Result, Storage, mapc_file};
use mapchain_exact::part::Rebuilder;
use mapchain_format::check;
use mapchain_format::container::Container;
use mapchain_format::wording::counted;
use mapchain_io::spools::SpoolFolder;

/// Decodes all of a file, and rebuilds any files that it keeps byte for byte.
/// Damage that protection corrects is a failure too: it needs a [`repair`](crate::repair())
/// before it grows. Blocks that an earlier repair has marked as lost draw a warning.
pub fn verify(file: impl Storage + 'static, observer: &dyn Observer) -> Result<()> {
    let container = mapc_file::open_storage(file)?;
    decode_all(&container, observer)?;
    conclude(&container, observer)
}

pub(crate) fn decode_all(container: &Container, observer: &dyn Observer) -> Result<()> {
    container.scrub();
    // A repair has said what is lost, and the blocks that are left can still be checked.
    let Some(rebuilder) = Rebuilder::of(container, observer)?.filter(|_| container.lost_blocks() == 0) else {
        return check::fingerprints(container, observer).map(drop);
    };
    let discard = |_: u64, _: &[u8]| Ok(());
    rebuilder.rebuild("checking", &SpoolFolder(&std::env::temp_dir()), &mut |_, _| Ok(Box::new(discard)))?;
    rebuilder.fingerprints().map(drop)
}

pub(crate) fn conclude(container: &Container, observer: &dyn Observer) -> Result<()> {
    if let lost @ 1.. = container.lost_blocks() {
        observer.warn_of_loss(format!("{} had been lost before the file was repaired", counted(lost, "block")));
    }
    match mapc_file::corrections(container) {
        Some(found) => Err(Error::damaged(format!("has damage that is correctable: {found}"))
            .remedy("`mapchain repair` writes a sound file")),
        None => Ok(()),
    }
}
