//! Lists files, and reads them piece by piece.

use super::walk_error;
use crate::os::{open_file, stamp_of};
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{InFile, Result};
use mapchain_codec::tiles::bundle::{Item, MAX_ITEM_BYTES};
use mapchain_codec::tiles::patch::Anchors;
use mapchain_format::files::PIECE_BYTES;
use mapchain_format::map::files::{Piece, Role};
use mapchain_format::map::tiles::TileFormat;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// What it takes to find a store's tiles in its bytes.
pub struct TilePatcher {
    pub anchors: Anchors,
    /// Gives a tile's bytes by its number.
    pub fetch: Box<dyn FnMut(u32) -> Result<Vec<u8>>>,
}

pub struct Listing {
    pub root: PathBuf,
    /// The files to store, relative to the root.
    pub names: Vec<PathBuf>,
    /// The files and folders whose times and permissions are to be stored.
    pub stamped: Vec<PathBuf>,
    /// Whether a symbolic link is stored as a link, and not as what it points to.
    pub keeps_links: bool,
}

impl Listing {
    pub fn of_files(root: &Path, names: Vec<PathBuf>) -> Self {
        Self { root: root.to_owned(), names, stamped: Vec::new(), keeps_links: false }
    }

    pub fn of_tree(root: &Path) -> Result<Self> {
        let entries = walkdir::WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
        let names =
            entries.map(|entry| Ok(entry.map_err(walk_error)?.path().strip_prefix(root).unwrap_or(root).to_owned()));
        Ok(Self { keeps_links: true, ..Self::of_files(root, names.collect::<Result<_>>()?) })
    }

    /// `patcher` takes the tiles out of the first file.
    pub fn pieces(&self, patcher: Option<TilePatcher>) -> impl Iterator<Item = Result<Piece>> {
        let mut pieces = Pieces { listing: self, done: 0, open: None, patcher };
        std::iter::from_fn(move || pieces.next().transpose())
    }
}

/// Reads the listed files piece by piece.
struct Pieces<'a> {
    listing: &'a Listing,
    done: usize,
    open: Option<File>,
    /// Takes the tiles out of the first file.
    patcher: Option<TilePatcher>,
}

impl Pieces<'_> {
    fn next(&mut self) -> Result<Option<Piece>> {
        let piece = |name: &Path, role, stamp, bytes| {
            Some(Piece { name: name.as_os_str().as_encoded_bytes().to_vec(), role, stamp, content: Item::Bytes(bytes) })
        };
        let Some(name) = self.listing.names.get(self.done) else {
            let Some(name) = self.listing.stamped.get(self.done - self.listing.names.len()) else { return Ok(None) };
            self.done += 1;
            let path = self.listing.root.join(name);
            let metadata = if path.is_file() { path.metadata() } else { path.symlink_metadata() };
            return Ok(piece(name, Role::Stamp, Some(stamp_of(&metadata.in_file(&path)?)), Vec::new()));
        };
        let path = self.listing.root.join(name);
        let is_link = self.listing.keeps_links && path.is_symlink();
        if self.open.is_none() && (is_link || path.is_dir()) {
            self.done += 1;
            let target = if is_link {
                path.read_link().in_file(&path)?.into_os_string().into_encoded_bytes()
            } else {
                Vec::new()
            };
            return Ok(piece(name, if is_link { Role::Link } else { Role::Folder }, None, target));
        }
        let is_first = self.open.is_none();
        let mut file = self.open.take().map_or_else(|| open_file(&path), Ok)?;
        let patcher = self.patcher.as_mut().filter(|_| self.done == 0);
        let mut bytes = Vec::new();
        if is_first && patcher.is_some() {
            self.open = Some(file);
            return Ok(piece(name, Role::File, None, bytes));
        }
        (&mut file).take(PIECE_BYTES as u64).read_to_end(&mut bytes).in_file(&path)?;
        let mut is_last = bytes.len() < PIECE_BYTES;
        // A picture must stay in one piece to be coded as one.
        if is_first && !is_last && matches!(TileFormat::of(&bytes), TileFormat::Png | TileFormat::Jpeg) {
            (&mut file).take((MAX_ITEM_BYTES - PIECE_BYTES) as u64).read_to_end(&mut bytes).in_file(&path)?;
            is_last = bytes.len() < MAX_ITEM_BYTES;
        }
        let mut role = if is_first { Role::File } else { Role::More };
        if let Some(patcher) = patcher {
            let [steps, left] = patcher.anchors.take_out(&bytes, &mut patcher.fetch)?;
            (role, bytes) = (Role::Patch, Vec::new());
            bytes.put_counted(&steps);
            bytes.extend(left);
        }
        if is_last {
            self.done += 1
        } else {
            self.open = Some(file)
        }
        Ok(piece(name, role, None, bytes))
    }
}
