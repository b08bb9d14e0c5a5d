//! Writes FlatGeobuf with its spatial index. The `flatgeobuf` crate lays out the header and the features. Its own
//! writer is not used, since that takes a call for each vertex, and holds the whole index in memory twice.

mod index;
mod tables;

use super::hilbert::HilbertCurve;
use super::sorter::Sorter;
use super::{BulkFeatures, BulkTarget, Progress, Writeback};
use index::IndexWriter;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::vector::LayerInfo;
use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use tables::{FeatureEncoder, crs_code, header};

/// GDAL's name of the format.
pub const DRIVER: &str = "FlatGeobuf";
const MAGIC: &[u8] = b"fgb\x03fgb\x01";
const BUFFER_BYTES: usize = 256 << 10;

/// The index demands that the features follow its order, and not that in which they come.
pub fn write(target: BulkTarget, layer: &LayerInfo, features: BulkFeatures) -> Result<()> {
    // PROJ takes a while, which is best spent before the first features are there.
    let crs_code = crs_code(layer);
    let curve = HilbertCurve::over(target.area);
    let mut encoder = FeatureEncoder::new(layer);
    let mut sorter = Sorter::new(target.scratch);
    let mut extent = Bounds::EMPTY;
    for feature in features {
        let feature = feature?;
        let bounds = feature.bounds();
        extent = extent.union(bounds);
        sorter.push(curve.key(bounds), &[bytemuck::bytes_of(&bounds.0), encoder.encode(&feature)?])?;
    }

    let count = sorter.count();
    let mut progress = Progress::begin(target.observer, "indexing", count);
    let mut file = File::create(target.path)?;
    file.write_all(MAGIC)?;
    file.write_all(&header(layer, crs_code, count, extent))?;
    let index_start = file.stream_position()?;
    let mut index = IndexWriter::new(&file, index_start, count);
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, &file);
    out.seek(SeekFrom::Start(index.end()))?;

    let mut writeback = Writeback::new(target.path);
    let mut sorted = sorter.into_sorted()?;
    let mut offset = 0;
    while let Some(record) = sorted.next_record()? {
        let (bounds, feature) = record.split_at(size_of::<Bounds>());
        index.push(Bounds(bytemuck::pod_read_unaligned(bounds)), offset)?;
        out.write_all(feature)?;
        offset += feature.len() as u64;
        writeback.add(feature.len());
        progress.step();
    }
    out.flush()?;
    index.finish()
}
