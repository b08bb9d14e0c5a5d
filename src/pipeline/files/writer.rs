//! Stores files, small ones together and large ones in pieces.

use super::Purpose;
use crate::codec::Options;
use crate::codec::files::{self, Piece, Role, Stamp};
use crate::codec::tiles::bundle::{Item, MAX_ITEM_BYTES, MAX_ITEMS, fingerprint, pixels_in};
use crate::container::{PartKind, Writer};
use crate::entropy::wire::Put;
use crate::error::{Error, InFile, Result};
use crate::formats::walk_error;
use crate::map::tiles::TileFormat;
use crate::pipeline::Observer;
use crate::pipeline::parallel::{Footprint, in_order};
use crate::pipeline::stored::open_file;
use crate::pipeline::tiles::Anchored;
use std::fs::{File, Metadata};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const PIECE_BYTES: usize = 8 << 20;
const BLOCK_PIXELS: usize = 1 << 21;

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
}

pub fn stamp_of(metadata: &Metadata) -> Stamp {
    Stamp { seconds: metadata.mtime(), nanoseconds: metadata.mtime_nsec() as u32, mode: metadata.mode() & 0o777 }
}

/// Reads the listed files piece by piece.
struct Pieces<'a> {
    listing: &'a Listing,
    done: usize,
    open: Option<File>,
    /// Takes the tiles out of the first file.
    anchored: Option<Anchored>,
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
        let anchored = self.anchored.as_mut().filter(|_| self.done == 0);
        let mut bytes = Vec::new();
        if is_first && anchored.is_some() {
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
        if let Some(anchored) = anchored {
            let [steps, left] = anchored.anchors.take_out(&bytes, &mut anchored.fetch)?;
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

    fn next_block(&mut self) -> Result<Option<Vec<Piece>>> {
        let (mut block, mut bytes, mut pixels) = (Vec::new(), 0, 0);
        while bytes < PIECE_BYTES
            && pixels < BLOCK_PIXELS
            && block.len() < MAX_ITEMS
            && let Some(piece) = self.next()?
        {
            if let Item::Bytes(content) = &piece.content {
                (bytes, pixels) = (bytes + content.len(), pixels + pixels_in(content));
            }
            block.push(piece);
        }
        Ok(Some(block).filter(|block| !block.is_empty()))
    }
}

/// Adds a part of files, and returns a hash of what each block holds.
pub fn write(
    writer: &mut Writer,
    purpose: &Purpose,
    listing: &Listing,
    anchored: Option<Anchored>,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    writer.begin_part(PartKind::File, &postcard::to_stdvec(purpose).map_err(|_| Error::malformed("description"))?)?;
    observer.begin("storing", 0);
    let mut pieces = Pieces { listing, done: 0, open: None, anchored };
    let encode = |mut block: Vec<Piece>| {
        for piece in &mut block {
            if let Item::Bytes(bytes) = &mut piece.content {
                piece.content = Item::parse(std::mem::take(bytes), true).0;
            }
        }
        let hash = fingerprint(&block);
        Ok((files::encode(block, options)?, hash))
    };
    let mut fingerprints = Vec::new();
    in_order(
        std::iter::from_fn(|| pieces.next_block().transpose()),
        Footprint { working: 128 << 20, waiting: 2 * PIECE_BYTES },
        encode,
        |(bytes, hash)| {
            observer.advance(1);
            fingerprints.push(hash);
            writer.block(&[], &bytes)
        },
    )?;
    Ok(fingerprints)
}
