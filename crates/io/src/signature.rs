//! What a file is, told from its first bytes and never from its name.

use crate::open::has_extension;
use crate::os::{FileStorage, path_of};
use crate::plain_text::UTF_8_BOM;
use crate::tiles::database;
use mapchain_codec::error::{InFile, Result};
use mapchain_format::Storage;
use std::io::Read;
use std::path::Path;

const START_BYTES: u64 = 1 << 12;
/// A database's schema lies near its start, and a zip file's directory at its end.
const CATALOGUE_BYTES: u64 = 1 << 18;
const ZIP_ENTRY: &[u8] = b"PK\x01\x02";
const ZIP_ENTRY_BYTES: usize = 46;
const ZIP_NAME_LENGTH_OFFSET: usize = 28;
/// The sides of SRTM's tiles, which have nothing but their samples.
const HGT_SIDES: [u64; 2] = [1201, 3601];
/// The starts of raster formats that need no word of their own here.
const GRID_MAGICS: [&[u8]; 14] = [
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"EHFA_HEADER_TAG",
    b"CDF\x01",
    b"CDF\x02",
    b"\x89HDF\r\n",
    b"GRIB",
    b"binterr1.",
    b"DSAA",
    b"DSBB",
    b"DSRB",
    b"UHL1",
];
const OTHER_MAP_MAGICS: [&[u8]; 5] = [b"\0\0\0\x0CjP  ", b"GIF87a", b"GIF89a", b"fgb\x03", b"MAPC"];
/// The extensions by which a member makes a zip file a map.
const ZIPPED_MAPS: [&str; 22] = [
    "tif", "tiff", "shp", "gpkg", "sqlite", "geojson", "kml", "hgt", "img", "asc", "bil", "bip", "bsq", "flt", "hdr",
    "kap", "nc", "mbtiles", "pgw", "jgw", "bpw", "wld",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Signature {
    /// Any raster whose pixels a recipe may draw on, but for the next.
    Grid,
    /// A PNG or BMP file, which is as likely to be an icon as a map.
    Picture,
    Jpeg,
    Shapefile,
    /// A dBASE table.
    Table,
    GeoJson,
    /// With tables of features or of tiles.
    Database,
    PmTiles,
    /// A zip or gzip file with a map in it.
    Wrapper,
    /// A map that only the general coder can take.
    OtherMap,
    Unknown,
}

impl Signature {
    /// Whether GDAL's reading of such a file is of use to a recipe.
    pub fn needs_gdal(self) -> bool {
        matches!(self, Self::Grid | Self::Picture | Self::Shapefile | Self::Table | Self::GeoJson | Self::Database)
    }

    /// Where several files could own a sidecar, that of the least rank does.
    pub fn rank_as_owner(self) -> u8 {
        match self {
            Self::Shapefile => 0,
            Self::Table => 2,
            Self::Unknown => 3,
            _ => 1,
        }
    }

    pub fn of_file(path: &Path) -> Result<Self> {
        Self::of(&FileStorage::open(path)?).in_file(path)
    }

    pub fn of(file: &dyn Storage) -> Result<Self> {
        let size = file.size()?;
        let start = file.read(0, size.min(START_BYTES) as usize)?;
        let length = size.min(CATALOGUE_BYTES);
        let is_if = |holds: bool, signature: Self| if holds { signature } else { Self::Unknown };
        Ok(if start.starts_with(database::MAGIC) {
            is_if(is_spatial(&file.read(0, length as usize)?), Self::Database)
        } else if start.starts_with(b"PK\x03\x04") {
            is_if(lists_a_map(&file.read(size - length, length as usize)?), Self::Wrapper)
        } else if start.starts_with(b"\x1F\x8B") {
            is_if(
                is_gzipped_map(&file.read(0, length as usize)?, file.read(size.max(4) - 4, size.min(4) as usize)?),
                Self::Wrapper,
            )
        } else {
            Self::of_start(&start, size)
        })
    }

    fn of_start(start: &[u8], size: u64) -> Self {
        let starts_as = |magics: &[&[u8]]| magics.iter().any(|magic| start.starts_with(magic));
        match start {
            [0x89, b'P', b'N', b'G', ..] => Self::Picture,
            [b'B', b'M', _, _, _, _, 0, 0, 0, 0, _, _, 0, 0, 12..=124, 0, 0, 0, ..] => Self::Picture,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [0, 0, 0x27, 0x0A, ..] if is_shp(start, size) => Self::Shapefile,
            [b'P', b'4'..=b'6', b'\n' | b'\r' | b' ', b'0'..=b'9' | b'#' | b'\n', ..] => Self::Grid,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::OtherMap,
            _ if start.starts_with(b"PMTiles") => Self::PmTiles,
            _ if starts_as(&GRID_MAGICS) => Self::Grid,
            _ if starts_as(&OTHER_MAP_MAGICS) => Self::OtherMap,
            _ if is_dbf(start, size) => Self::Table,
            _ if HGT_SIDES.iter().any(|side| size == 2 * side * side) => Self::Grid,
            _ => Self::of_text(start.strip_prefix(UTF_8_BOM).unwrap_or(start).trim_ascii_start()),
        }
    }

    fn of_text(start: &[u8]) -> Self {
        let lower = start.to_ascii_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| contains(&lower, word.as_bytes()));
        let starts_as = |words: &[&str]| words.iter().any(|word| lower.starts_with(word.as_bytes()));
        if starts_as(&["{", "\x1E{"]) && is_geojson(&lower) {
            Self::GeoJson
        } else if starts_as(&["ncols", "nrows", "north:"]) || has(&["\nbsb/", "\nnos/"]) || starts_as(&["bsb/", "nos/"])
        {
            Self::Grid
        } else if starts_as(&["<"]) && has(&["<kml", "<gpx", "<vrtdataset", "opengis.net/gml", "<osm "]) {
            Self::OtherMap
        } else {
            Self::Unknown
        }
    }
}

/// Other JSON may well speak of features. `start` is in lower case.
fn is_geojson(start: &[u8]) -> bool {
    let compact: Vec<u8> = start.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let has = |word: &str| contains(&compact, word.as_bytes());
    has(r#""type":"featurecollection""#)
        || has(r#""type":"feature""#) && (has(r#""geometry":"#) || has(r#""properties":"#))
        || has(r#""features":[{"#) && has(r#""coordinates":["#)
}

fn contains(bytes: &[u8], word: &[u8]) -> bool {
    bytes.windows(word.len()).any(|window| window == word)
}

/// The index has the same header, but its records give offsets where these give numbers.
fn is_shp(start: &[u8], size: u64) -> bool {
    const HEADER_BYTES: usize = 100;
    const FIRST_OFFSET: [u8; 4] = [0, 0, 0, 50];
    size >= HEADER_BYTES as u64 && !start[HEADER_BYTES..].starts_with(&FIRST_OFFSET)
}

/// By its version, and by sizes that add up.
fn is_dbf(start: &[u8], size: u64) -> bool {
    let &[0x03 | 0x30 | 0x83, _, 1..=12, 1..=31, a, b, c, d, e, f, g, h, ..] = start else { return false };
    let records = u64::from(u32::from_le_bytes([a, b, c, d]));
    let end = u64::from(u16::from_le_bytes([e, f])) + records * u64::from(u16::from_le_bytes([g, h]));
    (end..=end + 1).contains(&size)
}

fn is_spatial(database: &[u8]) -> bool {
    const GEOPACKAGE_ID_OFFSET: usize = 68;
    let lower = database.to_ascii_lowercase();
    database.get(GEOPACKAGE_ID_OFFSET..).is_some_and(|id| id.starts_with(b"GP"))
        || ["geometry_columns", "gpkg_contents", "zoom_level"].iter().any(|word| contains(&lower, word.as_bytes()))
}

/// Members would have to be inflated to be told by their content, so here their names must do.
fn lists_a_map(zip_end: &[u8]) -> bool {
    let name_at = |at: usize| {
        let entry = zip_end[at..].split_at_checked(ZIP_ENTRY_BYTES).filter(|(entry, _)| entry.starts_with(ZIP_ENTRY));
        let (entry, rest) = entry?;
        rest.get(..usize::from(u16::from_le_bytes(*entry[ZIP_NAME_LENGTH_OFFSET..].first_chunk()?)))
    };
    (0..zip_end.len()).filter_map(name_at).any(|name| has_extension(path_of(name), &ZIPPED_MAPS))
}

/// A gzip file ends with the size of its content.
fn is_gzipped_map(start: &[u8], end: Vec<u8>) -> bool {
    let mut content = Vec::new();
    // The stream is cut off here, and what has come by then is enough.
    let _ = flate2::read::GzDecoder::new(start).take(CATALOGUE_BYTES).read_to_end(&mut content);
    let size = end.try_into().map_or(0, u32::from_le_bytes);
    if content.starts_with(database::MAGIC) {
        return is_spatial(&content);
    }
    content.truncate(START_BYTES as usize);
    content.len() as u64 <= size.into() && Signature::of_start(&content, size.into()) != Signature::Unknown
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    fn of(bytes: &[u8]) -> Signature {
        Signature::of(&bytes).unwrap()
    }

    fn gzipped(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn text_is_a_map_only_by_what_it_says() {
        assert_eq!(of(b"\xEF\xBB\xBF\r\n {\"type\":\"FeatureCollection\""), Signature::GeoJson);
        assert_eq!(of(b"{\"name\": \"package\", \"features\": [{\"type\": \"feature\"}]}"), Signature::Unknown);
        assert_eq!(of(b"NCOLS 3\nNROWS 2"), Signature::Grid);
        assert_eq!(of(b"-----BEGIN PGP PUBLIC KEY BLOCK-----"), Signature::Unknown);
        assert_eq!(of(b"<?xml version='1.0'?><kml>"), Signature::OtherMap);
    }

    #[test]
    fn a_gzip_file_is_a_map_if_its_content_is() {
        assert_eq!(of(&gzipped(b"II*\0\x08\0\0\0")), Signature::Wrapper);
        assert_eq!(of(&gzipped(b"a log")), Signature::Unknown);
    }

    #[test]
    fn the_start_of_any_signature_alone_is_no_trouble() {
        for magic in [&b"\x1F\x8B\x08"[..], b"PK\x03\x04PK\x01\x02", b"\0\0\x27\x0A", database::MAGIC] {
            for length in 0..=magic.len() {
                assert_eq!(of(&magic[..length]), Signature::Unknown);
            }
        }
    }
}
