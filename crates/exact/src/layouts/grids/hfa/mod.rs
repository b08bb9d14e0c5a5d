//! ERDAS IMAGINE's Hierarchical File Architecture: `.img` files, with their overviews (`.rrd`) and spill files (`.ige`).

mod block;
mod compression;
mod decode;
mod encode;
mod recipe;
#[cfg(test)]
mod tests;
mod tree;

use super::image::pixel_budget;
use super::pieces;
use super::rows::Dimensions;
use crate::layout::{Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use crate::stream::StreamWriter;
use block::BlockFormat;
use decode::Decoder;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::RasterInfo;
use recipe::{ImageHead, LayerHead, Tiling};
use tree::{Blocks, Layer, LayerFormat};

const MAX_IMAGES: usize = 64;

pub struct Hfa;

impl Layout for Hfa {
    fn number(&self) -> u8 {
        3
    }

    fn name(&self) -> &'static str {
        "HFA"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        if !tree::is_hfa(&*subject.files[0].bytes)? {
            return Ok(None);
        }
        let images = images_of(subject)?;
        let mut files = vec![0];
        let heads: Vec<ImageHead> = images.iter().map(|image| image.head(&mut files)).collect();
        let mut records = StreamWriter::new(subject.scratch);
        records.record(&heads)?;
        let mut decoder = Decoder::new(subject, records);
        let Some((first, others)) = images.split_first() else { return Ok(None) };
        let mut plan = decoder.decode(first.tiling, &first.layers, &first.blank)?.into_plan(subject)?;
        for image in others {
            plan.images.push(Box::new(decoder.decode(image.tiling, &image.layers, &image.blank)?));
        }
        plan.recipe = decoder.finish()?;
        pieces::verify(plan, subject, &files, encode::lay_out).map(Some)
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        pieces::rebuild(ingredients, outputs, encode::lay_out)
    }
}

/// Layers of one format, as the bands of an image.
struct Image {
    tiling: Tiling,
    layers: Vec<Layer>,
    /// What GDAL reads where a block is absent.
    blank: Vec<u8>,
}

impl Image {
    fn new(layers: Vec<Layer>, map: Option<&RasterInfo>) -> Option<Self> {
        let LayerFormat { width, height, sample, depth, block_width, block_height, .. } = layers.first()?.format;
        let mut dimensions = Dimensions { width, height, bands: layers.len(), sample };
        let mut blank = vec![0; dimensions.pixel_bytes()];
        if let Some(info) = map
            && let Some(read) = Dimensions::of(info)
            && read.bands == dimensions.bands
            && read.sample.bytes() == sample.bytes()
        {
            // Before version 3.7, GDAL has no signed bytes.
            dimensions.sample = read.sample;
            let stacks = info.stacks().into_iter().filter(|stack| !stack.is_mask);
            blank = stacks.flat_map(|stack| info.blank_pixel(stack)).collect();
        }
        let format = BlockFormat { width: block_width as u32, height: block_height as u32, depth: depth as u8 };
        Some(Self { tiling: Tiling::new(dimensions, format)?, layers, blank })
    }

    /// Adds to `files` those of the subject's files that it is the first to need.
    fn head(&self, files: &mut Vec<usize>) -> ImageHead {
        let layer_head = |layer: &Layer| {
            let file = files.iter().position(|&file| file == layer.file).unwrap_or_else(|| {
                files.push(layer.file);
                files.len() - 1
            });
            let table = if let Blocks::Listed { table } = layer.blocks { Some(table) } else { None };
            LayerHead { file: file as u32, table }
        };
        ImageHead { format: self.tiling.format, layers: self.layers.iter().map(layer_head).collect() }
    }
}

fn images_of(subject: &Subject) -> Result<Vec<Image>> {
    let mut groups: Vec<Vec<Layer>> = Vec::new();
    let mut size = 0;
    for (number, file) in subject.files.iter().enumerate() {
        size += file.bytes.size()?;
        if !tree::is_hfa(&*file.bytes)? {
            continue;
        }
        for layer in tree::layers(subject.files, number)? {
            match groups.iter().position(|group| group[0].format == layer.format) {
                Some(group) => groups[group].push(layer),
                None if groups.len() < MAX_IMAGES => groups.push(vec![layer]),
                None => {}
            }
        }
    }
    let map = subject.raster.map(|raster| raster.info());
    let mut budget = pixel_budget(size);
    let mut images = Vec::new();
    for image in groups.into_iter().filter_map(|layers| Image::new(layers, map)) {
        if let Some(left) = budget.checked_sub(image.tiling.cost()) {
            budget = left;
            images.push(image);
        }
    }
    Ok(images)
}
