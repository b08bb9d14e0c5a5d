//! The names of entries. `docs/format/archives.md` is the specification.

use mapchain_format::map::Text;
use mapchain_io::os::path_of;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// The folder at an archive's top that holds its manifest.
pub const OWN_FOLDER: &str = ".mapchain-archive";
/// The entry of a tile folder that is the whole source.
pub const ROOT_TILES: &str = "tiles.mapc";
const MAX_NAME_BYTES: usize = 255;
/// What is left of a name that must make room for a mark and for a sidecar's extensions.
const SHORT_BYTES: usize = 180;
const MAX_EXTENSION_BYTES: usize = 16;

pub fn text_of(path: &Path) -> Text {
    path.as_os_str().as_encoded_bytes().to_vec()
}

fn name_of(bytes: &[u8]) -> OsString {
    path_of(bytes).into()
}

/// The number of tildes, if the name is that of our own folder with any after it.
fn tildes(name: &OsStr) -> Option<usize> {
    let rest = name.as_encoded_bytes().strip_prefix(OWN_FOLDER.as_bytes())?;
    rest.iter().all(|&byte| byte == b'~').then_some(rest.len())
}

/// The path in the archive of a folder, a link or a copy. A source may be an archive itself, so a name that would be
/// taken for our own folder's gets a tilde more.
pub fn escaped(source: &Path) -> PathBuf {
    let escape =
        |name: &OsStr| tildes(name).map_or(name.to_owned(), |_| name_of(&[name.as_encoded_bytes(), b"~"].concat()));
    source.iter().map(escape).collect()
}

/// Undoes [`escaped`].
pub fn unescaped(stored: &Path) -> PathBuf {
    let unescape = |name: &OsStr| match tildes(name) {
        Some(1..) => name_of(&name.as_encoded_bytes()[..name.len() - 1]),
        _ => name.to_owned(),
    };
    stored.iter().map(unescape).collect()
}

/// Where a file of the entry at `stored` lies in the source tree.
pub fn source_path(stored: &Path, name: &[u8]) -> PathBuf {
    let path = unescaped(stored.parent().unwrap_or(stored)).join(path_of(name));
    path.components().filter(|part| part.as_os_str() != ".").collect()
}

/// Does not cut a character of UTF-8 in two, which some file systems refuse.
fn shortened(name: &[u8]) -> &[u8] {
    let is_boundary = |&at: &usize| name.get(at).is_none_or(|&byte| byte & 0xC0 != 0x80);
    &name[..(SHORT_BYTES - 3..=SHORT_BYTES).rev().find(is_boundary).unwrap_or(SHORT_BYTES).min(name.len())]
}

/// The name of the `.mapc` file for a source of this name.
pub fn wrapped_name(source: &OsStr) -> OsString {
    let name = source.as_encoded_bytes();
    if name.len() + ".mapc".len() <= MAX_NAME_BYTES {
        return name_of(&[name, b".mapc"].concat());
    }
    name_of(&[shortened(name), format!("~{:016x}.mapc", xxh3_64(name)).as_bytes()].concat())
}

/// The path in the archive of a source's `.mapc` file.
pub fn wrapped(source: &Path) -> PathBuf {
    match source.file_name() {
        Some(name) => escaped(source).with_file_name(wrapped_name(name)),
        None => ROOT_TILES.into(),
    }
}

pub fn is_wrapped(stored: &Path) -> bool {
    stored.extension().is_some_and(|extension| extension == "mapc")
}

fn stem_and_extension(name: &OsStr) -> (&OsStr, Option<&OsStr>) {
    match (Path::new(name).file_stem(), Path::new(name).extension()) {
        (Some(stem), Some(extension)) if extension.len() <= MAX_EXTENSION_BYTES => (stem, Some(extension)),
        _ => (name, None),
    }
}

/// What the names of all a file's earlier versions start with.
pub fn superseded_prefix(source: &OsStr) -> OsString {
    name_of(&[shortened(stem_and_extension(source).0.as_encoded_bytes()), b".superseded-"].concat())
}

/// `a.tif` becomes `a.superseded-1f2e3d4c.tif`, under which it restores beside the newer one.
pub fn superseded(source: &OsStr, mark: u128) -> OsString {
    let mut name = superseded_prefix(source);
    name.push(format!("{:08x}", mark as u32));
    if let Some(extension) = stem_and_extension(source).1 {
        name.push(".");
        name.push(extension);
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_stay_legal_and_apart() {
        let [a, b] = ["a", "b"].map(|last| format!("x{}{last}.tif", "ж".repeat(124)));
        let names = [wrapped_name(a.as_ref()), wrapped_name(b.as_ref()), wrapped_name(&superseded(a.as_ref(), 7))];
        assert!(names[0] != names[1] && names.iter().all(|name| name.len() < 220 && name.to_str().is_some()));
        assert_eq!(superseded("a.b.tif".as_ref(), 0x1F), "a.b.superseded-0000001f.tif");
    }

    #[test]
    fn no_source_takes_the_place_of_the_manifest() {
        for source in [".mapchain-archive/a", "x/.mapchain-archive~", ".mapchain-archives"].map(Path::new) {
            assert!(escaped(source).iter().all(|name| name != OWN_FOLDER));
            assert_eq!(unescaped(&escaped(source)), source);
        }
    }
}
