//! `mapchain decode`.

use super::console::{Console, as_text, grouped};
use super::{Done, values, wrong_usage};
use crate::error::InFile;
use crate::map::geometry::Bounds;
use crate::map::raster::Window;
use crate::map::tiles::{Address, Scheme};
use crate::pipeline::decode::{Decoding, decode, decode_tile};
use crate::pipeline::staging::Staging;
use clap::Args;
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Decode {
    #[arg(value_name = "IN.mapc")]
    input: PathBuf,
    /// The file to write, in the format of its extension; for tiles, no extension means a folder
    ///
    /// By default a raster becomes a GeoTIFF, and anything else what it was, beside the input. With --tile, `-` is
    /// standard output.
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// GDAL's name of the format, or MBTiles, PMTiles or folder
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// Only this rectangle of a raster, in pixels
    #[arg(long, num_args = 4, value_names = ["X", "Y", "W", "H"], action = clap::ArgAction::Set)]
    window: Option<Vec<usize>>,
    /// Only this tile, with rows counted from the north
    #[arg(long, value_name = "Z/X/Y", value_parser = values::tile, conflicts_with_all = ["window", "bbox", "format", "co", "scheme"])]
    tile: Option<Address>,
    /// Only this layer, or this tile table of a GeoPackage
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Only the features whose bounding box meets this one, in the layer's coordinates
    #[arg(long, num_args = 4, value_names = ["MINX", "MINY", "MAXX", "MAXY"], value_parser = values::finite, allow_negative_numbers = true, action = clap::ArgAction::Set, conflicts_with = "window")]
    bbox: Option<Vec<f64>>,
    /// A creation option of GDAL's for the output; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::creation_option)]
    co: Vec<String>,
    /// Which way a tile folder's rows are to count [default: as they did, or else xyz]
    #[arg(long, value_enum)]
    scheme: Option<Scheme>,
}

impl Decode {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        let is_piped = self.output.as_deref() == Some(Path::new("-"));
        let (output, bytes) = if let Some(address) = self.tile {
            let (usual, tile) = decode_tile(&self.input, address, self.layer.as_deref(), console)?;
            if is_piped {
                console.write(&tile);
                return Ok(true);
            }
            let output = self.output.unwrap_or(usual);
            let staging = Staging::new(&console.destination(&output), std::slice::from_ref(&self.input))?;
            std::fs::write(staging.path(), tile).in_file(&output)?;
            (output, staging.publish()?)
        } else {
            let bounds = self.bbox.and_then(|edges| edges.try_into().ok()).map(Bounds);
            if is_piped || bounds.is_some_and(Bounds::is_empty) {
                wrong_usage(if is_piped {
                    "only a single tile can go to standard output"
                } else {
                    "--bbox takes the least x and y, then the greatest"
                });
            }
            let window = self.window.map(|numbers| Window {
                x: numbers[0],
                y: numbers[1],
                width: numbers[2],
                height: numbers[3],
            });
            let decoding = Decoding {
                format: self.format,
                window,
                layer: self.layer,
                bounds,
                options: self.co,
                scheme: self.scheme,
                skip_overviews: false,
            };
            decode(&self.input, self.output.as_deref(), console.common.force, &decoding, console)?
        };
        let object = json!({"input": as_text(&self.input), "output": as_text(&output), "output_bytes": bytes});
        console.result(object, || format!("{}: {} bytes", output.display(), grouped(bytes)));
        Ok(true)
    }
}
