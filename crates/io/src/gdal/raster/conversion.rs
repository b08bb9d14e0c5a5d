//! Makes a raster of another format from a finished GeoTIFF.

use super::tiff_options::needs_whole_bytes;
use crate::gdal::messages::quietly;
use crate::gdal::metadata::write_tags;
use crate::gdal::strings::with_defaults;
use crate::gdal::{Dataset, DatasetKind, Driver};
use crate::open::has_extension;
use crate::overviews::Resampling;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::{SampleType, Tags};
use std::fs;
use std::path::{Path, PathBuf};

/// The formats that pack samples of 1, 2 or 4 bits only when they are asked to.
const PACKED_ON_REQUEST: [&str; 2] = ["HFA", "PNG"];
/// The formats that always place a raster. GDAL's default would turn one that has no place upside down.
const ALWAYS_PLACED: [&str; 5] = ["AAIGrid", "GSAG", "GSBG", "GS7BG", "SAGA"];

pub struct Conversion {
    driver: Driver,
    options: Vec<String>,
    /// It holds the GeoTIFF that the output is made from.
    folder: tempfile::TempDir,
}

impl Conversion {
    pub fn new(path: &Path, driver: Driver, options: &[String]) -> Result<Self> {
        let folder = tempfile::tempdir_in(path.parent().unwrap_or(Path::new(".")))?;
        Ok(Self { driver, options: options.to_vec(), folder })
    }

    pub fn tiff_path(&self) -> PathBuf {
        self.folder.path().join("pixels.tif")
    }

    pub fn is_among(&self, formats: &[&str]) -> bool {
        formats.contains(&self.driver.name().as_str())
    }

    /// All samples fit in `bits`.
    pub fn write(&self, path: &Path, info: &RasterInfo, bits: Option<u8>, resampling: &Resampling) -> Result<()> {
        let bits = self.packed(bits);
        let pixels = reopen(&self.tiff_path(), &[])?;
        let described = self.described(&pixels, info, bits)?;
        let options = with_defaults(&self.options, self.default_options(info, bits, resampling));
        self.driver.copy(path, &described, &options)?.close()?;
        let output = reopen(path, &[])?;
        if output.raster_info()?.overviews.is_empty() {
            // Few formats hold overviews; reading the output back says so.
            let _ = quietly(|| output.resample_overviews(info, resampling));
        }
        let files = output.files();
        drop(output);
        if self.is_among(&["ENVI"]) {
            for header in files.iter().filter(|file| has_extension(file, &["hdr"])) {
                remove_folder_from(header, path)?;
            }
        }
        Ok(())
    }

    /// Where an overview of the GeoTIFF is to be written, counted from 0. GDAL finds each by the name of the one before.
    pub fn overview_path(&self, level: usize) -> PathBuf {
        self.folder.path().join(format!("pixels.tif{}", ".ovr".repeat(level + 1)))
    }

    /// Writes a GeoTIFF or a COG from the GeoTIFF, which has been described, and from its overviews.
    pub fn write_with_overviews(&self, path: &Path, defaults: &[String], bits: Option<u8>) -> Result<()> {
        let pixels = reopen(&self.tiff_path(), &[])?;
        declare_bits(&pixels, self.packed(bits));
        self.driver.copy(path, &pixels, &with_defaults(&self.options, defaults.to_vec()))?.close()
    }

    /// The bits that samples are packed into, if the options allow that.
    fn packed(&self, bits: Option<u8>) -> Option<u8> {
        bits.filter(|_| !self.options.iter().any(|option| needs_whole_bytes(option)))
    }

    /// A VRT holds every kind of description, so the format gets all that it can take.
    fn described(&self, pixels: &Dataset, info: &RasterInfo, bits: Option<u8>) -> Result<Dataset> {
        let mut info = info.clone();
        if self.is_among(&ALWAYS_PLACED) {
            info.transform.get_or_insert([0.0, 1.0, 0.0, info.height as f64, 0.0, -1.0]);
        }
        let described = Driver::named("VRT")?.copy(Path::new(""), pixels, &[])?;
        described.describe(&info)?;
        declare_bits(&described, bits);
        Ok(described)
    }

    fn default_options(&self, info: &RasterInfo, bits: Option<u8>, resampling: &Resampling) -> Vec<String> {
        // netCDF's history would name the temporary folder.
        let mut options = vec!["WRITE_GDAL_HISTORY=NO".to_owned()];
        if let Some(bits @ (1 | 2 | 4)) = bits
            && info.bands.len() == 1
            && self.is_among(&PACKED_ON_REQUEST)
        {
            options.push(format!("NBITS={bits}"));
        }
        // COG and the tile stores make overviews of their own, and would blend classes into new ones.
        if !resampling.is_continuous() {
            options.push("RESAMPLING=NEAREST".into());
        }
        options.retain(|option| self.driver.has_dataset_option(option));
        options
    }

    /// GDAL's open options to read back all that was written.
    pub fn reading_options(&self, info: &RasterInfo) -> Vec<String> {
        let has_doubles_in_text = self.is_among(&["AAIGrid"]) && info.bands[0].sample == SampleType::F64;
        Vec::from_iter(has_doubles_in_text.then(|| "DATATYPE=Float64".into()))
    }
}

fn declare_bits(dataset: &Dataset, bits: Option<u8>) {
    let Some(bits) = bits else { return };
    let structure = [Tags { domain: "IMAGE_STRUCTURE".into(), lines: vec![format!("NBITS={bits}").into()] }];
    for band in 0..dataset.band_count() {
        // SAFETY: the band is live.
        unsafe { write_tags(dataset.band(band).into(), &structure) };
    }
}

/// ENVI's header describes a raster by the path that it was written to, which is a temporary one.
fn remove_folder_from(header: &Path, raster: &Path) -> Result<()> {
    let path = raster.as_os_str().as_encoded_bytes();
    let name = raster.file_name().unwrap_or_default().as_encoded_bytes();
    let mut text = fs::read(header)?;
    if let Some(start) = memchr::memmem::find(&text, path) {
        text.drain(start..start + path.len() - name.len());
        fs::write(header, text)?;
    }
    Ok(())
}

/// Opens a raster that has just been written.
pub fn reopen(path: &Path, options: &[String]) -> Result<Dataset> {
    match Dataset::open(path, DatasetKind::Rasters, options)? {
        Some(dataset) if dataset.band_count() > 0 => Ok(dataset),
        _ => Err(Error::input("was written, but GDAL cannot read it back")),
    }
}
