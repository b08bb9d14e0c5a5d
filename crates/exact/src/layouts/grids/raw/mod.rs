//! Grids whose samples lie uncompressed in lines of one length: HGT, BIL, BIP, BSQ, ENVI, BMP, PNM, GTX, BT, DTED and
//! their like. No header is parsed. The file is searched for the pixels of the subject's raster.

mod arrangement;
mod hgt;
mod probe;
mod search;
#[cfg(test)]
mod tests;

use super::image::BorrowedImage;
use super::pieces::{self, PieceSink};
use super::rows::{Dimensions, Rows};
use crate::layout::{Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::stream::StreamWriter;
use arrangement::{Arrangement, Lines};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::raster::RasterSource;
use probe::{SLAB_ROWS, column_of};

pub struct RawGrid;

impl Layout for RawGrid {
    fn number(&self) -> u8 {
        2
    }

    fn name(&self) -> &'static str {
        "raw grid"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        if let Some(raster) = subject.raster {
            return match plan_raster(subject, raster) {
                // Pixels that GDAL cannot read are a fault of the file.
                Err(error) if error.io_error().is_none() => Ok(None),
                outcome => outcome,
            };
        }
        let Some((image, arrangement)) = hgt::recognise(subject)? else { return Ok(None) };
        complete(image.into_plan(subject)?, subject, 0, &arrangement).map(Some)
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        pieces::rebuild(ingredients, outputs, lay_out)
    }
}

fn plan_raster<'a>(subject: &Subject<'a>, raster: &'a dyn RasterSource) -> Result<Option<Plan<'a>>> {
    let Some(dimensions) = Dimensions::of(raster.info()) else { return Ok(None) };
    let mut probes = probe::Probes::new(Rows::new(raster)?);
    for (number, file) in subject.files.iter().enumerate() {
        let Some(arrangement) = search::find(&*file.bytes, dimensions, &mut probes)? else { continue };
        let images = vec![Box::new(BorrowedImage(raster)) as _];
        let plan = Plan { images, first_image_is_map: true, ..Plan::default() };
        let plan = complete(plan, subject, number, &arrangement)?;
        // Otherwise most pixels would be stored twice.
        let covered: u64 = plan.files.iter().map(|file| file.covered.bytes()).sum();
        if covered >= arrangement.form.bytes(dimensions) / 2 {
            return Ok(Some(plan));
        }
    }
    Ok(None)
}

/// `file` is that of the subject's files which holds the pixels.
fn complete<'a>(mut plan: Plan<'a>, subject: &Subject, file: usize, arrangement: &Arrangement) -> Result<Plan<'a>> {
    let files: &[usize] = if file == 0 { &[0] } else { &[0, file] };
    let mut head = StreamWriter::new(subject.scratch);
    head.varint(files.len() as u64 - 1)?;
    head.record(arrangement)?;
    plan.recipe.push(head.finish()?);
    pieces::verify(plan, subject, files, lay_out)
}

fn lay_out(ingredients: &Ingredients, sink: &mut dyn PieceSink) -> Result<()> {
    let mut head = ingredients.stream(0)?;
    let file = head.count(1)?;
    let arrangement: Arrangement = head.record()?;
    let form = &arrangement.form;
    let mut rows = Rows::new(ingredients.image(0)?)?;
    let dimensions = rows.dimensions;
    ensure_valid(form.suits(dimensions), "recipe")?;
    let mut put = |line: usize, start: usize, pixels: &[u8]| {
        (0..form.planes(dimensions)).try_for_each(|plane| {
            let offset = arrangement.offset_of(dimensions, plane, line, start);
            sink.put(file, offset, &form.encode(dimensions, plane, pixels))
        })
    };
    if form.lines == Lines::Columns {
        for top in (0..dimensions.height).step_by(SLAB_ROWS) {
            let bottom = dimensions.height.min(top + SLAB_ROWS);
            let slab = rows.rows(top..bottom)?;
            for x in 0..dimensions.width {
                put(x, dimensions.height - bottom, &column_of(&slab, dimensions, x))?;
            }
        }
        return Ok(());
    }
    (0..dimensions.height).try_for_each(|y| put(y, 0, rows.row(y)?))
}
