//! Reads a source in the strips that it asks for, whatever windows are asked of it, so that no block or tile is decoded
//! twice on the way down.

use crate::Result;
use mapchain_format::map::raster::{Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::cell::RefCell;

pub struct ReadAhead<S> {
    source: S,
    /// Only the columns that were asked for.
    last_strip: RefCell<Option<Patch>>,
}

impl<S> ReadAhead<S> {
    pub fn new(source: S) -> Self {
        Self { source, last_strip: RefCell::new(None) }
    }
}

impl<S: RasterSource> RasterSource for ReadAhead<S> {
    fn info(&self) -> &RasterInfo {
        self.source.info()
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let rows = self.source.strip_rows();
        let mut patch = Patch::try_zeroed(window, &self.info().stacks())?;
        for top in (window.y / rows * rows..window.y + window.height).step_by(rows) {
            let wanted = Window { y: top, height: rows.min(self.info().height - top), ..window };
            // The old strip is let go before the next is read, so that only one is held.
            let kept = self.last_strip.take().filter(|strip| strip.window.overlap(wanted) == Some(wanted));
            let strip = match kept {
                Some(strip) => strip,
                None => self.source.read(wanted)?,
            };
            patch.paste(&strip);
            self.last_strip.replace(Some(strip));
        }
        Ok(patch)
    }

    fn is_lossy(&self) -> bool {
        self.source.is_lossy()
    }
}
