//! What is in a folder of an archive, and what its manifest says should be.

use super::manifest::{Digest, Entry, FileContent, FileRecord, Form, Segments, tops_around};
use super::names::{OWN_FOLDER, source_path};
use crate::{Error, Result};
use mapchain_codec::error::InFile;
use mapchain_io::files::walk_error;
use mapchain_io::os::path_of;
use mapchain_io::scratch::is_scratch;
use mapchain_io::staging::folder_of;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
pub enum FileType {
    File,
    Folder,
    /// Such as a link.
    Other,
}

/// An entry that is there, or that is listed, or both.
#[derive(Default)]
pub struct Item {
    /// From the catalogue's folder.
    pub relative: PathBuf,
    pub path: PathBuf,
    /// `None` if it is missing.
    pub file_type: Option<FileType>,
    /// What the manifest says. There is more than one only after a run was killed, or overlapped with another.
    pub listed: Vec<Entry>,
    /// Whether all runs that listed it had yet to give it its name.
    pub is_only_pending: bool,
}

impl Item {
    pub fn is_file(&self) -> bool {
        self.file_type == Some(FileType::File)
    }

    pub fn is_folder(&self) -> bool {
        match self.bare() {
            Some(file) => file.content == FileContent::Folder,
            None => self.listed.is_empty() && self.file_type == Some(FileType::Folder),
        }
    }

    /// The link or the folder that it is listed as. Object storage keeps neither, and the manifest stands in for them.
    pub fn bare(&self) -> Option<&FileRecord> {
        self.listed.last().filter(|entry| entry.form == Form::Bare)?.files.first()
    }

    pub fn is_superseded(&self) -> bool {
        self.listed.iter().any(|entry| entry.superseded.is_some())
    }

    /// Whether it only holds content for other entries.
    pub fn is_shared_content(&self) -> bool {
        self.relative.iter().any(|name| name == OWN_FOLDER)
    }

    /// What the manifest says of the file that is there. It is read only if there is a choice.
    pub fn entry(&self) -> Option<&Entry> {
        let found = (self.listed.len() > 1).then(|| Digest::of(&self.path).ok()).flatten();
        self.listed.iter().find(|entry| found.is_some() && entry.stored == found).or(self.listed.last())
    }

    /// Where one of its files lies in the source tree.
    pub fn source_path(&self, file: &FileRecord) -> PathBuf {
        source_path(&self.relative, &file.name)
    }

    pub fn missing(&self) -> Error {
        let remedy = "`mapchain archive` stores it again if its source exists, and `mapchain repair --forget-missing` \
                      takes it off the list";
        Error::damaged("is in the manifest, but is missing").remedy(remedy).in_file(&self.path)
    }
}

#[derive(Default)]
pub struct Catalogue {
    pub folder: PathBuf,
    /// Sorted by path, each folder before what it holds.
    pub items: Vec<Item>,
    /// The files of all manifests that were read.
    pub segments: Vec<PathBuf>,
    /// The folders and manifests that could not be read.
    pub faults: Vec<Error>,
}

impl Catalogue {
    /// `path` is an archive, any folder within one or around some, or a single entry.
    pub fn of(path: &Path) -> Result<Self> {
        let is_folder = path.metadata().in_file(path)?.is_dir();
        let folder = if is_folder { path } else { folder_of(path) };
        let mut builder =
            Builder { catalogue: Self { folder: folder.to_owned(), ..Self::default() }, items: BTreeMap::new() };
        for (top, below) in tops_around(folder) {
            builder.add_manifest(&top, &below, Path::new(""))?;
        }
        if is_folder {
            folder.read_dir().in_file(folder)?;
            builder.walk()?;
        } else {
            let name = Path::new(path.file_name().unwrap_or_default());
            builder.items.retain(|relative, _| relative == name);
            builder.item(name).file_type = Some(if path.is_file() { FileType::File } else { FileType::Other });
        }
        let items = builder.items.into_values().filter(|item| item.file_type.is_some() || !item.is_only_pending);
        Ok(Self { items: items.collect(), ..builder.catalogue })
    }

    pub fn has_manifest(&self) -> bool {
        !self.segments.is_empty()
    }
}

struct Builder {
    catalogue: Catalogue,
    items: BTreeMap<PathBuf, Item>,
}

impl Builder {
    fn item(&mut self, relative: &Path) -> &mut Item {
        let path = self.catalogue.folder.join(relative);
        self.items.entry(relative.to_owned()).or_insert_with(|| Item {
            relative: relative.to_owned(),
            path,
            ..Item::default()
        })
    }

    /// Adds the records that lie `below` in the archive at `top`, as if they lay at `place` in our folder.
    fn add_manifest(&mut self, top: &Path, below: &Path, place: &Path) -> Result<()> {
        let loaded = Segments { top }.load()?;
        self.catalogue.segments.extend(loaded.read);
        self.catalogue.faults.extend(loaded.faults);
        for (path, records) in loaded.manifest.into_paths() {
            let Ok(relative) = path_of(&path).strip_prefix(below) else { continue };
            let is_only_pending = records.iter().all(|record| record.is_pending || record.entry.is_none());
            let listed: Vec<Entry> = records.into_iter().filter_map(|record| record.entry).collect();
            if !listed.is_empty() && relative.file_name().is_some() {
                let item = self.item(&place.join(relative));
                item.listed.extend(listed);
                item.is_only_pending = is_only_pending;
            }
        }
        Ok(())
    }

    fn walk(&mut self) -> Result<()> {
        let folder = self.catalogue.folder.clone();
        let mut entries = walkdir::WalkDir::new(&folder).min_depth(1).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    self.catalogue.faults.push(walk_error(error));
                    continue;
                }
            };
            let relative = entry.path().strip_prefix(&folder).unwrap_or(entry.path());
            let is_folder = entry.file_type().is_dir();
            // A copy of the archive may have followed a link.
            let is_link = self.items.get(relative).is_some_and(|item| item.bare().is_some() && !item.is_folder());
            if is_folder && (is_scratch(entry.file_name()) || is_link) {
                entries.skip_current_dir();
            } else if is_folder && entry.file_name() == OWN_FOLDER {
                if entry.depth() > 1 {
                    self.add_manifest(folder_of(entry.path()), Path::new(""), folder_of(relative))?;
                }
            } else if relative.iter().all(|name| name != OWN_FOLDER) || self.items.contains_key(relative) {
                self.item(relative).file_type = Some(match entry.file_type() {
                    found if found.is_file() => FileType::File,
                    found if found.is_dir() => FileType::Folder,
                    _ => FileType::Other,
                });
            }
        }
        Ok(())
    }
}
