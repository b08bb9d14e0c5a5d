//! Compares a stored raster with a source.

use crate::{Observer, Result};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::parallel::in_order;
use mapchain_format::raster::{BlockJob, RasterReader, RasterSource, block_jobs};
use mapchain_format::wording::counted;
use mapchain_io::gdal::{RasterDifference, Widening, raster_differences};

pub fn differences(reader: &RasterReader, source: &dyn RasterSource, observer: &dyn Observer) -> Result<Vec<String>> {
    let head = &reader.head;
    // Half floats are the same map as the single floats that an older GDAL makes of them.
    let ours = Widening::to_match(&head.info, source.info());
    let theirs = Widening::to_match(source.info(), &head.info);
    let mut found = description_differences(&ours.info, &theirs.info);
    if theirs.info.whole() != ours.info.whole() || theirs.info.stacks() != ours.info.stacks() {
        return Ok(found);
    }
    observer.begin("comparing", head.blocks() as u64);
    let jobs = block_jobs(source, head).zip(0..).map(|(job, block)| Ok((job?, block)));
    let compare = |(job, block): (BlockJob, usize)| {
        let differs = theirs.apply(&job.pixels()?) != ours.apply(&reader.block(block)?);
        Ok(differs.then_some(block))
    };
    let mut differing = Vec::new();
    in_order(jobs, reader.footprint(), compare, |block| {
        observer.advance(1);
        differing.extend(block);
        Ok(())
    })?;
    if let Some(&block) = differing.first() {
        let first = head.window_of(block);
        found.push(format!(
            "the pixels of {}, the first at {} {}",
            counted(differing.len(), "block"),
            first.x,
            first.y
        ));
    }
    Ok(found)
}

fn description_differences(ours: &RasterInfo, theirs: &RasterInfo) -> Vec<String> {
    let mut found = raster_differences(ours, theirs);
    let mut only_theirs = raster_differences(theirs, ours);
    only_theirs.retain(|difference| !found.contains(difference));
    found.extend(only_theirs);
    found.iter().filter(|difference| matters(difference)).map(ToString::to_string).collect()
}

/// Overviews, and GDAL's default for one tag, say nothing about the map.
fn matters(difference: &RasterDifference) -> bool {
    match difference {
        RasterDifference::Overviews => false,
        RasterDifference::Tag(key) => key != "AREA_OR_POINT",
        _ => true,
    }
}
