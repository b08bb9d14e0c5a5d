//! The files in a folder or a zip file that are no part of the data set that GDAL has opened there.

use crate::files::walk_error;
use crate::gdal::{Driver, list_folder};
use crate::open::{Opened, Source, has_extension};
use crate::os::path_of;
use crate::shapefile;
use foldhash::HashSet;
use mapchain_codec::error::Result;
use mapchain_format::wording::listed;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// The formats of which GDAL opens a folder as one layer for each file, with the extensions of what it reads for one.
const FILE_FOR_EACH_LAYER: [(&str, &[&str]); 4] = [
    (shapefile::DRIVER, &shapefile::ALL_PARTS),
    ("MapInfo File", &["tab", "dat", "map", "id", "ind", "mif", "mid"]),
    ("CSV", &["csv", "tsv", "psv", "csvt", "prj"]),
    ("FlatGeobuf", &["fgb"]),
];
/// What file managers leave behind, besides the names that begin with a dot.
const LITTER: [&str; 3] = ["__MACOSX", "Thumbs.db", "desktop.ini"];

/// Names them, if `path` is a folder or a zip file that has any.
pub fn other_files(path: &Path, opened: &Opened) -> Result<Option<String>> {
    // Our own readers name what they leave out themselves.
    let (Source::Map { vectors, .. }, true) = (&opened.source, opened.is_from_gdal) else { return Ok(None) };
    let (root, mut names) = if path.is_dir() {
        (path.to_owned(), files_in_folder(path)?)
    } else if has_extension(path, &shapefile::ZIP_EXTENSIONS) && path.is_file() {
        let root = shapefile::zip_root(path)?;
        let names = list_folder(&root)?.into_iter().filter(|name| !name.ends_with(b"/"));
        (root, names.map(|name| path_of(&name).to_owned()).collect())
    } else {
        return Ok(None);
    };
    names.retain(|name| !is_litter(name));
    // GDAL opens a zip file of one file as that file.
    if names.len() == 1 && !path.is_dir() {
        return Ok(None);
    }

    let read: HashSet<&Path> = opened.files.iter().filter_map(|file| file.strip_prefix(&root).ok()).collect();
    names.retain(|name| !read.contains(name.as_path()));
    match (FILE_FOR_EACH_LAYER.iter().find(|(format, _)| *format == opened.format), vectors) {
        (Some((_, extensions)), Some(vectors)) => {
            let layers: HashSet<Vec<u8>> = vectors.layers()?.iter().map(|layer| layer.info().name.clone()).collect();
            let folder = read.iter().find_map(|file| file.parent()).unwrap_or(Path::new(""));
            names.retain(|name| {
                let is_of_layer = name.file_stem().is_some_and(|stem| layers.contains(stem.as_encoded_bytes()));
                !(is_of_layer && has_extension(name, extensions) && name.parent() == Some(folder))
            });
        }
        // A raster in a zip file lists all that is read with it.
        (_, None) if !path.is_dir() => {
            let raster = shapefile::within_zip(path)?;
            names.retain(|name| root.join(name) != raster);
        }
        // A format that is a folder need not list its files, so only those of other formats are known to be left out.
        _ => {
            let extensions = Driver::extensions_of_others(&opened.format)?;
            let extensions: Vec<&str> = extensions.iter().map(String::as_str).collect();
            names.retain(|name| has_extension(name, &extensions));
        }
    }
    // A Shapefile that is left out is named once.
    let shapefiles: HashSet<PathBuf> =
        names.iter().filter(|name| has_extension(name, &["shp"])).map(|name| name.with_extension("")).collect();
    names.retain(|name| {
        !(has_extension(name, &shapefile::ALL_PARTS[1..]) && shapefiles.contains(&name.with_extension("")))
    });
    names.sort();
    let names: Vec<String> = names.iter().map(|name| name.display().to_string()).collect();
    Ok(match &names[..] {
        [] => None,
        [name] => Some(format!("the file {name}")),
        _ => Some(format!("the files {}", listed(&names))),
    })
}

fn files_in_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut names = Vec::new();
    for entry in WalkDir::new(folder).min_depth(1) {
        let path = match entry {
            Ok(entry) if entry.file_type().is_dir() => continue,
            Ok(entry) => entry.into_path(),
            // A folder that cannot be listed is left out as a whole.
            Err(error) => match error.path() {
                Some(path) if error.depth() > 0 => path.to_owned(),
                _ => return Err(walk_error(error)),
            },
        };
        names.extend(path.strip_prefix(folder).map(Path::to_owned));
    }
    Ok(names)
}

fn is_litter(name: &Path) -> bool {
    name.iter().any(|part| part.as_encoded_bytes().starts_with(b".") || LITTER.iter().any(|litter| part == *litter))
}
