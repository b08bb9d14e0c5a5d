//! The files of an earlier vector output that readers would take to describe a new one of its name.

use crate::files::JOURNAL_SUFFIXES;
use crate::open::has_extension;
use crate::staging::with_suffix;
use foldhash::HashSet;
use std::path::{Path, PathBuf};

/// The extensions of an output, and those of the files that are read with it.
const COMPANIONS: [(&[&str], &[&str]); 7] = [
    (
        &["shp"],
        &["shp", "shx", "dbf", "prj", "qpj", "cpg", "qix", "sbn", "sbx", "fbn", "fbx", "idm", "ind", "dbt", "fpt"],
    ),
    (&["dbf"], &["cpg", "idm", "ind"]),
    (&["csv", "tsv", "psv"], &["csvt", "prj"]),
    (&["gml"], &["xsd", "gfs", "resolved.gml"]),
    (&["tab"], &["dat", "map", "id", "ind"]),
    (&["mif"], &["mid"]),
    (&["gdbtable"], &["gdbtablx", "gdbindexes", "freelist", "spx", "horizon"]),
];
const DATABASES: [&str; 5] = ["gpkg", "sqlite", "sqlite3", "db", "mbtiles"];
/// Maps of these extensions have a .prj file too, so one that stands beside them is theirs.
const OWNERS_OF_PRJ: [&str; 7] = ["shp", "csv", "asc", "bil", "flt", "xyz", "sdat"];

/// Those that exist beside the files that are about to be `written`, and are not replaced by one of them. `output` is
/// what the user has named, and may be their folder.
pub fn stale_files(output: &Path, written: &[&Path]) -> Vec<PathBuf> {
    let is_written: HashSet<&Path> = written.iter().copied().collect();
    let mut stale = Vec::new();
    // A layer without geometries gives no .shp file, though that is the output's name.
    for path in written.iter().copied().chain([output]) {
        let companions = COMPANIONS.iter().filter(|(extensions, _)| has_extension(path, extensions));
        for extension in companions.flat_map(|(_, companions)| *companions) {
            if *extension != "prj" || !has_other_owner_of_prj(path) {
                stale.extend(in_either_case(path, extension));
            }
        }
        if has_extension(path, &DATABASES) {
            stale.extend(JOURNAL_SUFFIXES.map(|suffix| with_suffix(path, suffix)));
        }
    }
    // A geodatabase is a folder, all of whose files belong to it.
    if has_extension(output, &["gdb"]) && written.iter().any(|path| has_extension(path, &["gdbtable"])) {
        let files = output.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        stale.extend(files.filter(|file| has_extension(file, &["gdbtable", "gdbtablx", "gdbindexes", "atx", "spx"])));
    }
    // Where the file system ignores case, the other spelling is the very file that is replaced.
    let is_replaced = |path: &Path| {
        let lower = path.with_extension(path.extension().unwrap_or_default().to_ascii_lowercase());
        is_written.contains(path) || is_written.contains(lower.as_path()) && lower.exists()
    };
    stale.retain(|path| path.is_file() && !is_replaced(path));
    stale.sort();
    stale.dedup();
    stale
}

fn in_either_case(path: &Path, extension: &str) -> [PathBuf; 2] {
    [path.with_extension(extension), path.with_extension(extension.to_uppercase())]
}

fn has_other_owner_of_prj(path: &Path) -> bool {
    // A Shapefile is sure to be read with the file, and so has the first claim to it.
    let others = OWNERS_OF_PRJ.iter().filter(|&&extension| !has_extension(path, &[extension]));
    !has_extension(path, &["shp"]) && others.flat_map(|other| in_either_case(path, other)).any(|other| other.exists())
}
