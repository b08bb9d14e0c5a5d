//! What the manifest says of one entry. The order and the types of all fields are part of the format.

use crate::Result;
use mapchain_codec::error::InFile;
use mapchain_format::map::Text;
use mapchain_format::map::files::{ContentId, Stamp};
use mapchain_io::os::open_file;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Record {
    /// Of the entry, from the top of the archive.
    pub path: Text,
    /// Counts the changes at that path.
    pub generation: u64,
    /// Whether the entry was only about to get its name.
    pub is_pending: bool,
    /// `None` once it has been removed.
    pub entry: Option<Entry>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Entry {
    pub form: Form,
    /// The file that is stored. A link and a folder have none.
    pub stored: Option<Digest>,
    /// The hash of the source's names, sizes and times, and of the settings.
    pub state: u128,
    /// Whether the source was a map, by its name or its content.
    pub is_map: bool,
    /// Whether the source was found to be damaged.
    pub is_damaged: bool,
    /// Of several entries that hold one path, the one that the source matched last has the highest.
    pub rank: u64,
    pub superseded: Option<Superseded>,
    /// What it gives back, by paths from its own folder. Empty if that is not known.
    pub files: Vec<FileRecord>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Form {
    /// A link or a folder, of which the manifest says all.
    Bare,
    Copy,
    /// A `.mapc` file that gives the bytes back, and that others may refer to by this id.
    Exact(Option<ContentId>),
    /// A `.mapc` file that refers to another.
    Reference(ContentId),
    /// A `.mapc` file that gives back a map, but not its bytes.
    Inexact,
}

/// Marks an earlier version of a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Superseded {
    /// The name of the file.
    pub name: Text,
    /// Counts up through its versions.
    pub number: u64,
    /// Whether it holds what the next version had lost, so that it is never removed.
    pub is_only_copy: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileRecord {
    pub name: Text,
    seconds: i64,
    nanoseconds: u32,
    mode: u32,
    pub content: FileContent,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum FileContent {
    Bytes(Digest),
    Folder,
    Link(Text),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Digest {
    pub size: u64,
    pub sha256: [u8; 32],
}

impl Digest {
    pub fn of(path: &Path) -> Result<Self> {
        let mut hasher = Sha256::new();
        let size = std::io::copy(&mut open_file(path)?, &mut hasher).in_file(path)?;
        Ok(Self { size, sha256: hasher.finalize().into() })
    }
}

impl FileContent {
    /// A link is not followed.
    pub fn of(path: &Path) -> Result<Self> {
        let metadata = path.symlink_metadata().in_file(path)?;
        Ok(if metadata.is_symlink() {
            Self::Link(path.read_link().in_file(path)?.into_os_string().into_encoded_bytes())
        } else if metadata.is_dir() {
            Self::Folder
        } else {
            Self::Bytes(Digest::of(path)?)
        })
    }

    /// Whether this is what lies at `path`. A link to the right bytes will do for them, as it does for a tile.
    pub fn is_at(&self, path: &Path) -> bool {
        match self {
            Self::Bytes(digest) => {
                path.metadata().is_ok_and(|found| found.len() == digest.size) && Digest::of(path).ok() == Some(*digest)
            }
            _ => {
                !path.symlink_metadata().is_ok_and(|found| found.is_file())
                    && Self::of(path).ok().as_ref() == Some(self)
            }
        }
    }
}

impl FileRecord {
    pub fn new(name: Text, Stamp { seconds, nanoseconds, mode }: Stamp, content: FileContent) -> Self {
        Self { name, seconds, nanoseconds, mode, content }
    }

    pub fn stamp(&self) -> Stamp {
        Stamp { seconds: self.seconds, nanoseconds: self.nanoseconds, mode: self.mode }
    }
}

impl Entry {
    pub fn new(form: Form, stored: Option<Digest>, files: Vec<FileRecord>) -> Self {
        Self { form, stored, state: 0, is_map: false, is_damaged: false, rank: 0, superseded: None, files }
    }

    /// Whether two entries hold the same, whatever their times.
    pub fn has_content_of(&self, other: &Self) -> bool {
        fn contents(entry: &Entry) -> impl Iterator<Item = (&Text, &FileContent)> {
            entry.files.iter().map(|file| (&file.name, &file.content))
        }
        contents(self).eq(contents(other))
    }
}
