//! The pixels of a tile, as red, green, blue and alpha.

use crate::gdal::{Dataset, DatasetKind, GdalRaster};
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::tiles::TileFormat;
use mapchain_format::raster::RasterSource;
use std::io::{Cursor, Write};
use std::path::Path;

const MAX_SIDE: usize = 4096;
const OPAQUE: u8 = 255;

/// A square.
pub struct TilePicture {
    pub side: usize,
    pub rgba: Vec<u8>,
}

impl TilePicture {
    /// All but PNG is read by GDAL, from a file in `scratch`.
    pub fn decode(tile: &[u8], scratch: &Path) -> Result<Self> {
        match TileFormat::of(tile) {
            TileFormat::Png => Self::of_png(tile),
            TileFormat::Jpeg | TileFormat::Webp | TileFormat::Avif => Self::through_gdal(tile, scratch),
            TileFormat::Vector(_) => Err(Error::input("holds vectors already")),
            TileFormat::Unknown => Err(Error::input("is not a PNG, JPEG, WebP or AVIF picture")),
        }
    }

    fn of_png(tile: &[u8]) -> Result<Self> {
        let damaged = |error: png::DecodingError| Error::input(format!("cannot be read: {error}"));
        let mut decoder = png::Decoder::new(Cursor::new(tile));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().map_err(damaged)?;
        let (colour, depth) = reader.output_color_type();
        let side = checked_side(reader.info().width as usize, reader.info().height as usize)?;
        if depth != png::BitDepth::Eight {
            return Err(too_deep());
        }
        let mut samples = vec![0; side * side * colour.samples()];
        reader.next_frame(&mut samples).map_err(damaged)?;
        Ok(Self::of_samples(side, samples))
    }

    fn through_gdal(tile: &[u8], scratch: &Path) -> Result<Self> {
        let mut file = tempfile::NamedTempFile::new_in(scratch)?;
        file.write_all(tile)?;
        let unreadable = |error: Error| {
            let error = error.replacing(&file.path().display().to_string(), "it");
            error.reworded(ErrorKind::Input, str::to_owned)
        };
        let dataset = Dataset::open(file.path(), DatasetKind::Rasters, &[]).map_err(unreadable)?;
        let dataset = dataset.filter(|dataset| (1..=4).contains(&dataset.band_count()));
        let raster = GdalRaster::unnamed(dataset.ok_or_else(|| Error::input("is no picture that this GDAL reads"))?)?;
        let info = raster.info();
        let side = checked_side(info.width, info.height)?;
        if info.bands.iter().any(|band| band.sample != SampleType::U8) {
            return Err(too_deep());
        }
        Ok(Self::of_samples(side, raster.read(info.whole()).map_err(unreadable)?.stacks.swap_remove(0)))
    }

    /// From grey or colours, with or without alpha.
    fn of_samples(side: usize, samples: Vec<u8>) -> Self {
        fn widened<const N: usize>(samples: &[u8], widen: impl Fn([u8; N]) -> [u8; 4]) -> Vec<u8> {
            let pixels: Vec<[u8; 4]> = samples.as_chunks().0.iter().map(|&pixel| widen(pixel)).collect();
            pixels.into_flattened()
        }
        let rgba = match samples.len() / (side * side) {
            1 => widened(&samples, |[grey]| [grey, grey, grey, OPAQUE]),
            2 => widened(&samples, |[grey, alpha]| [grey, grey, grey, alpha]),
            3 => widened(&samples, |[red, green, blue]| [red, green, blue, OPAQUE]),
            _ => samples,
        };
        Self { side, rgba }
    }
}

fn checked_side(width: usize, height: usize) -> Result<usize> {
    if width == height && (1..=MAX_SIDE).contains(&width) {
        return Ok(width);
    }
    Err(Error::input(format!("has {width} × {height} pixels, and is no square of up to {MAX_SIDE} a side")))
}

fn too_deep() -> Error {
    Error::input("has more than 8 bits a sample").remedy("join the tiles with `gdalbuildvrt`, and trace that")
}
