//! Text formats as editors and spreadsheets save them. GDAL reads neither UTF-16 nor a grid with a byte-order mark,
//! and takes a world file with one for no world file at all.

use encoding_rs::Encoding;
use mapchain_codec::error::{Error, InFile, Result};
use std::path::{Path, PathBuf};

const TEXT_MAPS: [&str; 8] = ["asc", "csv", "geojson", "geojsonl", "json", "tsv", "txt", "xyz"];

/// The sidecars that are text: world files, coordinate systems and CSV types.
fn is_text_sidecar(extension: &str) -> bool {
    ["wld", "prj", "csvt"].contains(&extension)
        || extension.ends_with('w') && (3..=5).contains(&extension.len()) && !["raw", "new", "ecw"].contains(&extension)
}

fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file as UTF-8 without a mark, if it has a byte-order mark.
fn without_mark(path: &Path) -> Result<Option<String>> {
    let mut start = [0; 3];
    let _ = std::io::Read::read_exact(&mut std::fs::File::open(path).in_file(path)?, &mut start);
    let Some((encoding, mark)) = Encoding::for_bom(&start) else { return Ok(None) };
    let bytes = std::fs::read(path).in_file(path)?;
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.map(|text| Some(text.into_owned()))
        .ok_or_else(|| Error::input(format!("is marked as {}, but is not", encoding.name())).in_file(path))
}

/// A stand-in for `path` in `scratch`, if the file or one of its sidecars needs its mark taken off.
pub fn readable_copy(path: &Path, start: &[u8], scratch: &Path) -> Result<Option<PathBuf>> {
    let (extension, Some(name)) = (extension_of(path), path.file_name().filter(|_| !start.is_empty())) else {
        return Ok(None);
    };
    let is_text = TEXT_MAPS.contains(&&*extension);
    if is_text && start.contains(&0) && Encoding::for_bom(start).is_none() {
        return Err(Error::input("is not text, or is UTF-16 without a byte-order mark").remedy("save it as UTF-8"));
    }
    // GDAL takes UTF-8's mark off these itself, and they can be large.
    let is_tolerant = start.starts_with(b"\xEF\xBB\xBF") && !["asc", "txt", "xyz"].contains(&&*extension);
    let world = format!("{}{}w", extension.chars().next().unwrap_or('t'), extension.chars().last().unwrap_or('f'));
    let extensions = [world, format!("{extension}w"), "wld".into(), "prj".into(), "csvt".into()]
        .into_iter()
        .filter(|extension| is_text_sidecar(extension));
    let sidecars = extensions
        .flat_map(|extension| [path.with_extension(extension.to_uppercase()), path.with_extension(extension)])
        .filter(|sidecar| sidecar.is_file());
    let mut cleaned = Vec::new();
    for file in sidecars.chain((is_text && !is_tolerant).then(|| path.to_owned())) {
        cleaned.extend(without_mark(&file)?.map(|text| (file, text)));
    }
    if cleaned.is_empty() {
        return Ok(None);
    }
    let (folder, real) = (tempfile::tempdir_in(scratch)?.keep(), std::path::absolute(path)?);
    for (file, text) in &cleaned {
        std::fs::write(folder.join(file.file_name().unwrap_or_default()), text)?;
    }
    let stem = [path.file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
    for entry in real
        .parent()
        .unwrap_or(&real)
        .read_dir()?
        .flatten()
        .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(&stem))
    {
        if !folder.join(entry.file_name()).exists() {
            crate::os::symlink(entry.path(), folder.join(entry.file_name()))?;
        }
    }
    Ok(Some(folder.join(name)))
}
