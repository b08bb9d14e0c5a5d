//! Plans a file: which directories the recipe makes, and from which images.

use super::directory::{self, Directory};
use super::grid::Extent;
use super::ifd::{Array, TiffFile};
use super::image::{ChunkReader, Image, Page};
use super::overview::{self, Earlier};
use super::recipe::{self, Chunk, DirectoryRecipe, Head, Source};
use super::survey::{Survey, survey};
use super::{map, placement};
use crate::coverage::Coverage;
use crate::layout::{Explained, Plan, Subject};
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::Result;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::BandInfo;
use mapchain_format::raster::RasterSource;
use std::io;
use std::sync::Arc;

/// A further image costs about this much before its first pixel, so smaller directories stay in the remainder.
const MIN_IMAGE_BYTES: u64 = 128;

/// A directory that the recipe makes.
struct Accepted {
    page: Page,
    chunks: Vec<Chunk>,
    is_sound: bool,
    source: Source,
}

pub fn plan<'a>(subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
    let Some(named) = subject.files.first() else { return Ok(None) };
    let Some(file) = TiffFile::open(&*named.bytes)? else { return Ok(None) };
    let first_band = subject.raster.and_then(|raster| raster.info().bands.first());
    let directories = directory::read_all(&file, first_band.is_some_and(|band| band.sample == SampleType::F32))?;
    let reader = Arc::new(ChunkReader::new(named.bytes.clone(), &directories)?);

    let mut details = StreamWriter::new(subject.scratch);
    let mut padding = StreamWriter::new(subject.scratch);
    let mut taken = Coverage::default();
    let mut accepted: Vec<Accepted> = Vec::new();
    for directory in directories {
        let Some(survey) = survey(&file, &directory, &mut taken, subject.scratch)? else { continue };
        let page =
            Page { reader: reader.clone(), nodata: nodata_of(&directory, first_band), directory: directory.into() };
        let completes_map = accepted.first().is_some_and(|first| map::is_mask_of(&page, &first.page));
        if is_worth_making(&page.directory, &survey, completes_map) {
            io::copy(&mut StreamReader::new(&*survey.details)?, &mut details)?;
            io::copy(&mut StreamReader::new(&*survey.padding)?, &mut padding)?;
            accepted.push(Accepted { page, chunks: survey.chunks, is_sound: survey.is_sound, source: Source::Nowhere });
        }
    }
    if accepted.is_empty() {
        return Ok(None);
    }

    let map = subject.raster.and_then(|raster| find_map(raster, &mut accepted));
    let first_image_is_map = map.is_some();
    let mut images: Vec<Box<dyn RasterSource>> = map.into_iter().map(|map| Box::new(map) as _).collect();
    add_images(&mut accepted, &mut images)?;

    let mut structure = StreamWriter::new(subject.scratch);
    let covered = write_structure(&file, accepted, &mut structure)?;
    let mut streams = vec![structure, details, padding];
    while streams.pop_if(|stream| stream.size() == 0).is_some() {}
    let recipe = streams.into_iter().map(StreamWriter::finish).collect::<Result<_>>()?;
    Ok(Some(Plan {
        files: vec![Explained { file: 0, covered }],
        recipe,
        images,
        first_image_is_map,
        ..Plan::default()
    }))
}

fn nodata_of(directory: &Directory, band: Option<&BandInfo>) -> Option<u64> {
    let kind = directory.grid.samples.kind;
    let bits = band.filter(|band| !directory.is_mask && band.sample.bytes() == kind.bytes())?.nodata_bits()?;
    Some(bits & u64::MAX >> (64 - 8 * kind.component().bytes))
}

/// The pixels of a chunk that is kept are stored twice, so most must be made.
fn is_worth_making(directory: &Directory, survey: &Survey, completes_map: bool) -> bool {
    if !directory.codec.has_pixels() {
        return survey.made_bytes > 0;
    }
    let is_needed = (directory.number == 0 || completes_map) && survey.is_sound;
    survey.made_bytes >= survey.kept_bytes && (is_needed || survey.made_bytes >= MIN_IMAGE_BYTES)
}

/// Also gives the directories that it takes their sources.
fn find_map(raster: &dyn RasterSource, accepted: &mut [Accepted]) -> Option<Image> {
    let (first, others) =
        accepted.split_first_mut().filter(|(first, _)| first.is_sound && first.page.directory.codec.has_pixels())?;
    let mask = others.iter_mut().find(|other| map::is_mask_of(&other.page, &first.page)).filter(|mask| mask.is_sound);
    let image = map::as_map(raster, &first.page, mask.as_ref().map(|mask| &mask.page))?;
    first.source = Source::Image;
    if let Some(mask) = mask.filter(|_| image.mask.is_some()) {
        mask.source = Source::Mask;
    }
    Some(image)
}

/// An image for each directory that has pixels and no source for them yet.
fn add_images(accepted: &mut [Accepted], images: &mut Vec<Box<dyn RasterSource>>) -> Result<()> {
    let mut earlier = Vec::new();
    for Accepted { page, source, .. } in accepted {
        let mut prediction = None;
        if *source == Source::Nowhere && page.directory.codec.has_pixels() {
            if let Some(difference) = overview::choose(page, &earlier)? {
                prediction = Some(difference.prediction);
                images.push(Box::new(difference));
            } else {
                images.push(Box::new(Image::bare(page.clone())));
            }
            *source = prediction.map_or(Source::Image, Source::Difference);
        }
        earlier.push(Earlier { page: page.clone(), prediction });
    }
    Ok(())
}

/// Returns what the recipe covers.
fn write_structure(file: &TiffFile, accepted: Vec<Accepted>, stream: &mut StreamWriter) -> Result<Coverage> {
    let mut covered = Coverage::default();
    for Accepted { page, chunks, .. } in &accepted {
        for (chunk, extent) in chunks.iter().zip(&page.directory.extents) {
            if let Chunk::Made(making) = chunk {
                covered.claim(extent.offset..extent.offset + extent.length - making.ending.surplus);
            }
        }
    }
    let mut directories = Vec::new();
    let mut recipes = Vec::new();
    for Accepted { page: Page { directory, .. }, chunks, source, .. } in accepted {
        let mut claim = |table: Array| {
            let length = directory.grid.entries() as u64 * u64::from(table.item_bytes);
            covered.claim(table.offset..table.offset + length).then_some(table)
        };
        let offsets = claim(directory.offsets);
        let byte_counts = claim(directory.byte_counts);
        let head = Head { grid: directory.grid, codec: directory.codec.clone(), source, offsets, byte_counts };
        recipes.push(DirectoryRecipe { head, chunks });
        directories.push(directory);
    }
    recipe::write_directories(&recipes, stream)?;
    for is_plain in [true, false] {
        let member = |(number, chunk): (usize, usize)| -> (Extent, bool) {
            let is_whole = matches!(&recipes[number].chunks[chunk], Chunk::Made(making) if making.ending.surplus == 0);
            (directories[number].extents[chunk], is_whole)
        };
        let members: Vec<_> = placement::group(&recipes, is_plain).into_iter().map(member).collect();
        placement::write(&members, file, &mut covered, stream)?;
    }
    Ok(covered)
}
