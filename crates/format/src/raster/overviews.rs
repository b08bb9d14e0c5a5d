//! Overview parts: a file's raster at smaller sizes.

use super::differences::{self, Differences, Pair};
use super::reduction::{Reduction, of_differences};
use super::writer::head_for;
use super::{RasterPartWriter, RasterReader, RasterSource, block_jobs};
use crate::container::{Container, PartKind, Writer};
use crate::map::raster::{RasterHead, RasterInfo};
use crate::observer::Observer;
use crate::wire::{Budget, Head, OverviewHead};
use mapchain_codec::Options;
use mapchain_codec::error::{Result, ensure_valid};

/// Halving the longest side that a raster may have gives 31.
const MAX_OVERVIEWS: usize = 64;

/// Adds the overviews of a raster that has just been written, the largest first.
pub struct OverviewWriter<'a> {
    /// Until the first overview is written. Each level that is predicted makes those above it slower to read, so only
    /// that one may be, which has three quarters of the pixels.
    raster: Option<&'a dyn RasterSource>,
    options: &'a Options,
    observer: &'a dyn Observer,
}

impl<'a> OverviewWriter<'a> {
    pub fn new(raster: &'a dyn RasterSource, options: &'a Options, observer: &'a dyn Observer) -> Self {
        // A decoder predicts from the pixels that were stored, so a second reading must give just those.
        Self { raster: Some(raster).filter(|raster| raster.repeats_exactly()), options, observer }
    }

    /// Returns a hash of each block's pixels.
    pub fn add(&mut self, writer: &mut Writer, overview: &dyn RasterSource) -> Result<Vec<u64>> {
        let options = self.options;
        let head = head_for(overview.info().without_description(), overview, options)?;
        let mut predicted = None;
        if let Some(raster) = self.raster.take() {
            let raster_head = head_for(raster.info().without_description(), raster, options)?;
            let prediction = differences::choose(&Pair { raster, overview }, [&raster_head, &head], options)?;
            predicted = prediction.map(|prediction| (prediction, Differences::new(raster, overview, prediction)));
        }
        let prediction = predicted.as_ref().map(|(prediction, _)| *prediction);
        writer.begin_part(PartKind::Overview, &OverviewHead { raster: head.clone(), prediction }.to_bytes()?)?;
        let mut stacks = head.info.stacks();
        let mut source = overview;
        if let Some((_, differences)) = &predicted {
            stacks = stacks.into_iter().map(of_differences).collect();
            source = differences;
        }
        self.observer.begin("encoding", head.blocks() as u64);
        let mut part = RasterPartWriter::for_blocks(&head, stacks, options);
        part.write_blocks(writer, block_jobs(source, &head), self.observer)?;
        let fingerprints = part.finish(writer, self.observer)?;
        if predicted.is_none() {
            return Ok(fingerprints);
        }
        block_jobs(overview, &head).map(|job| Ok(job?.pixels()?.fingerprint())).collect()
    }
}

/// The head of a part with pixels, and for an overview how it is predicted.
pub fn read_head(kind: PartKind, bytes: &[u8], budget: Budget) -> Result<OverviewHead> {
    let head = match kind {
        PartKind::Overview => OverviewHead::read(bytes, budget)?,
        _ => OverviewHead { raster: RasterHead::read(bytes, budget)?, prediction: None },
    };
    head.raster.check()?;
    Ok(head)
}

/// The overviews of a file whose raster `reader` reads, the largest first. Each has the raster's description.
pub fn read_overviews(container: &Container, reader: &RasterReader) -> Result<Vec<RasterReader>> {
    let raster = &reader.head.info;
    let mut overviews = Vec::new();
    for part in container.parts_of(PartKind::Overview) {
        let mut overview = RasterReader::new(part)?;
        let RasterInfo { width, height, .. } = overview.head.info;
        let fits = raster.has_room_for_overview([width, height]) && overview.stacks == raster.stacks();
        ensure_valid(fits && overviews.len() < MAX_OVERVIEWS, "overview")?;
        overview.head.info = raster.reduced([width, height]);
        if let Some(prediction) = overview.prediction {
            // Only one may be predicted, which bounds the caches.
            ensure_valid(overviews.iter().all(|other: &RasterReader| other.prediction.is_none()), "overview")?;
            let raster = reader.sibling();
            overview.reduction = Some(Box::new(Reduction::new(raster, overview.head.info.whole(), prediction)?));
        }
        overviews.push(overview);
    }
    overviews.sort_by_key(|overview| std::cmp::Reverse([overview.head.info.width, overview.head.info.height]));
    Ok(overviews)
}
