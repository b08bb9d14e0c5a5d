//! `info --picture`: the map, with each block's method and cost drawn over it.

mod layers;
mod raster;
mod sheet;
mod tiles;

use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::container::{Container, Part};
use mapchain_format::content::Content;
use mapchain_format::raster::{RasterReader, stacks_of};
use mapchain_io::staging::{Destination, Staging};
use std::path::Path;

pub fn draw(container: &Container, input: &Path, destination: &Destination) -> Result<()> {
    let staging = Staging::new(destination, &[input.to_owned()])?;
    let sheet = match Content::as_map(container)? {
        Content::Raster(part) => raster::draw(&RasterReader::new(&part)?),
        Content::Layers => layers::draw(container),
        Content::Tiles(reader) => tiles::draw(&reader),
        _ => Err(Error::input("holds files byte for byte, so there are no blocks to draw")),
    };
    std::fs::write(staging.path(), sheet.in_file(input)?.into_png()?).in_file(&destination.path)?;
    staging.publish().map(drop)
}

fn block_bytes(part: &Part, block: usize) -> Result<u64> {
    Ok(part.entry(block)?.section.frame.stored_length())
}

fn first_method(stacks: &[u8]) -> Result<&'static str> {
    Ok(stacks_of(stacks)?.first().map_or("verbatim", |stored| stored.coding.method()))
}
