//! Opens a file as what its content says, whatever its extension, and without caring what GDAL leaves out.

use crate::gdal::DatasetKind;
use crate::open::{OpenOptions, Opened, Source, has_extension, open, open_shapefile};
use crate::signature::Signature;
use mapchain_codec::error::Result;
use mapchain_exact::stream::StreamReader;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{Nodata, RasterInfo};
use mapchain_format::observer::Warnings;
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::VectorSource;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// Grids that have no signature, so that only their extension speaks for them.
const UNSIGNED_GRIDS: [&str; 9] = ["hgt", "gtx", "dem", "dt0", "dt1", "dt2", "ers", "grd", "sdat"];

#[derive(Default)]
pub struct GdalReading {
    pub raster: Option<Box<dyn RasterSource>>,
    pub vectors: Option<Box<dyn VectorSource>>,
    /// GDAL's name of the format.
    pub format: String,
}

/// Makes a grid of an unknown file if its name says so, or if it has a header. `names` are its own and its sidecars'.
pub fn with_header(signature: Signature, names: &[&OsStr]) -> Signature {
    let has_header = names[1..].iter().any(|name| has_extension(name.as_ref(), &["hdr"]));
    let is_grid = has_header || has_extension(names[0].as_ref(), &UNSIGNED_GRIDS);
    if signature == Signature::Unknown && is_grid { Signature::Grid } else { signature }
}

/// `paths` are the file and its sidecars.
pub fn read_by_content(paths: &[PathBuf], signature: Signature, scratch: &Path) -> Result<GdalReading> {
    let open_as = |kind| open(&paths[0], &OpenOptions { kind, scheme: None, scratch }, &Warnings::default());
    let Opened { source, format, .. } = match signature {
        Signature::Shapefile => open_shapefile(&paths[0], &paths[1..], scratch),
        Signature::Table | Signature::GeoJson | Signature::Database => open_as(DatasetKind::Vectors),
        _ => open_as(DatasetKind::Rasters),
    }?;
    Ok(match source {
        Source::Map { raster: Some(raster), .. } if has_long_decimals(&format, raster.info()) => GdalReading::default(),
        Source::Map { raster, vectors } => GdalReading { raster, vectors, format },
        Source::Tiles(_) => GdalReading::default(),
    })
}

/// Whether it is an ASCII grid that needs doubles for its digits. Its recipe stores those in fewer bytes by itself, as
/// singles and corrections.
fn has_long_decimals(format: &str, info: &RasterInfo) -> bool {
    let band = &info.bands[0];
    let needs_their_range = matches!(band.nodata, Some(Nodata::Real(value)) if value.abs() > f32::MAX.into());
    ["AAIGrid", "GRASSASCIIGrid"].contains(&format) && band.sample == SampleType::F64 && !needs_their_range
}

/// Writes some bytes as a new file in `folder`, under `name` if that can be done.
pub fn write_out(bytes: &dyn Storage, name: &OsStr, folder: &Path) -> Result<PathBuf> {
    let named = folder.join(name);
    let (mut file, path) = match File::create_new(&named) {
        Ok(file) => (file, named),
        Err(_) => tempfile::NamedTempFile::new_in(folder)?.keep().map_err(io::Error::from)?,
    };
    io::copy(&mut StreamReader::new(bytes)?, &mut file)?;
    Ok(path)
}
