//! `info --picture`: the map, with each block's method and cost drawn over it.

mod maps;
mod sheet;

use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::container::Container;
use mapchain_format::content::Content;
use mapchain_format::raster::RasterReader;
use mapchain_io::staging::{Destination, Staging};
use std::path::Path;

pub fn draw(container: &Container, input: &Path, destination: &Destination) -> Result<()> {
    let staging = Staging::new(destination, &[input.to_owned()])?;
    let sheet = match Content::of(container)? {
        Content::Raster(part) => maps::of_raster(&RasterReader::new(&part)?),
        Content::Layers => maps::of_layers(container),
        Content::Tiles(reader) => maps::of_tiles(&reader),
        _ => Err(Error::input("holds files byte for byte, so there are no blocks to draw")),
    };
    std::fs::write(staging.path(), sheet.in_file(input)?.into_png()?).in_file(&destination.path)?;
    staging.publish().map(drop)
}
