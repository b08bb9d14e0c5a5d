//! Which files belong to a map, told from their names alone.

use std::ffi::OsStr;
use std::path::Path;

/// What is added to a map's whole name.
const SUFFIXES: [&str; 15] = [
    ".aux.xml",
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
    "-wal",
    "-shm",
    "-journal",
];
/// The extensions that take the place of a map's.
const OF_SHAPEFILES: [&str; 10] = ["shx", "dbf", "prj", "cpg", "qpj", "qix", "sbn", "sbx", "qml", "qmd"];
const OF_OTHERS: [&str; 12] = ["wld", "prj", "aux", "rrd", "hdr", "rpb", "imd", "ige", "clr", "stx", "qml", "csvt"];

pub fn is_sidecar(map: &OsStr, other: &OsStr) -> bool {
    let (path, other) = (Path::new(map), other.as_encoded_bytes());
    let rest_after = |start: &OsStr| {
        other.strip_prefix(start.as_encoded_bytes()).map(|rest| String::from_utf8_lossy(rest).to_lowercase())
    };
    let own = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_own_kind = |extension: &str| match &*own {
        "shp" => OF_SHAPEFILES.contains(&extension),
        // A world file's extension is the first and last letter of the map's, and a w.
        _ => {
            OF_OTHERS.contains(&extension)
                || own.chars().take(1).chain(own.chars().last()).chain(['w']).eq(extension.chars())
        }
    };
    rest_after(map).is_some_and(|suffix| SUFFIXES.contains(&&*suffix))
        || path.file_stem().and_then(rest_after).is_some_and(|rest| rest.strip_prefix('.').is_some_and(is_own_kind))
}

/// The name that the file `name` of the map `main` gets, when the map is written as `path`.
pub fn renamed(name: &[u8], main: &[u8], path: &Path) -> Vec<u8> {
    let [old, new] =
        [crate::os::path_of(main), path].map(|path| path.file_stem().unwrap_or_default().as_encoded_bytes());
    let whole =
        name.strip_prefix(main).map(|rest| [path.file_name().unwrap_or_default().as_encoded_bytes(), rest].concat());
    whole.or(name.strip_prefix(old).map(|rest| [new, rest].concat())).unwrap_or(name.to_vec())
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
}
