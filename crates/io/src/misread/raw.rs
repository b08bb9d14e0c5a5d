//! Bare samples beside a `.hdr` file. GDAL fills up a short ENVI file with zeros, and reads ESRI's padding as pixels.

use crate::open::has_extension;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::Storage;
use mapchain_format::map::raster::{Nodata, RasterInfo};
use mapchain_format::map::shown;
use std::fs;
use std::path::PathBuf;

/// The lines of an ENVI or ESRI header, in lower case.
struct Header(String);

impl Header {
    fn value(&self, key: &str) -> Option<&str> {
        let values = self.0.lines().filter_map(|line| line.trim_start().strip_prefix(key));
        values.map(|value| value.trim_matches([' ', '\t', '\r', '='])).next()
    }

    fn number(&self, key: &str) -> Option<u64> {
        self.value(key)?.parse().ok()
    }
}

/// `files` are those that GDAL reads with `file`.
pub fn check(file: &dyn Storage, files: &[PathBuf], info: &mut RasterInfo) -> Result<()> {
    let Some(Ok(text)) = files.iter().find(|file| has_extension(file, &["hdr"])).map(fs::read) else { return Ok(()) };
    let header = Header(shown(&text).to_lowercase());
    // GDAL takes a word such as NA for 0.
    if header
        .value("data ignore value")
        .or(header.value("nodata"))
        .is_some_and(|value| value.starts_with(char::is_alphabetic))
    {
        for band in info.bands.iter_mut().filter(|band| band.nodata == Some(Nodata::Real(0.0))) {
            band.nodata = None;
        }
    }
    let band = &info.bands[0];
    let bits = band.bits.filter(|&bits| bits < 8).map_or(8 * band.sample.bytes() as u64, u64::from);
    let band_row_bytes = (info.width as u64 * bits).div_ceil(8);
    let row_bytes = band_row_bytes.saturating_mul(info.bands.len() as u64);

    // GDAL heeds the padding only of samples that are smaller than a byte.
    let is_padded = header.number("bandrowbytes").is_some_and(|bytes| bytes > row_bytes)
        || header.number("totalrowbytes").is_some_and(|bytes| bytes > row_bytes && info.height > 1)
        || header.number("bandgapbytes").is_some_and(|bytes| bytes > 0 && info.bands.len() > 1);
    let offset = header.number("header offset").or(header.number("skipbytes")).unwrap_or(0);
    let wanted = row_bytes.saturating_mul(info.height as u64).saturating_add(offset);
    let size = file.size()?;
    if bits >= 8 && is_padded && size > wanted {
        let error =
            Error::new(ErrorKind::NotOneMap, "has padding between its rows or bands, which GDAL reads as pixels");
        return Err(error.remedy("add --exact to keep it as it is"));
    }
    let is_compressed = header.number("file compression").is_some_and(|method| method != 0);
    if bits >= 8 && size < wanted && !is_compressed {
        let error = Error::input(format!("is truncated: it has {size} bytes, but its header describes {wanted}"));
        return Err(error.remedy("copy it again, correct the header, or add --exact to keep it as it is"));
    }
    Ok(())
}
