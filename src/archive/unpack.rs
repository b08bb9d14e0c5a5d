//! Writes what one entry holds, at a place where that need not be atomic.

use super::catalogue::Item;
use super::manifest::{Entry, Form};
use super::names::{ROOT_TILES, is_wrapped, unescaped, wrapped_name};
use crate::decode::{self, Job, default_output};
use crate::{DecodeOptions, Error, Observer, Result, mapc_file};
use mapchain_format::archive::Archived;
use mapchain_format::container::Container;
use mapchain_format::content::Content;
use mapchain_format::wording::listed;
use mapchain_io::files::{carried, extract, renamed};
use mapchain_io::os::{apply_stamp, path_of, symlink};
use mapchain_io::staging::folder_of;
use std::path::{Path, PathBuf};

/// An entry that is ready to be written.
pub struct Unpacker<'a> {
    item: &'a Item,
    /// Only a `.mapc` file has one.
    pub container: Option<Container>,
    /// Where it goes, from the top of the tree that is restored. Empty for a tile folder that is that top.
    pub output: PathBuf,
}

impl<'a> Unpacker<'a> {
    pub fn new(item: &'a Item) -> Result<Self> {
        let plain = unescaped(&item.relative);
        if item.bare().is_some() {
            return Ok(Self { item, container: None, output: plain });
        }
        if item.file_type.is_none() {
            return Err(item.missing());
        }
        if !(item.is_file() && is_wrapped(&item.relative)) {
            return Ok(Self { item, container: None, output: plain });
        }
        let container = mapc_file::open(&item.path)?;
        let own_name = item.relative.file_name().unwrap_or_default();
        let output = match Archived::of(&container)?.map(|archived| archived.entry.name) {
            // A file that `encode` wrote has no name of its own.
            None => default_output(&plain, &container, &DecodeOptions::default())?,
            Some(name) if name == b"." && own_name == ROOT_TILES => plain.parent().unwrap_or(&plain).to_owned(),
            Some(name) => match path_of(&name).file_name() {
                // The entry's own name may have been shortened.
                Some(name) if wrapped_name(name) == own_name => plain.with_file_name(name),
                _ => plain.with_extension(""),
            },
        };
        Ok(Self { item, container: Some(container), output })
    }

    /// Whether it is a tile folder that takes the place of the entry's own folder.
    pub fn fills_its_folder(&self) -> bool {
        self.output.iter().count() < self.item.relative.iter().count()
    }

    /// Writes it in `folder`, which stands for the entry's own.
    pub fn write(&self, folder: &Path, scratch: &Path, observer: &dyn Observer) -> Result<()> {
        let name = self.output.file_name().filter(|_| !self.fills_its_folder());
        let path = name.map_or(folder.to_owned(), |name| folder.join(name));
        if let Some(container) = &self.container {
            let lost = write_map(container, &path, scratch, observer)?;
            if !lost.is_empty() {
                observer.warn_of_loss(format!("{} does not hold {}", self.output.display(), listed(&lost)));
            }
            return Ok(());
        }
        match self.item.bare().map(|file| &file.content) {
            Some(super::manifest::FileContent::Link(target)) => symlink(path_of(target), &path)?,
            _ => carried::copy(&self.item.path, &path, false)?,
        }
        // A copy of the archive may have lost the times and modes of its files.
        self.item.entry().and_then(|entry| entry.files.first()).map_or(Ok(()), |file| apply_stamp(&path, file.stamp()))
    }

    /// Fails unless what was written in `folder` is what the manifest lists.
    pub fn check(&self, folder: &Path) -> Result<()> {
        let is_written = |entry: &Entry| {
            entry.form == Form::Inexact
                || entry.files.iter().all(|file| file.content.is_at(&folder.join(path_of(&file.name))))
        };
        if self.item.listed.is_empty() || self.item.listed.iter().any(is_written) {
            return Ok(());
        }
        Err(Error::damaged("does not hold what the manifest lists (SHA-256 mismatch)").in_file(&self.item.path))
    }
}

/// Writes an archived map at `path` with its sidecars and times. Returns the names of what it does not hold.
pub fn write_map(container: &Container, path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Vec<String>> {
    let job = Job { container, path, scratch, options: &DecodeOptions::default(), observer };
    let Some(Archived { entry, files }) = Archived::of(container)? else { return job.run() };
    let skip_overviews = files.names()?.iter().any(|name| name.to_ascii_lowercase().ends_with(b".ovr"));
    let in_format = |format: String| {
        Job { options: &DecodeOptions { format: Some(format), skip_overviews, ..DecodeOptions::default() }, ..job }
            .run()
    };
    let lost = match Content::of(container)? {
        Content::Files(files, main) => decode::files::write(job, &files, main.as_deref()).map(|()| Vec::new()),
        Content::Tiles(reader) => in_format(reader.head.info.store.name().into()),
        Content::Raster(_) | Content::Layers | Content::Chains => in_format(entry.format),
    }?;
    if path.is_dir() {
        extract(&files, path, &<[u8]>::to_vec, None, observer)?;
    } else {
        extract(&files, folder_of(path), &|name| renamed(name, &entry.name, path), None, observer)?;
    }
    Ok(lost)
}
