//! `mapchain trace`.

use super::console::{Console, as_text};
use super::{Done, JSON_WITH_STREAM, values, wrong_usage};
use clap::{ArgGroup, Args, value_parser};
use mapchain::raster::Window;
use mapchain::trace::{Levels, Mode, Selection, Terrain, TraceInput, TraceOptions, TraceOutput};
use mapchain::wording::counted;
use mapchain::{Connectivity, is_standard_output};
use serde_json::json;
use std::path::PathBuf;

const INPUT: &str = "Input";
pub const HEIGHTS: &str = "Isolines and bands";
const REGIONS: &str = "Polygons";
const SCANS: &str = "Inks and centre lines";
pub const SHAPE: &str = "Generalising";
const OUTPUT: &str = "Output";

const EXAMPLES: &str = "\
Examples:
  Land cover as polygons, without specks
    mapchain trace classes.tif --min-area 20 -o regions.gpkg
  Isolines across several sheets of a DEM, for CAD
    mapchain trace north.tif south.tif --interval 10 -o contours.dxf
  Elevation tiles to vector tiles
    mapchain trace terrain.pmtiles --terrain rgb --interval 20 -o contours.pmtiles
  A part of a raster as GeoJSON in degrees, to another program
    mapchain trace dem.tif --window 0 0 500 500 --levels 100,200 --crs EPSG:4326 -o - | jq .
  The brown lines of a scanned sheet
    mapchain trace sheet.jpg --color brown --lines -o elevation.gpkg";

#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = EXAMPLES,
    group(ArgGroup::new("surface").args(["interval", "levels"]).conflicts_with_all(["lines", "separation", "min_area", "connectivity"])),
    group(ArgGroup::new("separation").args(["value", "color", "colors"])),
)]
pub struct Trace {
    /// Any raster, tile folder, MBTiles, PMTiles or .mapc file; several on one grid are traced as one
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// The file to write, in the format of its extension: any of GDAL's for vectors, .mapc, .mbtiles or .pmtiles; `-`
    /// is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// The band to trace, from 1 [default: the first, or the colour of an RGB picture]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), help_heading = INPUT)]
    band: Option<u32>,
    /// Treat this value as nodata, in place of the one that the raster declares
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = INPUT)]
    nodata: Option<f64>,
    /// Only this rectangle, in pixels
    #[arg(long, num_args = 4, value_names = ["X", "Y", "W", "H"], action = clap::ArgAction::Set, help_heading = INPUT)]
    window: Option<Vec<usize>>,
    /// Only the cells in this box, in the raster's coordinates, or for tiles in degrees
    #[arg(long, num_args = 4, value_names = ["MINX", "MINY", "MAXX", "MAXY"], value_parser = values::finite, action = clap::ArgAction::Set, conflicts_with = "window", help_heading = INPUT)]
    bbox: Option<Vec<f64>>,
    /// The zoom level of a tile set [default: its highest]
    #[arg(long, value_name = "Z", help_heading = INPUT)]
    zoom: Option<u8>,
    /// Read red, green and blue as heights
    #[arg(long, value_enum, value_name = "ENCODING", conflicts_with_all = ["band", "color", "colors"], help_heading = INPUT)]
    terrain: Option<Terrain>,

    /// Isolines at every multiple of N, with the field `level`
    #[arg(long, value_name = "N", value_parser = values::positive, help_heading = HEIGHTS)]
    interval: Option<f64>,
    /// Shift the levels of --interval by B
    #[arg(long, value_name = "B", value_parser = values::finite, requires = "interval", conflicts_with = "levels", help_heading = HEIGHTS)]
    base: Option<f64>,
    /// Isolines at these levels
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', value_parser = values::finite, allow_hyphen_values = true, help_heading = HEIGHTS)]
    levels: Vec<f64>,
    /// Filled bands between the levels, with the fields `level` and `level_max`
    #[arg(long, requires = "surface", help_heading = HEIGHTS)]
    bands: bool,

    /// Whether pixels that share only a corner are one region [default: 4]
    #[arg(long, value_enum, help_heading = REGIONS)]
    connectivity: Option<Connectivity>,
    /// Merge each smaller region into the neighbour with the longest shared border
    #[arg(long, value_name = "PIXELS", help_heading = REGIONS)]
    min_area: Option<u64>,

    /// The centre lines of drawn strokes
    #[arg(long, help_heading = SCANS)]
    lines: bool,
    /// Only the pixels of these values
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', value_parser = values::number_as_typed, allow_hyphen_values = true, help_heading = SCANS)]
    value: Vec<String>,
    /// Only one ink or tint of a scanned map, by its rough colour or by a name such as brown, blue or black
    #[arg(long, value_name = "RRGGBB|NAME", value_parser = values::ink, help_heading = SCANS)]
    color: Option<Selection>,
    /// Take the pixels within this distance in RGB of --color, in place of its ink; or within this of --value
    #[arg(long, value_name = "T", value_parser = values::not_negative, requires = "separation", conflicts_with = "colors", help_heading = SCANS)]
    tolerance: Option<f64>,
    /// Find this many inks, and give each pixel the nearest
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=254), help_heading = SCANS)]
    colors: Option<u8>,
    /// Clear specks and pinholes of fewer pixels than this [default: 64 on a tint, 16 after bridging, 4 with
    /// --color or --colors, else 0]
    #[arg(long, value_name = "PIXELS", value_parser = value_parser!(u16).range(..=256), requires = "separation", help_heading = SCANS)]
    despeckle: Option<u16>,
    /// Join the ends of strokes across gaps of this many pixels [default: 60 with --color, 4 with --tolerance too,
    /// else 0]
    #[arg(long, value_name = "PIXELS", requires = "lines", help_heading = SCANS)]
    bridge: Option<u8>,
    /// Write the lettering and symbols that --color leaves out of the lines to a layer of their own, OUT_text
    #[arg(long, requires_all = ["lines", "color"], conflicts_with_all = ["tolerance", "value", "colors"], help_heading = SCANS)]
    keep_text: bool,

    /// Drop vertices while lines stay within this distance, in map units, and nothing crosses
    #[arg(long, value_name = "DISTANCE", value_parser = values::not_negative, help_heading = SHAPE)]
    simplify: Option<f64>,
    #[command(flatten)]
    finish: super::trace_finish::Finish,

    /// Reproject to this coordinate system: a code such as EPSG:4326, WKT or a PROJ string
    #[arg(long, value_name = "CRS", help_heading = OUTPUT)]
    crs: Option<String>,
    /// Write the level as Z, as DXF gets it anyway
    #[arg(long = "3d", requires = "surface", help_heading = OUTPUT)]
    level_as_z: bool,
    /// GDAL's name of the format, or PMTiles or mapc, if not the extension's [default for `-`: GeoJSON]
    #[arg(long, value_name = "NAME", help_heading = OUTPUT)]
    format: Option<String>,
    /// A creation option of GDAL's for the output, or MINZOOM or MAXZOOM for tiles; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::creation_option, help_heading = OUTPUT)]
    co: Vec<String>,
    /// Also draw the trace over its source, with loose ends marked
    #[arg(long, value_name = "OUT.png", help_heading = OUTPUT)]
    preview: Option<PathBuf>,
}

impl Trace {
    pub fn run(self, console: &Console) -> Done {
        let mut options = TraceOptions::new(self.mode());
        options.band = self.band.map(|band| band as usize - 1);
        options.nodata = self.nodata;
        options.selection = self.selection();
        options.tolerance = self.tolerance;
        options.despeckle = self.despeckle.map(usize::from);
        options.bridge = self.bridge.map(usize::from);
        options.keep_text = self.keep_text;
        options.connectivity = self.connectivity.unwrap_or(Connectivity::Four);
        options.simplify = self.simplify;
        options.min_area = self.min_area;
        self.finish.apply(&mut options);
        if let Err(error) = options.check() {
            wrong_usage(&error.to_string());
        }

        let input = self.input();
        let is_stream = is_standard_output(&self.output);
        if is_stream && console.common.json {
            wrong_usage(JSON_WITH_STREAM);
        }
        let mut output = TraceOutput::new(&self.output);
        output.format = self.format;
        output.creation_options = self.co;
        output.crs = self.crs;
        output.level_as_z = self.level_as_z;
        output.preview = self.preview;
        output.force = console.common.force;

        console.about(&self.input[0]);
        let features = input.trace_to_file(&output, &options, console)?;
        if is_stream {
            return Ok(true);
        }
        let inputs: Vec<_> = self.input.iter().map(|path| as_text(path)).collect();
        let object =
            json!({"input": inputs[0], "inputs": inputs, "output": as_text(&self.output), "features": features});
        console.result(object, || format!("{}: {}", self.output.display(), counted(features, "feature")));
        Ok(true)
    }

    fn input(&self) -> TraceInput {
        let mut input = TraceInput::mosaic(&self.input);
        input.zoom = self.zoom;
        input.terrain = self.terrain;
        input.window = self.window.as_ref().map(|numbers| Window::new(numbers[0], numbers[1], numbers[2], numbers[3]));
        input.bbox = self.bbox.as_deref().and_then(|edges| edges.try_into().ok());
        if input.bbox.is_some_and(|[west, south, east, north]| west >= east || south >= north) {
            wrong_usage("--bbox takes the least x and y, then the greatest");
        }
        input
    }

    fn mode(&self) -> Mode {
        let levels = match self.interval {
            Some(interval) => Levels::every(interval, self.base.unwrap_or(0.0)),
            None if !self.levels.is_empty() => Levels::listed(&self.levels),
            None if self.lines => return Mode::CentreLines,
            None => return Mode::Polygons,
        };
        match levels {
            Err(error) => wrong_usage(&error.to_string()),
            Ok(levels) if !self.bands => Mode::Isolines(levels),
            Ok(levels) if levels.has_bands() => Mode::Bands(levels),
            Ok(_) => wrong_usage("--bands needs at least two levels"),
        }
    }

    fn selection(&self) -> Selection {
        match (&self.value[..], &self.color, self.colors) {
            ([_, ..], ..) => Selection::values(&self.value),
            (_, Some(ink), _) => ink.clone(),
            (.., Some(count)) => Selection::Inks(count.into()),
            _ => Selection::All,
        }
    }
}
