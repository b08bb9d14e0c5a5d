//! What GDAL leaves undone about Shapefiles: missing parts, zip files, and the marks of their encoding.

use crate::gdal::list_folder;
use crate::open::has_extension;
use crate::os::{path_of, read_at, write_at};
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Field, Value};
use mapchain_format::map::{Text, shown};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub const DRIVER: &str = "ESRI Shapefile";
/// The extensions of the files that must stand beside a .shp file.
const REQUIRED_PARTS: [&str; 2] = ["shx", "dbf"];
/// The extensions of those that may: the coordinate system, the code page and spatial indexes.
pub(crate) const OPTIONAL_PARTS: [&str; 5] = ["prj", "cpg", "qix", "sbn", "sbx"];
/// Those of all files that are read for one layer, the main file's first.
pub(crate) const ALL_PARTS: [&str; 10] = ["shp", "shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx", "dbt", "fpt"];
pub(crate) const ZIP_EXTENSIONS: [&str; 2] = ["zip", "shz"];
/// Text keeps its bytes, and M values are read even if the first shape has none.
pub(crate) const OPEN_OPTIONS: [&str; 2] = ["ENCODING=", "ADJUST_GEOM_TYPE=ALL_SHAPES"];
/// Where a .dbf file names its code page.
const LANGUAGE_BYTE: u64 = 29;
/// A .dbf file has one byte for a field's decimals.
const MAX_DECIMALS: usize = 255;

/// Gives a Shapefile that has just been written the encoding marks of its source.
pub fn mark_encoding(shp: &Path, text: &TextEncoding) -> Result<()> {
    let dbf = File::options().write(true).open(shp.with_extension("dbf"))?;
    write_at(&dbf, LANGUAGE_BYTE, &[text.language])?;
    let cpg = shp.with_extension("cpg");
    fs::write(&cpg, &text.code_page)?;
    if text.code_page.is_empty() {
        fs::remove_file(cpg)?;
    }
    Ok(())
}

/// Whether a real has more decimals than GDAL writes for its field, as one read from `1.5e-05` may.
pub fn rounds(field: &Field, value: &Value) -> bool {
    let Value::Real(bits) = *value else { return false };
    let real = f64::from_bits(bits);
    let decimals = (field.precision as usize).min(MAX_DECIMALS);
    let scale = 10f64.powi(decimals as i32);
    // Arithmetic clears most values, and is much faster than printing.
    if !real.is_finite() || (real * scale).round() / scale == real {
        return false;
    }
    format!("{real:.decimals$}").parse() != Ok(real)
}

/// GDAL opens a Shapefile without its .dbf as if it had no attributes, and one that is cut short as if it ended there.
pub fn check_parts(shp: &Path) -> Result<()> {
    find_part(shp, "shx")?;
    check_dbf_length(&find_part(shp, "dbf")?)
}

fn find_part(shp: &Path, extension: &str) -> Result<PathBuf> {
    let lower = shp.with_extension(extension);
    let upper = shp.with_extension(extension.to_uppercase());
    if lower.exists() {
        return Ok(lower);
    }
    if upper.exists() {
        return Ok(upper);
    }
    let expected = if shp.extension().is_some_and(|own| own == "SHP") { upper } else { lower };
    Err(missing_part(&expected.to_string_lossy()))
}

fn check_dbf_length(dbf: &Path) -> Result<()> {
    const TRUNCATED: &str = "is truncated";
    let file = File::open(dbf)?;
    let mut header = [0; 12];
    if let Err(error) = read_at(&file, 0, &mut header) {
        return Err(Error::from(error).reworded(ErrorKind::Input, |_| TRUNCATED.into()).in_file(dbf));
    }
    let little_endian = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
    let records = little_endian(&header[4..8]);
    let header_bytes = little_endian(&header[8..10]);
    let record_bytes = little_endian(&header[10..12]);
    if file.metadata().is_ok_and(|metadata| metadata.len() < header_bytes + records * record_bytes) {
        return Err(Error::input(TRUNCATED).in_file(dbf));
    }
    Ok(())
}

fn missing_part(name: &str) -> Error {
    Error::input(format!("is a Shapefile that lacks its part {name}"))
        .remedy("a Shapefile needs its .shp, .shx and .dbf files side by side")
}

/// The name by which GDAL opens a zip file as a folder.
pub(crate) fn zip_root(zip: &Path) -> Result<PathBuf> {
    let zip = std::path::absolute(zip)?;
    Ok(path_of(&[b"/vsizip/{", zip.as_os_str().as_encoded_bytes(), b"}"].concat()).into())
}

/// The name by which GDAL opens the Shapefiles in a zip file, or else its one database, or else all of it.
pub fn within_zip(zip: &Path) -> Result<PathBuf> {
    let root = zip_root(zip)?;
    let mut names = list_folder(&root)?;
    names.retain(|name| !name.starts_with(b"__MACOSX") && !name.ends_with(b"/"));
    // Each with its dot.
    let mut stems = Vec::new();
    for name in &names {
        if name.to_ascii_lowercase().ends_with(b".shp") {
            stems.push(&name[..name.len() - "shp".len()]);
        }
    }
    let Some(first) = stems.first() else {
        return Ok(only_database(&names).or_else(|| only_raster(&names)).map_or(root.clone(), |name| root.join(name)));
    };
    for stem in &stems {
        for extension in REQUIRED_PARTS {
            let part = [stem, extension.as_bytes()].concat();
            if !names.iter().any(|name| name.eq_ignore_ascii_case(&part)) {
                return Err(missing_part(&shown(&part)));
            }
        }
    }
    let folder = folder_in_zip(first);
    if stems.iter().any(|stem| folder_in_zip(stem) != folder) {
        return Err(Error::new(ErrorKind::NotOneMap, "holds Shapefiles in several folders")
            .remedy("unzip it, or add --exact to keep it whole"));
    }
    Ok(if folder.is_empty() { root } else { root.join(path_of(folder)) })
}

/// GDAL tells a geodatabase by the name of its folder, and a GeoPackage by its extension.
fn only_database(names: &[Text]) -> Option<&Path> {
    let paths = names.iter().flat_map(|name| path_of(name).ancestors());
    let databases: BTreeSet<&Path> = paths.filter(|path| has_extension(path, &["gdb", "gpkg"])).collect();
    databases.first().copied().filter(|_| databases.len() == 1)
}

/// GDAL opens a zip file of one file, but not of a raster with its sidecars.
fn only_raster(names: &[Text]) -> Option<&Path> {
    let is_raster =
        |path: &&Path| has_extension(path, &["tif", "tiff", "img", "jp2", "png", "jpg", "bil", "hgt", "kap"]);
    let rasters: Vec<&Path> = names.iter().map(|name| path_of(name)).filter(is_raster).collect();
    rasters.first().copied().filter(|_| rasters.len() == 1 && names.len() > 1)
}

fn folder_in_zip(name: &[u8]) -> &[u8] {
    let end = name.iter().rposition(|&byte| byte == b'/').unwrap_or(0);
    &name[..end]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_whole_only_with_all_records_that_its_header_counts() {
        let folder = tempfile::tempdir().unwrap();
        let shp = folder.path().join("roads.shp");
        fs::write(shp.with_extension("shx"), "").unwrap();
        assert!(check_parts(&shp).is_err());
        // A header of 65 bytes, and three records of 10.
        let mut dbf = vec![3, 0, 0, 0, 3, 0, 0, 0, 65, 0, 10, 0];
        for (length, is_whole) in [(95, true), (94, false), (5, false)] {
            dbf.resize(length, 0);
            fs::write(shp.with_extension("DBF"), &dbf).unwrap();
            assert_eq!(check_parts(&shp).is_ok(), is_whole, "{length}");
        }
    }

    #[test]
    fn a_real_rounds_only_if_it_has_more_decimals_than_its_field() {
        let value = Value::Real(1.5e-5f64.to_bits());
        assert!(rounds(&Field { precision: 5, ..Field::default() }, &value));
        assert!(!rounds(&Field { precision: 6, ..Field::default() }, &value));
    }
}
