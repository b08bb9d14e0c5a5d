//! Writes stored files into a folder, and never outside it.

use crate::os::{apply_stamp, path_of, symlink};
use crate::tiles::Spool;
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_codec::tiles::patch::put_back;
use mapchain_format::files::FilesReader;
use mapchain_format::map::files::{Piece, Role};
use mapchain_format::map::{Text, shown};
use mapchain_format::observer::Observer;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

/// The place of a stored name in `folder`, with the folders on the way made. No step of the way may be a link.
pub fn place_in(folder: &Path, name: &[u8]) -> Result<PathBuf> {
    let outside = || Error::damaged(format!("holds the name {}, which leads outside the output folder", shown(name)));
    let mut path = folder.to_owned();
    for part in path_of(name).components().filter(|&part| part != Component::CurDir) {
        let Component::Normal(part) = part else { return Err(outside()) };
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_symlink() => return Err(outside()),
            Ok(_) => {}
            Err(_) => fs::create_dir(&path)?,
        }
        path.push(part);
    }
    Ok(path)
}

/// Adds to the file that was begun last.
fn append(file: Option<&mut File>, bytes: &[u8]) -> Result<()> {
    let file = file.ok_or_else(|| Error::malformed("list of files"))?;
    file.write_all(bytes)?;
    Ok(())
}

/// The bytes that a patch stands for, with its tiles put back.
fn apply_patch(patch: &[u8], tiles: Option<&Spool>) -> Result<Vec<u8>> {
    let tiles = tiles.ok_or_else(|| Error::malformed("patch"))?;
    let mut cursor = Cursor(patch);
    let steps = cursor.counted()?;
    let literals = cursor.rest();
    put_back([steps, literals], MAX_ITEM_BYTES, |tile| tiles.get(tile.into()))
}

/// `rename` gives each stored name the one to write. `tiles` fill in a patch. Stamps are applied to what exists.
pub fn extract(
    files: &FilesReader,
    folder: &Path,
    rename: &dyn Fn(&[u8]) -> Text,
    tiles: Option<&Spool>,
    observer: &dyn Observer,
) -> Result<()> {
    fs::create_dir_all(folder)?;
    let mut current_file = None;
    let mut stamps = Vec::new();
    files.for_each_piece(observer, |Piece { name, role, stamp, .. }, bytes| {
        let path = place_in(folder, &rename(&name))?;
        if matches!(role, Role::File | Role::Link) {
            // What GDAL wrote for a sidecar gives way to the original.
            let _ = fs::remove_file(&path);
        }
        match role {
            Role::File => {
                current_file = Some(File::create_new(&path)?);
                append(current_file.as_mut(), &bytes)?;
            }
            Role::More => append(current_file.as_mut(), &bytes)?,
            Role::Patch => append(current_file.as_mut(), &apply_patch(&bytes, tiles)?)?,
            Role::Folder => fs::create_dir_all(&path)?,
            Role::Link => symlink(path_of(&bytes), &path)?,
            Role::Stamp => {
                if let Some(stamp) = stamp {
                    stamps.push((name, stamp));
                }
            }
        }
        Ok(())
    })?;
    for (name, stamp) in stamps {
        // A later piece may have put a link on the way to a name, so each is placed again.
        let path = place_in(folder, &rename(&name))?;
        if path.symlink_metadata().is_ok() {
            apply_stamp(&path, stamp)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_stored_name_leads_out_of_the_folder() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("out");
        fs::create_dir(&folder).unwrap();
        symlink(root.path(), folder.join("link")).unwrap();
        let absolute = root.path().join("a");
        for name in [b"../a", &b"b/../../a"[..], b"link/a", absolute.as_os_str().as_encoded_bytes()] {
            assert!(place_in(&folder, name).is_err(), "{}", shown(name));
        }
        assert_eq!(place_in(&folder, b"./c/d/a").unwrap(), folder.join("c/d/a"));
        assert!(folder.join("c/d").is_dir());
    }
}
