//! Takes a data set of the `gdal` crate through a .mapc file in memory, and back.
//!
//!     cargo run --release --features gdal-crate --example gdal_dataset samples/terrain.tif

use mapchain::gdal::{encode_dataset, raster_to_dataset};
use mapchain::{Options, Raster, Warnings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: gdal_dataset RASTER")?;
    let file = encode_dataset(&gdal::Dataset::open(path)?, Vec::new(), &Options::default(), &Warnings::default())?;
    println!("{} bytes", file.len());

    let raster = Raster::from_bytes(file)?;
    let copy = raster_to_dataset(&raster, raster.window())?;
    let range = copy.rasterband(1)?.compute_raster_min_max(false)?;
    println!("{:?} pixels, from {} to {}", copy.raster_size(), range.min, range.max);
    Ok(())
}
