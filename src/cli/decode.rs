//! `mapchain decode`.

use super::console::{Console, as_text, grouped};
use super::{Done, JSON_WITH_STREAM, values, wrong_usage};
use clap::Args;
use mapchain::raster::Window;
use mapchain::tiles::{Scheme, TileId};
use mapchain::{DecodeOptions, decode_file, is_standard_output, read_tile};
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
pub struct Decode {
    #[arg(value_name = "IN.mapc")]
    input: PathBuf,
    /// The file to write, in the format of its extension; for tiles, no extension means a folder
    ///
    /// By default a raster becomes a GeoTIFF, and anything else what it was, beside the input. `-` is standard
    /// output, where layers become GeoJSON unless --format names another.
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// GDAL's name of the format, or MBTiles, PMTiles or folder
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// Only this rectangle of a raster, in pixels
    #[arg(long, num_args = 4, value_names = ["X", "Y", "W", "H"], action = clap::ArgAction::Set)]
    window: Option<Vec<usize>>,
    /// Leave out a raster's overviews
    #[arg(long)]
    no_overviews: bool,
    /// Only this tile, with rows counted from the north
    #[arg(long, value_name = "Z/X/Y", value_parser = values::tile, conflicts_with_all = ["window", "bbox", "crs", "format", "co", "scheme"])]
    tile: Option<TileId>,
    /// Only this layer, or this tile table of a GeoPackage
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Only the features whose bounding box meets this one, in the layer's coordinates
    #[arg(long, num_args = 4, value_names = ["MINX", "MINY", "MAXX", "MAXY"], value_parser = values::finite, allow_negative_numbers = true, action = clap::ArgAction::Set, conflicts_with = "window")]
    bbox: Option<Vec<f64>>,
    /// Reproject layers to this coordinate system: a code such as EPSG:4326, WKT or a PROJ string
    #[arg(long, value_name = "CRS", conflicts_with = "window")]
    crs: Option<String>,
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
        let is_stream = self.output.as_deref().is_some_and(is_standard_output);
        if let Some(id) = self.tile
            && is_stream
        {
            console.write(&read_tile(&self.input, id, self.layer.as_deref(), console)?);
            return Ok(true);
        }
        if is_stream && console.common.json {
            wrong_usage(JSON_WITH_STREAM);
        }
        let mut options = DecodeOptions::default();
        options.format = self.format;
        options.window = self.window.map(|numbers| Window::new(numbers[0], numbers[1], numbers[2], numbers[3]));
        options.skip_overviews = self.no_overviews;
        options.layer = self.layer;
        options.bbox = self.bbox.and_then(|edges| edges.try_into().ok());
        options.crs = self.crs;
        options.tile = self.tile;
        options.creation_options = self.co;
        options.scheme = self.scheme;
        options.force = console.common.force;
        if options.bbox.is_some_and(|[west, south, east, north]| west > east || south > north) {
            wrong_usage("--bbox takes the least x and y, then the greatest");
        }
        let done = decode_file(&self.input, self.output.as_deref(), &options, console)?;
        if is_stream {
            return Ok(true);
        }
        let object = json!({"input": as_text(&self.input), "output": as_text(&done.path), "output_bytes": done.bytes});
        console.result(object, || format!("{}: {} bytes", done.path.display(), grouped(done.bytes)));
        Ok(true)
    }
}
