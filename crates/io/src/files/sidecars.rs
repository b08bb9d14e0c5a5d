//! Which files belong to a map, told from their names alone.

use crate::open::has_extension;
use crate::os::path_of;
use crate::signature::Signature;
use std::ffi::OsStr;
use std::path::Path;

pub(crate) const WAL_SUFFIX: &str = "-wal";
const SHARED_MEMORY_SUFFIX: &str = "-shm";
pub(crate) const ROLLBACK_SUFFIX: &str = "-journal";
/// What SQLite adds to a database's name for the files that it keeps beside it for a while.
pub const JOURNAL_SUFFIXES: [&str; 3] = [WAL_SUFFIX, SHARED_MEMORY_SUFFIX, ROLLBACK_SUFFIX];

/// What else is added to a map's whole name.
const SUFFIXES: [&str; 13] = [
    ".aux.xml",
    ".hdr",
    ".aux",
    ".ovr",
    ".ovr.aux.xml",
    ".msk",
    ".msk.ovr",
    ".xml",
    ".vat.dbf",
    ".vat.cpg",
    ".rrd",
    ".prj",
    "w",
];
/// The extensions that take the place of a map's.
const OF_SHAPEFILES: [&str; 12] = ["shx", "dbf", "prj", "cpg", "qpj", "qix", "sbn", "sbx", "qml", "qmd", "dbt", "fpt"];
const OF_OTHERS: [&str; 12] = ["wld", "prj", "aux", "rrd", "hdr", "rpb", "imd", "ige", "clr", "stx", "qml", "csvt"];

/// Whether a file is one of those that SQLite keeps beside a database for a while.
pub fn is_journal(path: &Path) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    JOURNAL_SUFFIXES.iter().any(|suffix| name.ends_with(suffix.as_bytes()))
}

/// Whether the file named `other` belongs to the map in the same folder that is named `map`.
pub fn is_sidecar(map: &OsStr, other: &OsStr) -> bool {
    if let Some(suffix) = lowercase_rest(other, map)
        && (SUFFIXES.contains(&suffix.as_str()) || JOURNAL_SUFFIXES.contains(&suffix.as_str()))
    {
        return true;
    }
    let map = Path::new(map);
    let Some(rest) = map.file_stem().and_then(|stem| lowercase_rest(other, stem)) else { return false };
    let Some(extension) = rest.strip_prefix('.') else { return false };
    let map_extension = map.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if map_extension == "shp" {
        return OF_SHAPEFILES.contains(&extension);
    }
    OF_OTHERS.contains(&extension) || extension == world_file_extension(&map_extension)
}

/// As [`is_sidecar`], for a map whose content is known.
pub fn is_sidecar_of(map: &OsStr, signature: Signature, other: &OsStr) -> bool {
    let is_part = |extension| is_sidecar(Path::new(map).with_extension(extension).as_os_str(), other);
    is_sidecar(map, other)
        || signature == Signature::Shapefile && is_part("shp")
        || signature == Signature::Table && has_extension(other.as_ref(), &["cpg", "dbt", "fpt"]) && is_part("shp")
}

/// Whether a file's extension is one that only sidecars have.
pub fn is_usual_sidecar(name: &OsStr) -> bool {
    let name = Path::new(name);
    has_extension(name, &OF_SHAPEFILES)
        || has_extension(name, &OF_OTHERS)
        || has_extension(name, &["xml", "ovr", "msk"])
}

/// What follows `prefix` in `name`.
fn lowercase_rest(name: &OsStr, prefix: &OsStr) -> Option<String> {
    let rest = name.as_encoded_bytes().strip_prefix(prefix.as_encoded_bytes())?;
    Some(String::from_utf8_lossy(rest).to_lowercase())
}

/// The first and last letter of the map's extension, and a w.
fn world_file_extension(map_extension: &str) -> String {
    let first = map_extension.chars().next();
    let last = map_extension.chars().last();
    [first, last, Some('w')].into_iter().flatten().collect()
}

/// The name that the file `name` of the map `main` gets, when the map is written as `path`.
pub fn renamed(name: &[u8], main: &[u8], path: &Path) -> Vec<u8> {
    if let Some(suffix) = name.strip_prefix(main) {
        let new_name = path.file_name().unwrap_or_default();
        return [new_name.as_encoded_bytes(), suffix].concat();
    }
    let old_stem = path_of(main).file_stem().unwrap_or_default();
    if let Some(extension) = name.strip_prefix(old_stem.as_encoded_bytes()) {
        let new_stem = path.file_stem().unwrap_or_default();
        return [new_stem.as_encoded_bytes(), extension].concat();
    }
    name.to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sidecar_goes_with_its_own_map_only() {
        let owners = |other: &str| {
            ["a.tif", "a.png", "a.shp", "ab.tif"]
                .into_iter()
                .filter(|map| is_sidecar(map.as_ref(), other.as_ref()))
                .collect::<Vec<_>>()
        };
        assert_eq!(owners("a.TFW"), ["a.tif"]);
        assert_eq!(owners("a.png.aux.xml"), ["a.png"]);
        assert_eq!(owners("a.dbf"), ["a.shp"]);
        assert!(owners("a.txt").is_empty() && owners("a.tif").is_empty());
    }

    #[test]
    fn a_journal_goes_with_its_database() {
        for name in ["a.gpkg-wal", "a.gpkg-shm", "a.gpkg-journal"] {
            assert!(is_journal(name.as_ref()) && is_sidecar("a.gpkg".as_ref(), name.as_ref()), "{name}");
        }
        assert!(!is_journal("a-wal.gpkg".as_ref()));
    }

    #[test]
    fn sidecars_follow_a_map_to_its_new_name() {
        let new_name = |name: &[u8]| renamed(name, b"a.tif", Path::new("out/b.tiff"));
        assert_eq!(new_name(b"a.tif.aux.xml"), b"b.tiff.aux.xml");
        assert_eq!(new_name(b"a.tfw"), b"b.tfw");
        assert_eq!(new_name(b"notes.txt"), b"notes.txt");
    }
}
