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

/// The user's options, and ours for whatever those leave open. `sample` is the type of all the file's bands, and
/// `bits` what it is to be packed into.
pub fn tiff_options(info: &RasterInfo, sample: SampleType, bits: Option<u8>, given: &[String]) -> Vec<String> {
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
    if let Some(bits) = bits.filter(|_| !given.iter().any(|option| needs_whole_bytes(option))) {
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

/// Whether an option cannot go with packed samples.
pub fn needs_whole_bytes(option: &str) -> bool {
    let starts = ["PREDICTOR=", "COMPRESS=JPEG", "COMPRESS=WEBP", "COMPRESS=JXL", "COMPRESS=LERC", "DISCARD_LSB="];
    let option = option.to_uppercase();
    starts.iter().any(|start| option.starts_with(start)) && !["PREDICTOR=1", "PREDICTOR=NO"].contains(&option.as_str())
}

/// Whether an option is known to leave every pixel as it is.
pub fn is_lossless(option: &str) -> bool {
    let lossless = ["COMPRESS=NONE", "COMPRESS=DEFLATE", "COMPRESS=LZW", "COMPRESS=ZSTD"];
    lossless.iter().any(|known| known.eq_ignore_ascii_case(option))
}
