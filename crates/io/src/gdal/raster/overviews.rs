//! Building overviews again, in a way that invents no classes.

use crate::gdal::messages::checked;
use crate::gdal::{Dataset, api as c};
use foldhash::HashSet;
use mapchain_codec::error::Result;
use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{BandInfo, RasterInfo, Stack};
use std::ffi::c_int;
use std::ptr::{null, null_mut};

/// A file may ask for any overviews, but GDAL is asked for none beyond these.
const MAX_OVERVIEWS: usize = 64;
const MAX_OVERVIEW_FACTOR: u32 = 1 << 30;
/// A raster with no more distinct pixels than this is a map of classes, whatever its type.
const MAX_CLASSES: usize = 256;

/// Watches the pixels, to tell pictures and real-valued surfaces from maps of classes.
pub struct Resampling {
    /// `None` if the description has settled it, or nothing will be resampled.
    distinct: Option<HashSet<Vec<u8>>>,
}

impl Resampling {
    pub fn new(info: &RasterInfo, is_needed: bool) -> Self {
        let first = &info.bands[0];
        let is_picture = info.bands.iter().any(|band| band.interpretation == c::GCI_RedBand);
        let is_real = first.sample.component().kind == NumberKind::Float;
        let names_classes = |band: &BandInfo| band.palette.is_some() || !band.categories.is_empty();
        let may_be_continuous = (is_picture || is_real) && !info.bands.iter().any(names_classes);
        Self { distinct: (may_be_continuous && is_needed).then(HashSet::default) }
    }

    pub fn watch(&mut self, stack: Stack, pixels: &[u8]) {
        let Some(distinct) = self.distinct.as_mut().filter(|_| stack.band == 0 && !stack.is_mask) else { return };
        let mut last: &[u8] = &[];
        for pixel in pixels.chunks_exact(stack.pixel_bytes()) {
            if distinct.len() > MAX_CLASSES {
                return;
            }
            if pixel != last && !distinct.contains(pixel) {
                distinct.insert(pixel.to_vec());
            }
            last = pixel;
        }
    }

    /// Whether values between those of neighbours make sense.
    pub fn is_continuous(&self) -> bool {
        self.distinct.as_ref().is_some_and(|distinct| distinct.len() > MAX_CLASSES)
    }

    pub fn build_overviews(&self, dataset: &Dataset, info: &RasterInfo) -> Result<()> {
        let factors = info.overviews.iter().take(MAX_OVERVIEWS);
        let factors: Vec<c_int> = factors.map(|&factor| factor.clamp(2, MAX_OVERVIEW_FACTOR) as c_int).collect();
        if factors.is_empty() {
            return Ok(());
        }
        let method = if self.is_continuous() { c"AVERAGE" } else { c"NEAREST" };
        let count = factors.len() as c_int;
        // SAFETY: the handle is open, and the list outlives the call.
        checked("be given overviews", || unsafe {
            c::GDALBuildOverviews(dataset.handle, method.as_ptr(), count, factors.as_ptr(), 0, null(), None, null_mut())
                == c::CE_None
        })
    }
}
