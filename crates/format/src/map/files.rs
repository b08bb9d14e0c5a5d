//! Files that are kept byte for byte.

use super::Text;

pub use mapchain_codec::files::{Piece, Role, Stamp};

/// What a part of files is for.
#[derive(Clone, Debug, PartialEq)]
pub enum Purpose {
    /// What a folder holds, besides any tiles.
    Folder,
    /// The input, which has this name, and its sidecars.
    Whole(Text),
    /// An archived map's sidecars, and the stamps of all its files.
    Archive(ArchiveEntry),
}

/// What `archive` notes about a map's source.
#[derive(Clone, Debug, PartialEq)]
pub struct ArchiveEntry {
    /// A hash of the names, sizes and times of the source's files.
    pub state: u128,
    /// The map's name; `.` for a tile folder that is the archive's root.
    pub name: Text,
    /// GDAL's name of a raster's format.
    pub format: String,
}

/// Lets the entries of an archive that hold the same bytes share them.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    /// Stands for the bytes, and for the settings that they were stored with.
    pub content: ContentId,
    /// Where an entry that holds them may be, from this one's folder. None if this is such an entry.
    pub places: Vec<Text>,
}

pub type ContentId = [u8; 16];
