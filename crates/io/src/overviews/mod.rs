//! Builds overviews, each from the one before, in scratch files.

mod halving;
mod resampling;

pub use resampling::Resampling;

use halving::Halving;
use mapchain_codec::error::Result;
use mapchain_exact::scratch::{Scratch, Spool};
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::observer::Observer;
use mapchain_format::raster::RasterSource;
use std::sync::Arc;

/// The last overview fits into a square of this side.
const MAX_LAST_SIDE: usize = 256;
/// So many rows, spread over a raster, tell whether it is a surface.
const SAMPLED_ROWS: usize = 64;

/// The factors by which a raster's overviews are to shrink it.
pub fn factors_for(info: &RasterInfo) -> Vec<u32> {
    let side = info.width.max(info.height);
    (0..u32::BITS - 1).take_while(|&level| side.div_ceil(1 << level) > MAX_LAST_SIDE).map(|level| 2 << level).collect()
}

/// Hands `take` an overview for each of [`factors_for`] the source.
pub fn build(
    source: &dyn RasterSource,
    scratch: &dyn Scratch,
    observer: &dyn Observer,
    mut take: impl FnMut(&dyn RasterSource) -> Result<()>,
) -> Result<()> {
    let halving = Halving::new(source.info(), is_continuous(source)?);
    let mut last: Option<SpooledRaster> = None;
    for _ in factors_for(source.info()) {
        let larger = last.as_ref().map_or(source, |last| last as &dyn RasterSource);
        let half = SpooledRaster::half_of(larger, &halving, scratch, observer)?;
        take(last.insert(half))?;
    }
    Ok(())
}

fn is_continuous(source: &dyn RasterSource) -> Result<bool> {
    let info = source.info();
    let mut resampling = Resampling::new(info, true);
    let step = info.height.div_ceil(SAMPLED_ROWS);
    for y in (step / 2..info.height).step_by(step) {
        let row = source.read(Window { y, height: 1, ..info.whole() })?;
        resampling.watch(info.stacks()[0], &row.stacks[0]);
    }
    Ok(resampling.is_continuous())
}

/// Each stack lies in a spool, row by row.
struct SpooledRaster {
    info: RasterInfo,
    stacks: Vec<Stack>,
    spools: Vec<Arc<dyn Spool>>,
}

impl SpooledRaster {
    fn half_of(
        source: &dyn RasterSource,
        halving: &Halving,
        scratch: &dyn Scratch,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let whole = source.info().whole();
        let info = source.info().reduced([whole.width.div_ceil(2), whole.height.div_ceil(2)]);
        let stacks = info.stacks();
        let spools = stacks.iter().map(|_| scratch.spool()).collect::<Result<_>>()?;
        let half = Self { info, stacks, spools };
        let rows = source.strip_rows().next_multiple_of(2);
        observer.begin("reducing", whole.height.div_ceil(rows) as u64);
        for y in (0..whole.height).step_by(rows) {
            let strip = halving.apply(&source.read(Window { y, height: rows.min(whole.height - y), ..whole })?);
            for ((&stack, spool), bytes) in half.stacks.iter().zip(&half.spools).zip(&strip.stacks) {
                spool.write_at(half.offset_of(stack, 0, strip.window.y), bytes)?;
            }
            observer.advance(1);
        }
        Ok(half)
    }

    fn offset_of(&self, stack: Stack, x: usize, y: usize) -> u64 {
        (y as u64 * self.info.width as u64 + x as u64) * stack.pixel_bytes() as u64
    }
}

impl RasterSource for SpooledRaster {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let mut patch = Patch::zeroed(window, &self.stacks);
        for ((&stack, spool), bytes) in self.stacks.iter().zip(&self.spools).zip(&mut patch.stacks) {
            for (y, row) in (window.y..).zip(bytes.chunks_mut(window.width * stack.pixel_bytes())) {
                spool.read_into(self.offset_of(stack, window.x, y), row)?;
            }
        }
        Ok(patch)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        Some(self)
    }
}
