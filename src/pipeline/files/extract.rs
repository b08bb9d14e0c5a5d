//! Writes stored files into a folder, and never outside it.

use crate::codec::files::{self, Piece, Role, Stamp};
use crate::codec::tiles::bundle::MAX_ITEM_BYTES;
use crate::codec::tiles::patch::put_back;
use crate::container::{Container, Part};
use crate::entropy::wire::Cursor;
use crate::error::{Error, Result, ensure_valid};
use crate::formats::tiles::Spool;
use crate::map::{Text, shown};
use crate::pipeline::Observer;
use crate::pipeline::parallel::{Footprint, in_order};
use std::ffi::{CString, OsStr};
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

/// `None` for a block that is marked as lost.
pub fn pieces(container: &Container, part: &Part, block: usize) -> Result<Option<Vec<Piece>>> {
    container.with_block(part, block, |bytes| bytes.map(files::decode).transpose())
}

/// The names of the files, folders and links that a part holds.
pub fn names(container: &Container, part: &Part) -> Result<Vec<Text>> {
    let mut names = Vec::new();
    for block in 0..part.blocks.len() {
        let pieces = pieces(container, part, block)?.into_iter().flatten();
        names.extend(
            pieces.filter(|piece| matches!(piece.role, Role::File | Role::Folder | Role::Link)).map(|piece| piece.name),
        );
    }
    Ok(names)
}

/// The place of a stored name in `folder`, with the folders on the way made. No step of the way may be a link.
fn place_in(folder: &Path, name: &[u8]) -> Result<PathBuf> {
    let (relative, mut path) = (Path::new(OsStr::from_bytes(name)), folder.to_owned());
    let outside = || Error::damaged(format!("holds the name {}, which leads outside the output folder", shown(name)));
    for part in relative.components().filter(|&part| part != Component::CurDir) {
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

pub fn apply_stamp(path: &Path, stamp: Stamp) -> Result<()> {
    let time = libc::timespec { tv_sec: stamp.seconds, tv_nsec: stamp.nanoseconds.min(999_999_999).into() };
    let name = CString::new(path.as_os_str().as_bytes()).map_err(|_| Error::malformed("name"))?;
    // SAFETY: the name is a C string, and the two times outlive the call.
    if unsafe { libc::utimensat(libc::AT_FDCWD, name.as_ptr(), [time, time].as_ptr(), libc::AT_SYMLINK_NOFOLLOW) } != 0
    {
        return Err(std::io::Error::last_os_error().into());
    }
    // A folder stays open to its owner, who has yet to move it into place.
    let mode = stamp.mode & 0o777 | if path.is_dir() { 0o700 } else { 0 };
    Ok(if path.is_symlink() { Ok(()) } else { fs::set_permissions(path, fs::Permissions::from_mode(mode)) }?)
}

/// `rename` gives each stored name the one to write. `tiles` fill in a patch. Stamps are applied to what exists.
pub fn extract(
    container: &Container,
    part: &Part,
    folder: &Path,
    rename: &dyn Fn(&[u8]) -> Text,
    tiles: Option<&Spool>,
    observer: &dyn Observer,
) -> Result<()> {
    if part.lost_blocks() > 0 {
        return Err(Error::damaged(
            "had lost some of its files before it was repaired, and no partial file is written",
        ));
    }
    fs::create_dir_all(folder)?;
    observer.begin("writing", part.blocks.len() as u64);
    let decode = |block: usize| {
        pieces(container, part, block)?
            .into_iter()
            .flatten()
            .map(|piece| Ok((piece.content.to_bytes()?, piece)))
            .collect::<Result<Vec<_>>>()
    };
    let (mut open, mut stamps) = (None, Vec::new());
    in_order((0..part.blocks.len()).map(Ok), Footprint { working: 128 << 20, waiting: 32 << 20 }, decode, |pieces| {
        observer.advance(1);
        for (mut bytes, Piece { name, role, stamp, .. }) in pieces {
            let path = place_in(folder, &rename(&name))?;
            if matches!(role, Role::File | Role::Link) {
                // What GDAL wrote for a sidecar gives way to the original.
                let _ = fs::remove_file(&path);
            }
            match role {
                Role::File => open = Some(File::create_new(&path)?),
                Role::Folder => fs::create_dir_all(&path)?,
                Role::Link => std::os::unix::fs::symlink(OsStr::from_bytes(&bytes), &path)?,
                Role::Stamp => stamps.extend(stamp.map(|stamp| (name, stamp))),
                Role::Patch => {
                    let (mut cursor, tiles) = (Cursor(&bytes), tiles.ok_or_else(|| Error::malformed("patch"))?);
                    bytes =
                        put_back([cursor.counted()?, cursor.rest()], MAX_ITEM_BYTES, |tile| tiles.get(tile.into()))?;
                }
                Role::More => {}
            }
            if matches!(role, Role::File | Role::More | Role::Patch) {
                ensure_valid(open.is_some(), "list of files")?;
                open.iter_mut().try_for_each(|file| file.write_all(&bytes))?;
            }
        }
        Ok(())
    })?;
    // A later piece may have put a link on the way to a name, so each is placed again.
    stamps.iter().try_for_each(|(name, stamp)| {
        let path = place_in(folder, &rename(name))?;
        if path.symlink_metadata().is_ok() { apply_stamp(&path, *stamp) } else { Ok(()) }
    })
}
