//! The creation options of the GeoTIFFs that we write.

use super::types::tags_signed_bytes;
use crate::gdal::api as c;
use crate::gdal::strings::with_defaults;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::{NumberKind, SampleType, shown};

/// The tags of this domain go into a GeoTIFF only as options at its creation.
pub const COLOUR_PROFILE: &[u8] = b"COLOR_PROFILE";
/// More bands than a picture has are seldom read together.
const MAX_INTERLEAVED_BANDS: usize = 4;

/// The user's options, and ours for whatever those leave open. `sample` is the type of all the file's bands.
pub fn tiff_options(info: &RasterInfo, sample: SampleType, given: &[String]) -> Vec<String> {
    let mut ours = Vec::from(["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"].map(String::from));
    ours.push(format!("NUM_THREADS={}", rayon::current_num_threads()));
    let colours: Vec<u32> = info.bands.iter().take(3).map(|band| band.interpretation).collect();
    if colours == [c::GCI_RedBand, c::GCI_GreenBand, c::GCI_BlueBand] {
        ours.push("PHOTOMETRIC=RGB".into());
    } else if info.bands[0].palette.is_none() {
        ours.push("PHOTOMETRIC=MINISBLACK".into());
    }
    if info.bands.len() > MAX_INTERLEAVED_BANDS {
        ours.push("INTERLEAVE=BAND".into());
    }
    if let Some(bits @ 1..8) = info.bands[0].bits
        && info.bands.iter().all(|band| band.bits == Some(bits) && band.sample == SampleType::U8)
    {
        ours.push(format!("NBITS={bits}"));
    }
    if info.bands.iter().all(|band| band.sample == SampleType::I8) && tags_signed_bytes() {
        ours.push("PIXELTYPE=SIGNEDBYTE".into());
    }
    if sample.component().kind == NumberKind::Float {
        // GDAL would skip a tile of nodata and fill it in later, losing the payloads of NaNs and the sign of zeros.
        ours.push("@WRITE_EMPTY_TILES_SYNCHRONOUSLY=YES".into());
    }
    for line in info.tags.iter().filter(|tags| tags.domain == COLOUR_PROFILE).flat_map(|tags| &tags.lines) {
        if line.starts_with(b"SOURCE_") || line.starts_with(b"TIFFTAG_TRANSFER") {
            ours.push(shown(line).into_owned());
        }
    }
    with_defaults(given, ours)
}

/// The bits that these options pack a sample into, if fewer than eight.
pub fn packed_bits(options: &[String]) -> Option<u8> {
    let value = options.iter().find_map(|option| option.to_uppercase().strip_prefix("NBITS=").map(str::to_owned))?;
    value.parse().ok().filter(|&bits| bits < 8)
}

/// Whether an option is known to leave every pixel as it is.
pub fn is_lossless(option: &str) -> bool {
    let lossless = ["COMPRESS=NONE", "COMPRESS=DEFLATE", "COMPRESS=LZW", "COMPRESS=ZSTD"];
    lossless.iter().any(|known| known.eq_ignore_ascii_case(option))
}
