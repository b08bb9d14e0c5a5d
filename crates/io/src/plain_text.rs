//! Text formats as editors and spreadsheets save them. GDAL reads neither UTF-16 nor a grid with a byte-order mark,
//! and takes a world file with one for no world file at all.

use crate::os::symlink;
use crate::scratch::create_unique_folder;
use encoding_rs::Encoding;
use mapchain_codec::error::{Error, InFile, Result};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

pub const UTF_8_BOM: &[u8] = b"\xEF\xBB\xBF";
const TEXT_GRIDS: [&str; 3] = ["asc", "txt", "xyz"];
/// World files and coordinate systems.
const TEXT_SIDECARS: [&str; 2] = ["wld", "prj"];
/// These only look like the extensions of world files.
const NOT_WORLD_FILES: [&str; 3] = ["raw", "new", "ecw"];

/// The sidecars of a map that are text, where they exist. `extension` is the map's, in lower case.
fn text_sidecars(map: &Path, extension: &str) -> Vec<PathBuf> {
    let first = extension.chars().next().unwrap_or('t');
    let last = extension.chars().last().unwrap_or('f');
    let world_files = [format!("{first}{last}w"), format!("{extension}w")];
    let mut extensions: Vec<&str> = world_files.iter().map(String::as_str).collect();
    extensions.retain(|world| (3..=5).contains(&world.len()) && !NOT_WORLD_FILES.contains(world));
    extensions.extend(TEXT_SIDECARS);
    let mut sidecars = Vec::new();
    for extension in extensions {
        sidecars.push(map.with_extension(extension.to_uppercase()));
        sidecars.push(map.with_extension(extension));
    }
    sidecars.retain(|sidecar| sidecar.is_file());
    sidecars
}

/// The file as UTF-8 without a byte-order mark, if it has one.
fn without_bom(path: &Path) -> Result<Option<String>> {
    let mut start = [0; UTF_8_BOM.len()];
    // A file may be shorter than the longest mark.
    let _ = File::open(path)?.read_exact(&mut start);
    let Some((encoding, bom_length)) = Encoding::for_bom(&start) else { return Ok(None) };
    let bytes = fs::read(path)?;
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom_length..]) {
        Some(text) => Ok(Some(text.into_owned())),
        None => Err(Error::input(format!("is marked as {}, but is not", encoding.name()))),
    }
}

/// A stand-in for `path` in `scratch`, if the file or one of its sidecars needs its mark taken off.
pub fn readable_copy(path: &Path, start: &[u8], scratch: &Path) -> Result<Option<PathBuf>> {
    let Some(name) = path.file_name() else { return Ok(None) };
    if start.is_empty() {
        return Ok(None);
    }
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_grid = TEXT_GRIDS.contains(&extension.as_str());
    if is_grid && start.contains(&0) && Encoding::for_bom(start).is_none() {
        return Err(Error::input("is not text, or is UTF-16 without a byte-order mark").remedy("save it as UTF-8"));
    }
    let mut candidates = text_sidecars(path, &extension);
    if is_grid {
        candidates.push(path.to_owned());
    }
    let mut cleaned = Vec::new();
    for file in candidates {
        if let Some(text) = without_bom(&file).in_file(&file)? {
            cleaned.push((file, text));
        }
    }
    if cleaned.is_empty() {
        return Ok(None);
    }
    let folder = create_unique_folder(scratch, "text-")?;
    for (file, text) in &cleaned {
        fs::write(folder.join(file.file_name().unwrap_or_default()), text)?;
    }
    link_namesakes(path, &folder)?;
    Ok(Some(folder.join(name)))
}

/// Links into `folder` the files that share the map's stem and are not there yet, so that GDAL finds all sidecars.
pub fn link_namesakes(map: &Path, folder: &Path) -> Result<()> {
    let prefix = [map.file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
    let map = std::path::absolute(map)?;
    for entry in map.parent().unwrap_or(&map).read_dir()?.flatten() {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(&prefix) && !folder.join(&name).exists() {
            symlink(entry.path(), folder.join(&name))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_world_file_in_utf_16_is_converted_beside_a_link_to_its_map() {
        let folder = tempfile::tempdir().unwrap();
        let map = folder.path().join("map.png");
        fs::write(&map, "pixels").unwrap();
        assert_eq!(readable_copy(&map, b"pixels", folder.path()).unwrap(), None);

        fs::write(map.with_extension("pgw"), b"\xFF\xFE1\0.\x005\0").unwrap();
        let copy = readable_copy(&map, b"pixels", folder.path()).unwrap().unwrap();
        assert_eq!(fs::read(&copy).unwrap(), b"pixels");
        assert_eq!(fs::read(copy.with_extension("pgw")).unwrap(), b"1.5");
    }
}
