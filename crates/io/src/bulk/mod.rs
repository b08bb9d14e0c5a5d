//! Writes many lines or polygons at little cost for each, straight from their `geo` geometry and in bounded memory.

mod feature;
pub mod flatgeobuf;
pub mod geopackage;
mod hilbert;
mod sorter;
pub mod vector_tiles;

pub use feature::{BulkFeature, BulkFeatures};

use crate::os::begin_writeback;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::vector::{Field, FieldKind};
use mapchain_format::observer::Observer;
use std::path::Path;

/// GDAL's `OFSTBoolean`.
const BOOLEAN_SUBTYPE: u32 = 1;
/// The disk is set to work whenever this much more has been written.
const WRITEBACK_BYTES: usize = 8 << 20;
/// Progress is told once in this many features.
const PROGRESS_STEP: u64 = 4096;

/// What every writer is given.
#[derive(Clone, Copy)]
pub struct BulkTarget<'a> {
    pub path: &'a Path,
    /// A folder for temporary files.
    pub scratch: &'a Path,
    /// About where the features lie, so that they can be sorted as they come. A wrong guess only makes an index slow.
    pub area: Bounds,
    pub observer: &'a dyn Observer,
}

fn is_boolean(field: &Field) -> bool {
    field.kind == FieldKind::Integer && field.subtype == BOOLEAN_SUBTYPE
}

/// Keeps the disk busy while a file is written, so that the final sync has little to wait for.
struct Writeback<'a> {
    path: &'a Path,
    pending_bytes: usize,
}

impl<'a> Writeback<'a> {
    fn new(path: &'a Path) -> Self {
        Self { path, pending_bytes: 0 }
    }

    fn add(&mut self, bytes: usize) {
        self.pending_bytes += bytes;
        if self.pending_bytes >= WRITEBACK_BYTES {
            self.pending_bytes = 0;
            begin_writeback(self.path);
        }
    }
}

/// A stage whose steps are too short to be told one by one.
struct Progress<'a> {
    observer: &'a dyn Observer,
    steps: u64,
}

impl<'a> Progress<'a> {
    fn begin(observer: &'a dyn Observer, stage: &'static str, total: u64) -> Self {
        observer.begin(stage, total);
        Self { observer, steps: 0 }
    }

    fn step(&mut self) {
        self.steps += 1;
        if self.steps.is_multiple_of(PROGRESS_STEP) {
            self.observer.advance(PROGRESS_STEP);
        }
    }
}
