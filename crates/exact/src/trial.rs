//! A plan and its rebuild in memory, without the map coders between them: for tests and for fuzzing.

use crate::layout::{Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::scratch::{MemorySpool, Spool};
use crate::stream::{Stream, StreamReader};
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::raster::{BandInfo, RasterInfo};
use mapchain_format::raster::{MemoryRaster, RasterSource};

/// The bytes of the subject's files that a plan leaves.
pub fn remainder_of(subject: &Subject, plan: &Plan) -> Result<Vec<u8>> {
    let mut remainder = Vec::new();
    for explained in &plan.files {
        let file = &subject.files[explained.file].bytes;
        for gap in explained.covered.gaps(file.size()?) {
            remainder.extend(file.read(gap.start, (gap.end - gap.start) as usize)?);
        }
    }
    Ok(remainder)
}

/// The plan's files, rebuilt with `recipe` in place of its own.
pub fn rebuild_with(layout: &dyn Layout, subject: &Subject, plan: &Plan, recipe: &[Stream]) -> Result<Vec<Vec<u8>>> {
    let images = plan.images.iter().map(|image| as_stored(&**image)).collect::<Result<Vec<_>>>()?;
    let images: Vec<&dyn RasterSource> = images.iter().map(|image| image as _).collect();
    let members: Vec<_> = plan.members.iter().map(|member| member.bytes.clone()).collect();
    let layers = subject.layers.filter(|_| plan.uses_layers);
    let ingredients = Ingredients { recipe, images: &images, layers, members: &members, scratch: subject.scratch };

    let spools: Vec<MemorySpool> = plan.files.iter().map(|_| MemorySpool::default()).collect();
    let mut outputs = Vec::new();
    for (explained, spool) in plan.files.iter().zip(&spools) {
        let size = subject.files[explained.file].bytes.size()?;
        outputs.push(Output::new(size, Box::new(|offset, bytes: &[u8]| spool.write_at(offset, bytes))));
    }
    layout.rebuild(&ingredients, &mut outputs)?;
    let remainder = remainder_of(subject, plan)?;
    let mut remainder = StreamReader::new(&remainder)?;
    for output in outputs {
        output.finish(&mut remainder)?;
    }
    spools.iter().map(|spool| spool.read(0, spool.size()? as usize)).collect()
}

/// The layout's plan, if it takes the subject.
///
/// # Panics
///
/// Unless the plan gives the very bytes back.
pub fn checked_plan<'a>(layout: &dyn Layout, subject: &Subject<'a>) -> Option<Plan<'a>> {
    let plan = layout.plan(subject).expect("planning fails only where reading does")?;
    let rebuilt = rebuild_with(layout, subject, &plan, &plan.recipe).expect("a plan can be followed");
    for (explained, rebuilt) in plan.files.iter().zip(rebuilt) {
        let file = &subject.files[explained.file].bytes;
        let source = file.size().and_then(|size| file.read(0, size as usize)).expect("the file can be read");
        let first_difference = source.iter().zip(&rebuilt).position(|(a, b)| a != b);
        assert_eq!((rebuilt.len(), first_difference), (source.len(), None), "file {}", explained.file);
    }
    Some(plan)
}

/// An image with no more description than a recipe may count on.
fn as_stored(image: &dyn RasterSource) -> Result<MemoryRaster> {
    let RasterInfo { width, height, shared_mask, ref bands, .. } = *image.info();
    let bands = bands.iter().map(|band| BandInfo { own_mask: band.own_mask, ..BandInfo::bare(band.sample) }).collect();
    let info = RasterInfo { width, height, shared_mask, bands, ..RasterInfo::default() };
    Ok(MemoryRaster { pixels: image.read(info.whole())?, info })
}
