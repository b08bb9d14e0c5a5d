//! Writes a raster to a data set of GDAL's MEM driver.

use super::Widening;
use super::types::{data_type, tags_signed_bytes};
use crate::gdal::driver::RasterLayout;
use crate::gdal::messages::checked;
use crate::gdal::metadata::write_tags;
use crate::gdal::startup::load;
use crate::gdal::{Dataset, Driver, api as c};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Stack};
use mapchain_format::map::{SampleType, Tags};
use std::path::Path;
use std::ptr::null;

pub struct MemoryTarget {
    dataset: Dataset,
    widening: Widening,
    stacks: Vec<Stack>,
}

impl MemoryTarget {
    /// It registers no driver, since the choice of those may be a host program's.
    pub fn create(info: RasterInfo) -> Result<Self> {
        load()?;
        let driver = Driver::if_registered("MEM").ok_or_else(|| Error::input("needs GDAL's MEM driver"))?;
        let widening = Widening::for_gdal(info);
        let info = &widening.info;
        // Bands that are added one by one can each have a type of their own.
        let layout = RasterLayout { width: info.width, height: info.height, bands: 0, data_type: c::GDT_Byte };
        let dataset = driver.create(Path::new(""), layout, &[])?;
        for (number, band) in info.bands.iter().enumerate() {
            // SAFETY: the handle is open, and a band is live once it has been added.
            unsafe {
                checked("be held in memory", || {
                    c::GDALAddBand(dataset.handle, data_type(band.sample), null()) == c::CE_None
                })?;
                write_tags(dataset.band(number).into(), &[structure_of(band)]);
            }
        }
        dataset.describe(info)?;
        dataset.create_masks(info)?;
        Ok(Self { dataset, stacks: info.stacks(), widening })
    }

    pub fn write(&mut self, patch: &Patch) -> Result<()> {
        let patch = self.widening.apply(patch);
        for (&stack, bytes) in self.stacks.iter().zip(&patch.stacks) {
            self.dataset.write_stack(stack, patch.window, bytes)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Dataset {
        self.dataset
    }
}

/// What GDAL's data type does not say of a band's samples.
fn structure_of(band: &BandInfo) -> Tags {
    let mut lines = Vec::new();
    if band.sample == SampleType::I8 && tags_signed_bytes() {
        lines.push("PIXELTYPE=SIGNEDBYTE".into());
    }
    if let Some(bits) = band.bits {
        lines.push(format!("NBITS={bits}").into());
    }
    Tags { domain: "IMAGE_STRUCTURE".into(), lines }
}
