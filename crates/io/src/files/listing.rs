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
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// What it takes to find a store's tiles in its bytes.
pub struct TilePatcher {
    pub anchors: Anchors,
    /// Gives a tile's bytes by its number.
    pub fetch: Box<dyn FnMut(u32) -> Result<Vec<u8>>>,
}

impl TilePatcher {
    /// The bytes of a file as a patch, with its tiles taken out.
    fn patch(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        let [steps, literals] = self.anchors.take_out(bytes, &mut self.fetch)?;
        let mut patch = Vec::new();
        patch.put_counted(&steps);
        patch.extend(literals);
        Ok(patch)
    }
}

/// What is to be stored byte for byte.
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

    /// All that lies below `root`, sorted by name.
    pub fn of_tree(root: &Path) -> Result<Self> {
        let mut names = Vec::new();
        for entry in WalkDir::new(root).min_depth(1).sort_by_file_name() {
            let entry = entry.map_err(walk_error)?;
            names.push(entry.path().strip_prefix(root).unwrap_or(root).to_owned());
        }
        Ok(Self { keeps_links: true, ..Self::of_files(root, names) })
    }

    /// The contents of all files, then the stamps. `patcher` takes the tiles out of the first file.
    pub fn pieces(&self, patcher: Option<TilePatcher>) -> impl Iterator<Item = Result<Piece>> {
        let mut reader = PieceReader { listing: self, names: &self.names, current_file: None, patcher };
        let contents = std::iter::from_fn(move || reader.next_piece().transpose());
        contents.chain(self.stamped.iter().map(|name| self.stamp_piece(name)))
    }

    fn stamp_piece(&self, name: &Path) -> Result<Piece> {
        let path = self.root.join(name);
        let metadata = if path.is_file() { path.metadata() } else { path.symlink_metadata() };
        let stamp = stamp_of(&metadata.in_file(&path)?);
        Ok(Piece { stamp: Some(stamp), ..piece(name, Role::Stamp, Vec::new()) })
    }
}

fn piece(name: &Path, role: Role, bytes: Vec<u8>) -> Piece {
    Piece { name: name.as_os_str().as_encoded_bytes().to_vec(), role, stamp: None, content: Item::Bytes(bytes) }
}

/// Reads the listed files piece by piece.
struct PieceReader<'a> {
    listing: &'a Listing,
    /// Those that are not finished yet.
    names: &'a [PathBuf],
    /// The first of them, once it has been begun.
    current_file: Option<File>,
    /// Takes the tiles out of the first file, and is dropped after it.
    patcher: Option<TilePatcher>,
}

impl PieceReader<'_> {
    fn next_piece(&mut self) -> Result<Option<Piece>> {
        let Some(name) = self.names.first() else { return Ok(None) };
        let path = self.listing.root.join(name);
        let (role, bytes) = match self.current_file.take() {
            Some(file) => self.continue_file(file, &path)?,
            None => self.begin(&path)?,
        };
        if self.current_file.is_none() {
            self.names = &self.names[1..];
            self.patcher = None;
        }
        Ok(Some(piece(name, role, bytes)))
    }

    /// The first piece of a file, or the only one of a link or a folder.
    fn begin(&mut self, path: &Path) -> Result<(Role, Vec<u8>)> {
        if self.listing.keeps_links && path.is_symlink() {
            let target = path.read_link().in_file(path)?;
            return Ok((Role::Link, target.into_os_string().into_encoded_bytes()));
        }
        let mut bytes = Vec::new();
        if path.is_dir() {
            return Ok((Role::Folder, bytes));
        }
        let file = open_file(path)?;
        // A patch can only add to a file, so a patched file begins with an empty piece.
        let mut has_more = true;
        if self.patcher.is_none() {
            has_more = fill_up(&file, &mut bytes, PIECE_BYTES).in_file(path)?;
            // A picture must stay in one piece to be coded as one.
            if has_more && matches!(TileFormat::of(&bytes), TileFormat::Png | TileFormat::Jpeg) {
                has_more = fill_up(&file, &mut bytes, MAX_ITEM_BYTES).in_file(path)?;
            }
        }
        if has_more {
            self.current_file = Some(file);
        }
        Ok((Role::File, bytes))
    }

    fn continue_file(&mut self, file: File, path: &Path) -> Result<(Role, Vec<u8>)> {
        let mut bytes = Vec::new();
        let has_more = fill_up(&file, &mut bytes, PIECE_BYTES).in_file(path)?;
        if has_more {
            self.current_file = Some(file);
        }
        match &mut self.patcher {
            Some(patcher) => Ok((Role::Patch, patcher.patch(&bytes)?)),
            None => Ok((Role::More, bytes)),
        }
    }
}

/// Reads until `bytes` has that length. If it gets there, the file may have more.
fn fill_up(file: &File, bytes: &mut Vec<u8>, length: usize) -> io::Result<bool> {
    file.take((length - bytes.len()) as u64).read_to_end(bytes)?;
    Ok(bytes.len() == length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::symlink;
    use mapchain_format::map::shown;
    use std::fs;

    #[test]
    fn a_tree_comes_in_order_with_long_files_cut_and_pictures_whole() {
        let root = tempfile::tempdir().unwrap();
        let mut long = vec![0; PIECE_BYTES + 3];
        fs::create_dir(root.path().join("a")).unwrap();
        fs::write(root.path().join("a/long"), &long).unwrap();
        long[..4].copy_from_slice(b"\x89PNG");
        fs::write(root.path().join("b.png"), &long).unwrap();
        symlink("b.png", root.path().join("c")).unwrap();
        let listing = Listing { stamped: vec!["a".into()], ..Listing::of_tree(root.path()).unwrap() };

        let describe = |piece: Piece| {
            let Item::Bytes(bytes) = piece.content else { panic!("a listing codes nothing") };
            (shown(&piece.name).into_owned(), piece.role, bytes.len())
        };
        let pieces: Vec<_> = listing.pieces(None).map(|piece| describe(piece.unwrap())).collect();
        let expected = [
            ("a", Role::Folder, 0),
            ("a/long", Role::File, PIECE_BYTES),
            ("a/long", Role::More, 3),
            ("b.png", Role::File, PIECE_BYTES + 3),
            ("c", Role::Link, 5),
            ("a", Role::Stamp, 0),
        ];
        assert_eq!(pieces, expected.map(|(name, role, length)| (name.to_owned(), role, length)));
    }
}
