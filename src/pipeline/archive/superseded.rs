//! A map's file is replaced when the map changes. If it holds files that the source has lost, it is kept as well.

use super::record::Record;
use super::units::Unit;
use crate::codec::files::Role;
use crate::error::{InFile, Result};
use crate::pipeline::{Observer, counted, files, stored};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The hash in the archived file `output`, and how many of the files that it holds are no longer in `base`.
fn orphans(output: &Path, base: &Path) -> Option<(u128, usize)> {
    let container = stored::open(output).ok()?;
    let Record { part, state, .. } = Record::of(&container).ok()??;
    let pieces = (0..part.blocks.len()).filter_map(|block| files::pieces(&container, part, block).ok()?).flatten();
    let paths = pieces.filter(|piece| piece.role == Role::Stamp).map(|piece| base.join(OsStr::from_bytes(&piece.name)));
    Some((state, paths.filter(|path| !Unit::is_journal(path) && path.symlink_metadata().is_err()).count()))
}

/// `a.tif.mapc` becomes `a.superseded-1f2e3d4c.tif.mapc`, which restores beside `a.tif`.
fn name_for(output: &Path, state: u128) -> PathBuf {
    let (map, mark) = (output.with_extension(""), format!("superseded-{:08x}", state as u32));
    let extension = map.extension().unwrap_or_default();
    map.with_extension(mark).with_added_extension(extension).with_added_extension("mapc")
}

pub fn keep(output: &Path, base: &Path, observer: &dyn Observer) -> Result<()> {
    let Some((state, count @ 1..)) = orphans(output, base) else { return Ok(()) };
    let kept = name_for(output, state);
    if !kept.exists() {
        std::fs::hard_link(output, &kept).or_else(|_| std::fs::rename(output, &kept)).in_file(&kept)?;
    }
    observer.warn(format!("has lost {} since the last run, which {} keeps", counted(count, "file"), kept.display()));
    Ok(())
}
