//! Encodes a raster into a part, streaming its blocks through all cores.

use crate::codec::raster::grid::RasterHead;
use crate::codec::raster::{self, Draft, BlockFormat, Pixels, Trees};
use crate::codec::{Effort, Method, Options, metadata};
use crate::container::{PartKind, Writer};
use crate::error::Result;
use crate::map::raster::Patch;
use crate::pipeline::parallel::{Footprint, in_order};
use rayon::prelude::*;

/// Blocks share their trees until their symbols fill this much memory.
const GROUP_MEMORY: usize = 96 << 20;

/// What encoding learnt on the way.
#[derive(Default)]
pub struct Written {
    /// A hash of each block's pixels, to check the decoded file against.
    pub fingerprints: Vec<u64>,
    /// The blocks that had too many colours for the method asked for.
    pub unsuited: usize,
}

/// `jobs` has an item for each block in order, and `read` turns it into the block's pixels on a worker.
pub fn write_raster<J: Send>(
    writer: &mut Writer,
    head: &RasterHead,
    jobs: impl Iterator<Item = Result<J>>,
    read: impl Fn(J) -> Result<Patch> + Sync,
    options: &Options,
    mut block_done: impl FnMut(),
) -> Result<Written> {
    writer.begin_part(PartKind::Raster, &metadata::pack(head)?)?;
    let stacks = head.info.stacks();
    let draft = |job: J| {
        let patch = read(job)?;
        let form = |stack| BlockFormat { width: patch.window.width, height: patch.window.height, stack };
        let drafts = stacks
            .iter()
            .zip(&patch.stacks)
            .map(|(&stack, bytes)| raster::draft(Pixels::new(form(stack), bytes), options));
        Ok((drafts.collect::<Result<Vec<_>>>()?, patch.fingerprint()))
    };
    let (mut written, mut group, mut memory) = (Written::default(), Vec::new(), 0);
    let mut footprint = footprint(head);
    footprint.waiting *= if options.effort == Effort::Best { 4 } else { 2 };
    in_order(jobs, footprint, draft, |(drafts, fingerprint)| {
        let wants_palette = matches!(options.method, Method::Borders | Method::Lines | Method::Bilevel);
        written.unsuited += usize::from(wants_palette && drafts.iter().any(|draft| draft.coding.method() == "pixels"));
        written.fingerprints.push(fingerprint);
        memory += drafts.iter().map(|draft| draft.memory() + 256).sum::<usize>();
        group.push(drafts);
        if memory >= GROUP_MEMORY {
            memory = 0;
            write_group(writer, std::mem::take(&mut group), options)?;
        }
        block_done();
        Ok(())
    })?;
    write_group(writer, group, options)?;
    Ok(written)
}

pub fn footprint(head: &RasterHead) -> Footprint {
    Footprint {
        working: 2 * head.block_bytes() + 24 * head.block_width * head.block_height,
        waiting: head.block_bytes(),
    }
}

fn write_group(writer: &mut Writer, group: Vec<Vec<Draft>>, options: &Options) -> Result<()> {
    let model = Trees::train(group.iter().flatten(), options);
    if !model.is_empty() {
        writer.model(&model)?;
    }
    // Coding with the trees as they are read back keeps the encoder in step with every decoder.
    let trees = Trees::read(&model)?;
    let to_bytes = |drafts: Vec<Draft>| {
        let mut bytes = Vec::new();
        drafts.iter().for_each(|draft| draft.write(&trees, &mut bytes));
        bytes
    };
    group
        .into_par_iter()
        .with_max_len(1)
        .map(to_bytes)
        .collect::<Vec<_>>()
        .iter()
        .try_for_each(|bytes| writer.block(&[], bytes))
}
