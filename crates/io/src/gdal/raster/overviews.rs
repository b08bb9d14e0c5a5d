//! Gives a raster that is being written its overviews: the pixels that were stored, or else ones that GDAL makes.

use super::Widening;
use crate::gdal::messages::checked;
use crate::gdal::{Dataset, api as c};
use crate::overviews::Resampling;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::raster::RasterReader;
use std::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};

/// A file may ask for any overviews, but GDAL is asked for none beyond these.
const MAX_OVERVIEWS: usize = 64;
const MAX_OVERVIEW_FACTOR: u32 = 1 << 30;

/// The factor that shrinks a raster to the size of an overview. Where several do, a power of two is the likeliest.
pub fn overview_factor(whole: [usize; 2], overview: [usize; 2]) -> u32 {
    let longer = usize::from(whole[1] > whole[0]);
    let rough = (whole[longer] + overview[longer] / 2) / overview[longer];
    let gives_size = |&factor: &usize| factor > 1 && whole.map(|side| side.div_ceil(factor)) == overview;
    [rough.next_power_of_two(), rough, rough + 1].into_iter().find(gives_size).unwrap_or(rough) as u32
}

fn size_of(info: &RasterInfo) -> [usize; 2] {
    [info.width, info.height]
}

/// The factors for which GDAL gives overviews of just these sizes. There are none for most of a COG's, whose sides are
/// rounded down.
pub fn exact_factors(info: &RasterInfo, overviews: &[RasterReader]) -> Option<Vec<u32>> {
    let factor_of = |overview: &RasterReader| {
        let size = size_of(&overview.head.info);
        let factor = overview_factor(size_of(info), size);
        (factor > 1 && size_of(info).map(|side| side.div_ceil(factor as usize)) == size).then_some(factor)
    };
    overviews.iter().map(factor_of).collect()
}

impl Dataset {
    /// Has GDAL make them, in a way that invents no classes.
    pub(super) fn resample_overviews(&self, info: &RasterInfo, resampling: &Resampling) -> Result<()> {
        self.add_overviews(&info.overviews, if resampling.is_continuous() { c"AVERAGE" } else { c"NEAREST" })
    }

    fn add_overviews(&self, factors: &[u32], method: &CStr) -> Result<()> {
        let factors = factors.iter().take(MAX_OVERVIEWS);
        let factors: Vec<c_int> = factors.map(|&factor| factor.clamp(2, MAX_OVERVIEW_FACTOR) as c_int).collect();
        if factors.is_empty() {
            return Ok(());
        }
        let count = factors.len() as c_int;
        // SAFETY: the handle is open, and the list outlives the call.
        checked("be given overviews", || unsafe {
            c::GDALBuildOverviews(self.handle, method.as_ptr(), count, factors.as_ptr(), 0, null(), None, null_mut())
                == c::CE_None
        })
    }

    /// For a GeoTIFF, with the [`exact_factors`] of the overviews.
    pub(super) fn copy_overviews(&self, factors: &[u32], overviews: &[RasterReader]) -> Result<()> {
        self.add_overviews(factors, c"NONE")?;
        for band in self.overview_bands() {
            // SAFETY: each overview of a GeoTIFF has a data set, which lives as long as `self`.
            let level = unsafe { Dataset::borrowed(c::GDALGetBandDataset(band).0) };
            let overview = overviews.iter().find(|overview| size_of(&overview.head.info) == level.size());
            level.fill_from(overview.ok_or_else(|| Error::input("was given an overview of another size by GDAL"))?)?;
        }
        Ok(())
    }

    /// It has the size, the bands and the masks of `source`.
    pub(super) fn fill_from(&self, source: &RasterReader) -> Result<()> {
        let widening = Widening::for_gdal(source.head.info.clone());
        let stacks = widening.info.stacks();
        source.fold_patches(
            widening.info.whole(),
            || Ok(()),
            |(), patch| {
                let patch = widening.apply(&patch);
                let mut pixels = stacks.iter().zip(&patch.stacks);
                pixels.try_for_each(|(&stack, bytes)| self.write_stack(stack, patch.window, bytes))
            },
        )
    }

    /// The first band's overviews, which live as long as the data set.
    pub(super) fn overview_bands(&self) -> Vec<c::GDALRasterBandH> {
        let band = self.band(0);
        // SAFETY: the band is live, and the indices are below the count of its overviews.
        let mut bands: Vec<_> =
            unsafe { (0..c::GDALGetOverviewCount(band)).map(|index| c::GDALGetOverview(band, index)).collect() };
        bands.retain(|band| !band.is_null());
        bands
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_of_an_overview_gives_its_size_again() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let whole = [random.usize(500..5000), random.usize(500..5000)];
            let factor = random.usize(2..16);
            assert_eq!(overview_factor(whole, whole.map(|side| side.div_ceil(factor))) as usize, factor, "{whole:?}");
        }
    }
}
