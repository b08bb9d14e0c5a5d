//! A map's file is replaced when the map changes. If it holds files that the source has lost, it is kept as well.

use crate::{Observer, Result, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::archive::Archived;
use mapchain_format::map::files::Role;
use mapchain_format::wording::counted;
use mapchain_io::files::is_journal;
use mapchain_io::os::path_of;
use std::path::{Path, PathBuf};

/// How many of the files that an entry holds are no longer in `base`.
fn orphans(archived: &Archived, base: &Path) -> usize {
    let files = &archived.files;
    let pieces = (0..files.part.blocks.len()).flat_map(|block| files.pieces(block).unwrap_or_default());
    let paths = pieces.filter(|piece| piece.role == Role::Stamp).map(|piece| base.join(path_of(&piece.name)));
    paths.filter(|path| !is_journal(path) && path.symlink_metadata().is_err()).count()
}

/// `a.tif.mapc` becomes `a.superseded-1f2e3d4c.tif.mapc`, which restores beside `a.tif`.
fn name_for(output: &Path, state: u128) -> PathBuf {
    let map = output.with_extension("");
    let mark = format!("superseded-{:08x}", state as u32);
    map.with_extension(mark).with_added_extension(map.extension().unwrap_or_default()).with_added_extension("mapc")
}

pub fn keep(output: &Path, base: &Path, observer: &dyn Observer) -> Result<()> {
    let Ok(Some(archived)) = mapc_file::open(output).and_then(|container| Archived::of(&container)) else {
        return Ok(());
    };
    let count = orphans(&archived, base);
    if count == 0 {
        return Ok(());
    }
    let kept = name_for(output, archived.entry.state);
    if !kept.exists() {
        std::fs::hard_link(output, &kept).or_else(|_| std::fs::rename(output, &kept)).in_file(&kept)?;
    }
    observer.warn(format!("has lost {} since the last run, which {} keeps", counted(count, "file"), kept.display()));
    Ok(())
}
