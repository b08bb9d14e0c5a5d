//! Encodes a raster into a part, streaming its blocks through the thread pool.

use super::{BlockJob, RasterSource, block_jobs};
use crate::container::{PartKind, Writer};
use crate::map::raster::{BlockSize, RasterHead, RasterInfo, Stack, Window};
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::wire::Head;
use crate::wording::counted;
use mapchain_codec::error::Result;
use mapchain_codec::raster::{self, BlockFormat, Draft, Pixels, Trees};
use mapchain_codec::{Effort, Method, Options};
use rayon::prelude::*;

/// Blocks share their trees until their symbols fill this much memory.
const GROUP_MEMORY: usize = 96 << 20;
/// A static model is good for less, which keeps it near to its blocks and the memory small.
const STATIC_GROUP_MEMORY: usize = 32 << 20;
const MAX_STATIC_GROUP_BLOCKS: usize = 2048;
/// Line work is recognised by so many windows, of this side.
const PROBES: usize = 6;
const PROBE_SIDE: usize = 256;
const DRAFT_OVERHEAD: usize = 256;
const WORKING_BYTES_PER_PIXEL: usize = 24;

/// Adds a raster part, and returns a hash of each block's pixels.
pub fn write_raster(
    writer: &mut Writer,
    source: &dyn RasterSource,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    write_pixels(writer, PartKind::Raster, source.info().clone(), source, options, observer)
}

/// As [`write_raster`], for a part of either kind that holds pixels. `info` has the size and the stacks of `source`.
pub fn write_pixels(
    writer: &mut Writer,
    kind: PartKind,
    info: RasterInfo,
    source: &dyn RasterSource,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let head = head_for(info, source, options)?;
    observer.begin("encoding", head.blocks() as u64);
    let mut part = RasterPartWriter::begin_as(writer, kind, &head, options)?;
    part.write_blocks(writer, block_jobs(source, &head), observer)?;
    part.finish(writer, observer)
}

/// `info` has the size and the stacks of `source`.
pub(super) fn head_for(info: RasterInfo, source: &dyn RasterSource, options: &Options) -> Result<RasterHead> {
    let mut size = BlockSize::of(&info, options);
    if size == BlockSize::Small && is_sparse_line_work(source)? {
        size = BlockSize::Medium;
    }
    RasterHead::new(info, size)
}

/// Looks along the diagonal. The answer must not depend on the format that the pixels come in.
fn is_sparse_line_work(source: &dyn RasterSource) -> Result<bool> {
    let info = source.info();
    let &[stack] = &info.stacks()[..] else { return Ok(false) };
    if stack.pixel_bytes() > 1 {
        return Ok(false);
    }
    let [width, height] = [info.width, info.height].map(|side| side.min(PROBE_SIDE));
    let mut verdicts = Vec::new();
    for probe in 1..=PROBES {
        let along = |room: usize| room / (PROBES + 1) * probe / PROBE_SIDE * PROBE_SIDE;
        let patch =
            source.read(Window { x: along(info.width - width), y: along(info.height - height), width, height })?;
        verdicts
            .extend(raster::is_sparse_line_work(Pixels::new(BlockFormat { width, height, stack }, &patch.stacks[0])));
        if verdicts.iter().filter(|&&is_line_work| !is_line_work).count() > 1 {
            return Ok(false);
        }
    }
    Ok(verdicts.len() > 1)
}

pub(super) fn footprint(head: &RasterHead) -> Footprint {
    Footprint {
        working: 2 * head.block_bytes() + WORKING_BYTES_PER_PIXEL * head.block_width * head.block_height,
        waiting: head.block_bytes(),
    }
}

/// A raster part that is being written. The bytes do not depend on how its blocks are shared out among calls.
pub struct RasterPartWriter {
    options: Options,
    is_static: bool,
    stacks: Vec<Stack>,
    footprint: Footprint,
    group: BlockGroup,
    fingerprints: Vec<u64>,
    /// The blocks that had too many colours for the method asked for.
    unsuited: usize,
}

impl RasterPartWriter {
    pub fn begin(writer: &mut Writer, head: &RasterHead, options: &Options) -> Result<Self> {
        Self::begin_as(writer, PartKind::Raster, head, options)
    }

    fn begin_as(writer: &mut Writer, kind: PartKind, head: &RasterHead, options: &Options) -> Result<Self> {
        writer.begin_part(kind, &head.to_bytes()?)?;
        Ok(Self::for_blocks(head, head.info.stacks(), options))
    }

    /// For a part that has been begun, whose pixels are coded as `stacks`.
    pub(super) fn for_blocks(head: &RasterHead, stacks: Vec<Stack>, options: &Options) -> Self {
        let is_static = BlockSize::of(&head.info, options).is_for_static_methods();
        let mut footprint = footprint(head);
        // A draft holds the symbols of its block, or its runs.
        footprint.waiting *= if options.effort == Effort::Best || is_static { 4 } else { 2 };
        Self {
            options: options.clone(),
            is_static,
            stacks,
            footprint,
            group: BlockGroup::default(),
            fingerprints: Vec::new(),
            unsuited: 0,
        }
    }

    /// Adds the next blocks, in order.
    pub fn write_blocks<'a>(
        &mut self,
        writer: &mut Writer,
        jobs: impl Iterator<Item = Result<BlockJob<'a>>>,
        observer: &dyn Observer,
    ) -> Result<()> {
        let options = &self.options;
        let draft = |job: BlockJob| {
            let patch = job.pixels()?;
            let mut drafts = Vec::new();
            for (&stack, bytes) in self.stacks.iter().zip(&patch.stacks) {
                let format = BlockFormat { width: patch.window.width, height: patch.window.height, stack };
                let pixels = Pixels::new(format, bytes);
                drafts.push(if self.is_static {
                    raster::static_draft(pixels)
                } else {
                    raster::draft(pixels, options)
                }?);
            }
            Ok((drafts, patch.fingerprint()))
        };
        let wants_palette = matches!(options.method, Method::Borders | Method::Lines | Method::Bilevel);
        in_order(jobs, self.footprint, draft, |(drafts, fingerprint)| {
            if wants_palette && drafts.iter().any(|draft| draft.coding.is_pixel_coder()) {
                self.unsuited += 1;
            }
            self.fingerprints.push(fingerprint);
            self.group.add(drafts);
            if self.group.is_full(self.is_static) {
                std::mem::take(&mut self.group).write(writer, options)?;
            }
            observer.advance(1);
            Ok(())
        })
    }

    /// Returns a hash of each block's pixels, to check the decoded file against.
    pub fn finish(self, writer: &mut Writer, observer: &dyn Observer) -> Result<Vec<u64>> {
        self.group.write(writer, &self.options)?;
        if self.unsuited > 0 {
            let max_colours = if self.options.method == Method::Borders { 254 } else { 256 };
            observer.warn(format!(
                "{} had more than {max_colours} colours, too many for that method, and went to the pixel coder",
                counted(self.unsuited, "block")
            ));
        }
        Ok(self.fingerprints)
    }
}

/// Blocks that wait for the trees that they will share.
#[derive(Default)]
struct BlockGroup {
    blocks: Vec<Vec<Draft>>,
    memory: usize,
}

impl BlockGroup {
    fn add(&mut self, drafts: Vec<Draft>) {
        self.memory += drafts.iter().map(|draft| draft.memory() + DRAFT_OVERHEAD).sum::<usize>();
        self.blocks.push(drafts);
    }

    fn is_full(&self, is_static: bool) -> bool {
        if is_static {
            return self.memory >= STATIC_GROUP_MEMORY || self.blocks.len() >= MAX_STATIC_GROUP_BLOCKS;
        }
        self.memory >= GROUP_MEMORY
    }

    fn write(self, writer: &mut Writer, options: &Options) -> Result<()> {
        let model = Trees::train(self.blocks.iter().flatten(), options);
        if !model.is_empty() {
            writer.model(&model)?;
        }
        // Coding with the trees as they are read back keeps the encoder in step with every decoder.
        let trees = Trees::read(&model)?;
        let to_bytes = |drafts: Vec<Draft>| {
            let mut bytes = Vec::new();
            for (number, draft) in drafts.iter().enumerate() {
                draft.write_in_block(&trees, number + 1 == drafts.len(), &mut bytes)?;
            }
            Ok(bytes)
        };
        let blocks: Vec<Vec<u8>> = self.blocks.into_par_iter().with_max_len(1).map(to_bytes).collect::<Result<_>>()?;
        blocks.iter().try_for_each(|bytes| writer.block(&[], bytes))
    }
}
