mod builder;
mod by_gdal;
mod by_others;
mod damage;

use super::Tiff;
use crate::layout::{NamedFile, Subject};
use crate::scratch::MemoryScratch;
use crate::trial;
use mapchain_codec::Effort;
use mapchain_format::map::raster::Patch;
use mapchain_format::raster::RasterSource;
use std::sync::Arc;

/// What a plan that gives the file back comes to.
struct Costs {
    recipe: usize,
    remainder: usize,
    images: Vec<Patch>,
    is_map: bool,
}

fn named(bytes: &[u8]) -> [NamedFile; 1] {
    [NamedFile { name: b"map".to_vec(), bytes: Arc::new(bytes.to_vec()) }]
}

fn subject<'a>(files: &'a [NamedFile], raster: Option<&'a dyn RasterSource>) -> Subject<'a> {
    Subject { files, raster, layers: None, scratch: &MemoryScratch, effort: Effort::Default }
}

fn costs(bytes: &[u8], raster: Option<&dyn RasterSource>) -> Option<Costs> {
    let files = named(bytes);
    let subject = subject(&files, raster);
    let plan = trial::checked_plan(&Tiff, &subject)?;
    Some(Costs {
        recipe: plan.recipe.iter().map(|stream| stream.size().unwrap() as usize).sum(),
        remainder: trial::remainder_of(&subject, &plan).unwrap().len(),
        images: plan.images.iter().map(|image| image.read(image.info().whole()).unwrap()).collect(),
        is_map: plan.first_image_is_map,
    })
}
