//! Finds what a raster's file holds besides the raster, by looking where we can read its format, and else by what such
//! files can hold.

use super::{bmp, gif, hfa, jpeg, png, pnm, tiff, webp};
use crate::gdal::VirtualFile;
use crate::open::has_extension;
use crate::os::FileStorage;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::raster::RasterSource;
use std::ffi::OsString;
use std::path::Path;

/// A file may have any number of odd parts.
const MAX_FINDINGS: usize = 64;
/// What programs write that have not been told a resolution, in pixels an inch.
const DEFAULT_RESOLUTIONS: [f64; 4] = [0.0, 1.0, 72.0, 96.0];
/// Formats that hold nothing but what is read of them.
const READ_IN_FULL: [&str; 19] = [
    "AAIGrid",
    "AIG",
    "BT",
    "EHdr",
    "ENVI",
    "ERS",
    "GRASSASCIIGrid",
    "GSAG",
    "GSBG",
    "GTX",
    "LAN",
    "PCRaster",
    "RRASTER",
    "RST",
    "SAGA",
    "SIGDEM",
    "SRTMHGT",
    "VRT",
    "XYZ",
];

/// Each thing is named once.
#[derive(Default)]
pub struct Findings(Vec<String>);

impl Findings {
    pub fn add(&mut self, finding: impl Into<String>) {
        let finding = finding.into();
        if self.0.len() < MAX_FINDINGS && !self.0.contains(&finding) {
            self.0.push(finding);
        }
    }

    pub fn add_resolution(&mut self, pixels_an_inch: f64) {
        if !DEFAULT_RESOLUTIONS.contains(&pixels_an_inch.round()) {
            self.add(format!("its resolution of {pixels_an_inch:.0} dpi"));
        }
    }
}

/// `format` is GDAL's name for that of the file.
pub fn unread_parts(path: &Path, format: &str, raster: &dyn RasterSource) -> Result<Vec<String>> {
    if READ_IN_FULL.contains(&format) {
        return Ok(Vec::new());
    }
    // Whoever names a subdataset asks for no more than that.
    let Some(file) = bytes_of(path) else { return Ok(Vec::new()) };
    let file = &*file;
    let info = raster.info();
    let mut findings = Findings::default();
    match format {
        "GTiff" => tiff::inspect(file, raster, &mut findings)?,
        "PNG" => png::inspect(file, info, &mut findings),
        "JPEG" => jpeg::inspect(file, info, &mut findings),
        "WEBP" => webp::inspect(file, info, &mut findings),
        "GIF" | "BIGGIF" => gif::inspect(file, info, &mut findings)?,
        "BMP" => bmp::inspect(file, info, &mut findings)?,
        "PNM" => pnm::inspect(file, info, &mut findings)?,
        "HFA" => hfa::inspect(file, &mut findings),
        _ => findings.add(format!("any {} that this {format} file may hold", possible_parts(format))),
    }
    Ok(findings.0)
}

fn possible_parts(format: &str) -> &'static str {
    match format {
        "netCDF" | "HDF4" | "HDF4Image" | "HDF5" | "HDF5Image" => "variables besides the grid",
        "GRIB" => "messages on other grids",
        "JP2OpenJPEG" | "JP2KAK" | "JP2ECW" | "JPEGXL" | "HEIF" | "AVIF" => "colour profile or further metadata",
        "PDF" => "text, vector drawing or attachments",
        "NITF" => "annotations or extension segments",
        "BSB" => "chart notes, border or night palettes",
        "DTED" | "USGSDEM" | "ZMap" => "notes on its source and accuracy",
        "GS7BG" => "fault lines",
        "BAG" => "tracking lists or refinements",
        "KMLSUPEROVERLAY" => "placemarks, styles or further overlays",
        _ => "further images, annotations or metadata",
    }
}

fn bytes_of(path: &Path) -> Option<Box<dyn Storage>> {
    let name = if has_extension(path, &["zip"]) && path.is_file() {
        // GDAL opens a zip file as its member if it has only one.
        OsString::from_iter(["/vsizip/".as_ref(), path.as_os_str()])
    } else if let Ok(file) = FileStorage::open(path) {
        return Some(Box::new(file));
    } else {
        path.into()
    };
    VirtualFile::at(name.as_ref()).filter(|_| !path.is_dir()).map(|file| Box::new(file) as _)
}

/// `None` beyond the end.
pub fn bytes_at<const N: usize>(file: &dyn Storage, offset: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_into(offset, &mut bytes).ok()?;
    Some(bytes)
}

/// Whether GDAL has read anything into a domain of tags.
pub fn has_domain(info: &RasterInfo, domain: &str) -> bool {
    info.tags.iter().any(|tags| tags.domain == domain.as_bytes())
}

/// Whether GDAL has read a tag whose key starts so.
pub fn has_tag(info: &RasterInfo, key: &str) -> bool {
    info.tags.iter().flat_map(|tags| &tags.lines).any(|line| line.starts_with(key.as_bytes()))
}
