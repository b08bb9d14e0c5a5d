//! Writes files that were kept whole.

use super::Job;
use crate::Result;
use mapchain_exact::output::FileSink;
use mapchain_exact::part::Rebuilder;
use mapchain_format::files::FilesReader;
use mapchain_format::tiles::TileReader;
use mapchain_io::files::{extract, place_in, renamed};
use mapchain_io::os::write_at;
use mapchain_io::spools::SpoolFolder;
use mapchain_io::staging::folder_of;
use mapchain_io::tiles::Spool;
use std::fs::File;

/// A folder has no `main` file.
pub fn write(job: Job, files: &FilesReader, main: Option<&[u8]>) -> Result<()> {
    let Job { container, path, scratch, observer, .. } = job;
    let tiles = TileReader::of(container)?.map(|reader| Spool::of(&reader, scratch, observer)).transpose()?;
    let rename = |name: &[u8]| main.map_or(name.to_vec(), |main| renamed(name, main, path));
    let folder = if main.is_some() { folder_of(path) } else { path };
    extract(files, folder, &rename, tiles.as_ref(), observer)?;
    let Some(rebuilder) = Rebuilder::of(container, observer)? else { return Ok(()) };
    rebuilder.rebuild("writing", &SpoolFolder(scratch), &mut |name, _| {
        let file = File::create_new(place_in(folder, &rename(name))?)?;
        Ok(Box::new(move |offset: u64, bytes: &[u8]| Ok(write_at(&file, offset, bytes)?)) as Box<dyn FileSink>)
    })
}
