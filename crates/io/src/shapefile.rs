//! What GDAL leaves undone about Shapefiles: missing parts, zip files, and the marks of their encoding.

use super::gdal::list_folder;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, Value};
use std::path::{Path, PathBuf};

pub const DRIVER: &str = "ESRI Shapefile";
/// Where a .dbf file names its code page.
const LANGUAGE_BYTE: u64 = 29;

/// Gives a Shapefile that has just been written the encoding marks of its source.
pub fn mark_encoding(shp: &Path, text: &TextEncoding) -> Result<()> {
    let dbf = std::fs::OpenOptions::new().write(true).open(shp.with_extension("dbf"))?;
    crate::os::write_at(&dbf, LANGUAGE_BYTE, &[text.language])?;
    let cpg = shp.with_extension("cpg");
    std::fs::write(&cpg, &text.code_page)?;
    if text.code_page.is_empty() {
        std::fs::remove_file(cpg)?;
    }
    Ok(())
}

/// Whether a real has more decimals than GDAL writes for its field, as one read from `1.5e-05` may.
pub fn rounds(field: &Field, value: &Value) -> bool {
    let Value::Real(bits) = *value else { return false };
    let (real, decimals) = (f64::from_bits(bits), (field.precision as usize).min(255));
    let scale = 10f64.powi(decimals as i32);
    real.is_finite() && (real * scale).round() / scale != real && format!("{real:.decimals$}").parse() != Ok(real)
}

/// GDAL opens a Shapefile without its .dbf as if it had no attributes, and one that is cut short as if it ended there.
pub fn check_parts(shp: &Path) -> Result<()> {
    let is_upper = shp.extension().is_some_and(|extension| extension == "SHP");
    for extension in ["shx", "dbf"] {
        let names = [extension.to_owned(), extension.to_uppercase()].map(|extension| shp.with_extension(extension));
        let Some(part) = names.iter().find(|name| name.exists()) else {
            return Err(missing_part(&names[usize::from(is_upper)].display().to_string()));
        };
        if extension == "dbf" {
            let (file, mut head) = (std::fs::File::open(part)?, [0; 12]);
            let whole = crate::os::read_at(&file, 0, &mut head).is_ok().then(|| {
                let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
                number(&head[8..10]) + number(&head[4..8]) * number(&head[10..12])
            });
            if whole.is_none_or(|whole| file.metadata().is_ok_and(|metadata| metadata.len() < whole)) {
                return Err(Error::input("is truncated").in_file(part));
            }
        }
    }
    Ok(())
}

fn missing_part(name: &str) -> Error {
    Error::input(format!("is a Shapefile that lacks its part {name}"))
        .remedy("a Shapefile needs its .shp, .shx and .dbf files side by side")
}

/// The name by which GDAL opens the Shapefiles in a zip file, or else the zip file's only content, with the names
/// of any other files in it.
pub fn within_zip(zip: &Path) -> Result<(PathBuf, Vec<String>)> {
    let root = [b"/vsizip/{", std::path::absolute(zip)?.as_os_str().as_encoded_bytes(), b"}"].concat();
    let mut names = list_folder(crate::os::path_of(&root))?;
    names.retain(|name| !name.starts_with(b"__MACOSX") && !name.ends_with(b"/"));
    let stems: Vec<&[u8]> = names
        .iter()
        .filter(|name| name.to_ascii_lowercase().ends_with(b".shp"))
        .map(|name| &name[..name.len() - 3])
        .collect();
    for wanted in stems.iter().flat_map(|stem| [b"shx", b"dbf"].map(|extension| [stem, &extension[..]].concat())) {
        if !names.iter().any(|name| name.eq_ignore_ascii_case(&wanted)) {
            return Err(missing_part(&shown(&wanted)));
        }
    }
    let folder_of = |stem: &&[u8]| stem[..stem.iter().rposition(|&byte| byte == b'/').unwrap_or(0)].to_vec();
    let inner = stems.first().map(folder_of).unwrap_or_default();
    if stems.iter().any(|stem| folder_of(stem) != inner) {
        return Err(Error::new(ErrorKind::NotOneMap, "holds Shapefiles in several folders")
            .remedy("unzip it, or add --exact to keep it whole"));
    }
    let is_read = |name: &[u8]| {
        let mut extensions = stems.iter().filter_map(|stem| name.strip_prefix(*stem)).map(<[u8]>::to_ascii_lowercase);
        extensions
            .any(|extension| ["shp", "shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx"].contains(&&*shown(&extension)))
    };
    let others = names.iter().filter(|name| !stems.is_empty() && !is_read(name));
    let others = others.map(|name| shown(name).into_owned()).collect();
    Ok((crate::os::path_of(&if inner.is_empty() { root } else { [&root[..], b"/", &inner].concat() }).into(), others))
}
