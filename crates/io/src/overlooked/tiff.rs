//! The tags and the pictures of a TIFF file that GDAL skips, and the samples that it changes.

use super::raster::{Findings, has_domain, has_tag};
use mapchain_codec::error::Result;
use mapchain_exact::layouts::{Ifd, TiffFile, find_misread_window};
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::raster::RasterSource;
use mapchain_format::wording::counted;

const NEW_SUBFILE_TYPE: u16 = 254;
const MASK: u64 = 4;

const BITS_PER_SAMPLE: u16 = 258;
const COMPRESSION: u16 = 259;
const JPEG: u64 = 7;

const PHOTOMETRIC_INTERPRETATION: u16 = 262;
const MIN_IS_WHITE: u64 = 0;
const CMYK: u64 = 5;
const YCBCR: u64 = 6;
const CIE_LAB: u64 = 8;
const ITU_LAB: u64 = 10;
const LOG_L: u64 = 32844;
const LOG_LUV: u64 = 32845;

const ORIENTATION: u16 = 274;
const TOP_LEFT: u64 = 1;

const COLOUR_MAP: u16 = 320;
const MAX_COLOUR_MAP_VALUES: usize = 3 << 16;

const EXTRA_SAMPLES: u16 = 338;
const ASSOCIATED_ALPHA: u64 = 1;

const GEO_KEYS: u16 = 34735;
const MAX_GEO_KEY_VALUES: usize = 1 << 10;
const VERTICAL_CRS_KEY: u64 = 4096;
const USER_DEFINED: u64 = 32767;

pub fn inspect(file: &dyn Storage, raster: &dyn RasterSource, findings: &mut Findings) -> Result<()> {
    let info = raster.info();
    let Some(tiff) = TiffFile::open(file)? else { return Ok(()) };
    let Some(first) = tiff.first_ifd()? else { return Ok(()) };
    if let Some(window) = find_misread_window(&tiff, raster)? {
        findings.add(format!("the true values of its pixels, which GDAL reads otherwise at {} {}", window.x, window.y));
    }
    inspect_colours(&tiff, &first, info, findings)?;
    if let Some(orientation) = tiff.value(&first, ORIENTATION)?.filter(|&orientation| orientation > TOP_LEFT) {
        findings.add(format!("its orientation {orientation}, by which viewers turn or mirror it"));
    }
    if let Some(code) = vertical_crs(&tiff, &first)?
        && info.crs.as_ref().is_none_or(|crs| crs.axes.len() < 3)
    {
        findings.add(format!("its vertical coordinate system EPSG:{code}"));
    }
    let mut pictures: usize = 0;
    tiff.ifds(|ifd| {
        pictures += usize::from(tiff.value(ifd, NEW_SUBFILE_TYPE)?.is_none_or(|kind| kind & MASK == 0));
        Ok(())
    })?;
    if let Some(others @ 1..) = pictures.checked_sub(1 + info.overviews.len()) {
        findings.add(format!("{}, such as a page or a thumbnail", counted(others, "further picture")));
    }
    for &tag in first.tags.iter().filter(|&&tag| !is_read(tag, info)) {
        findings
            .add(name_of(tag).map_or_else(|| format!("the TIFF tag {tag}"), |name| format!("{name} (TIFF tag {tag})")));
    }
    Ok(())
}

fn inspect_colours(tiff: &TiffFile, ifd: &Ifd, info: &RasterInfo, findings: &mut Findings) -> Result<()> {
    let is_converted = tiff.value(ifd, BITS_PER_SAMPLE)?.is_some_and(|bits| bits <= 8);
    let is_jpeg = tiff.value(ifd, COMPRESSION)? == Some(JPEG);
    match tiff.value(ifd, PHOTOMETRIC_INTERPRETATION)? {
        Some(MIN_IS_WHITE) if info.bands[0].palette.is_none() => findings.add("the mark that its least value is white"),
        Some(CMYK) if is_converted => findings.add("its CMYK colours, which GDAL reads as RGB"),
        Some(YCBCR) if is_converted && !is_jpeg => findings.add("its YCbCr colours, which GDAL reads as RGB"),
        Some(CIE_LAB) if is_converted => findings.add("its Lab colours, which GDAL reads as RGB"),
        Some(CIE_LAB..=ITU_LAB) => findings.add("the mark that its colours are Lab"),
        Some(LOG_L | LOG_LUV) => findings.add("its logarithmic colours"),
        _ => {}
    }
    if tiff.value(ifd, EXTRA_SAMPLES)? == Some(ASSOCIATED_ALPHA) {
        findings.add("the mark that its alpha is premultiplied");
    }
    if let Some(field) = ifd.field(COLOUR_MAP) {
        // Writers widen eight bits by repeating them, or by adding zeros on either side.
        let is_fine = |value: &u64| *value > 255 && !value.is_multiple_of(257) && !value.is_multiple_of(256);
        if tiff.values(field, MAX_COLOUR_MAP_VALUES)?.iter().any(is_fine) {
            findings.add("the bits of its palette beyond eight");
        }
    }
    Ok(())
}

/// GDAL passes it over in a file of GeoTIFF 1.0.
fn vertical_crs(tiff: &TiffFile, ifd: &Ifd) -> Result<Option<u64>> {
    let Some(field) = ifd.field(GEO_KEYS) else { return Ok(None) };
    let keys = tiff.values(field, MAX_GEO_KEY_VALUES)?;
    Ok(keys.as_chunks().0.iter().skip(1).find_map(|key| match *key {
        [VERTICAL_CRS_KEY, 0, 1, code @ 1..USER_DEFINED] => Some(code),
        _ => None,
    }))
}

/// Whether a tag is in `info`, says only how the pixels are laid out, or is looked at above.
fn is_read(tag: u16, info: &RasterInfo) -> bool {
    match tag {
        // The size, the samples, the strips and tiles, and their compression.
        254..=259 | 262 | 263 | 266 | 273 | 274 | 277..=279 | 284 | 288 | 289 | 292 | 293 | 297 | 317 => true,
        320 | 322..=328 | 330 | 332 | 334 | 338..=342 | 347 | 512..=521 | 529..=532 | 32995..=32998 | 50674 => true,
        // The texts and the resolution, which become GDAL's `TIFFTAG_` tags.
        269 | 270 | 280..=283 | 296 | 305 | 306 | 315 | 316 | 33432 | 50908 | 50909 => true,
        // GeoTIFF's and GDAL's own.
        33550 | 33920 | 33922 | 34264 | 34735..=34737 | 42112 | 42113 | 50844 => true,
        301 | 318 | 319 | 34675 => has_domain(info, "COLOR_PROFILE"),
        700 => has_domain(info, "xml:XMP"),
        34665 => has_tag(info, "EXIF_"),
        34853 => has_tag(info, "EXIF_GPS"),
        _ => false,
    }
}

fn name_of(tag: u16) -> Option<&'static str> {
    Some(match tag {
        271 => "the scanner's make",
        272 => "the scanner's model",
        285 => "the page's name",
        286 | 287 => "the position on the page",
        301 | 318 | 319 => "the colorimetry",
        333 => "the inks' names",
        700 => "the XMP metadata",
        32932 => "the annotations",
        33723 => "the IPTC metadata",
        34377 => "Photoshop's resources",
        34665 => "the EXIF tags",
        34675 => "the colour profile",
        34853 => "the GPS tags",
        37724 => "Photoshop's layers",
        _ => return None,
    })
}
