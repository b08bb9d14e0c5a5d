//! Guarding a file against damage, and saving what is left after it.

use crate::{Error, ErrorKind, Observer, Protection, Repaired, Result, Storage, mapc_file};
use mapchain_format::check;
use mapchain_format::container::salvage::Salvage;
use mapchain_format::container::{Container, ContainerWriter, protection};
use mapchain_format::repair::{check_repairable, copy_intact};
use std::io::Write;
use std::sync::Arc;
#[cfg(feature = "gdal")]
use {
    mapchain_codec::error::InFile,
    mapchain_io::staging::{Destination, Staging},
    std::path::Path,
};

/// Writes a `.mapc` file again, with redundancy that corrects damage. Every reader takes such a file as it is.
pub fn protect(file: impl Storage + 'static, protection: Protection, mut out: impl Write) -> Result<()> {
    let file = Arc::new(file);
    if mapc_file::open_storage(file.clone())?.protection().is_some() {
        return Err(Error::input("is protected already"));
    }
    protection::protect(&*file, protection, &mut out)
}

/// Writes a sound file from a damaged one, with the same protection. Whatever cannot be saved is marked as lost, and
/// named in the result. The new file is built and checked in memory before any of it is written.
pub fn repair(damaged: impl Storage + 'static, mut out: impl Write, observer: &dyn Observer) -> Result<Repaired> {
    let salvage = salvage(damaged)?;
    let mut writer = ContainerWriter::new(Vec::new())?;
    let repaired = copy_intact(&salvage, &mut writer)?;
    let plain = Arc::new(writer.finish()?);
    check_copy(mapc_file::open_storage(plain.clone()), observer)?;
    match salvage.protection() {
        Some(protection) => protection::protect(&*plain, protection, &mut out)?,
        None => out.write_all(&plain)?,
    }
    out.flush()?;
    Ok(repaired)
}

/// As [`repair`], from one file on disk to another and in little memory. With `force`, an output that exists is
/// replaced.
#[cfg(feature = "gdal")]
pub fn repair_file(input: &Path, output: &Path, force: bool, observer: &dyn Observer) -> Result<Repaired> {
    let staging = Staging::new(&Destination { path: output.to_owned(), force }, &[input.to_owned()])?;
    let repaired = repair_staged(input, &staging, observer)?;
    staging.publish()?;
    Ok(repaired)
}

#[cfg(feature = "gdal")]
pub(crate) fn repair_staged(input: &Path, staging: &Staging, observer: &dyn Observer) -> Result<Repaired> {
    let salvage = salvage(crate::FileStorage::open(input)?).in_file(input)?;
    let copy = |writer: &mut mapchain_format::container::Writer| copy_intact(&salvage, writer);
    let repaired = mapchain_io::mapc_file::write(staging, salvage.protection(), copy).in_file(input)?;
    check_copy(mapc_file::open_alone(&staging.path()), observer).in_file(input)?;
    Ok(repaired)
}

fn salvage(damaged: impl Storage + 'static) -> Result<Salvage> {
    let salvage = Salvage::of(Arc::new(damaged))?;
    check_repairable(&salvage)?;
    Ok(salvage)
}

/// What is wrong with the copy was wrong with the damaged file.
fn check_copy(copy: Result<Container>, observer: &dyn Observer) -> Result<()> {
    let checked = copy.and_then(|container| check::fingerprints(&container, observer));
    checked.map(drop).map_err(|error| error.reworded(ErrorKind::Damaged, str::to_owned))
}
