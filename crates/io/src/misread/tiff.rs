//! GDAL reads a TIFF's packed samples as unsigned whatever its tags say, and any word for no data as 0.

use super::Correction;
use mapchain_codec::error::Result;
use mapchain_exact::layouts::TiffFile;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{Nodata, RasterInfo};

const SAMPLE_FORMAT: u16 = 339;
const SIGNED_INTEGER: u64 = 2;
const GDAL_NODATA: u16 = 42113;
const MAX_NODATA_BYTES: usize = 64;

/// Corrects the description, and says what the samples need.
pub fn correct(file: &dyn Storage, info: &mut RasterInfo) -> Result<Option<Correction>> {
    let has_zero_nodata = info.bands[0].nodata == Some(Nodata::Real(0.0));
    let packed_bits = info.bands[0].bits.filter(|bits| (2..32).contains(bits));
    if !has_zero_nodata && packed_bits.is_none() {
        return Ok(None);
    }
    let Some(tiff) = TiffFile::open(file)? else { return Ok(None) };
    let Some(ifd) = tiff.first_ifd()? else { return Ok(None) };

    if has_zero_nodata && let Some(field) = ifd.field(GDAL_NODATA) {
        let text: Vec<u8> = tiff.values(field, MAX_NODATA_BYTES)?.into_iter().map(|byte| byte as u8).collect();
        // Such as Python's `None`.
        if text.first().is_some_and(u8::is_ascii_alphabetic) {
            info.bands.iter_mut().for_each(|band| band.nodata = None);
        }
    }

    let is_signed = tiff.value(&ifd, SAMPLE_FORMAT)? == Some(SIGNED_INTEGER);
    let Some(bits) = packed_bits.filter(|_| is_signed) else { return Ok(None) };
    for band in &mut info.bands {
        band.bits = None;
        band.sample = match band.sample {
            SampleType::U8 => SampleType::I8,
            SampleType::U16 => SampleType::I16,
            SampleType::U32 => SampleType::I32,
            signed => signed,
        };
    }
    Ok(Some(Correction::ExtendSign(bits)))
}
