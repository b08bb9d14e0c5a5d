//! `mapchain trace`.

use super::console::{Console, as_text};
use super::{Done, values, wrong_usage};
use clap::{ArgGroup, Args, value_parser};
use mapchain::Connectivity;
use mapchain::trace::{Levels, Mode, Selection, TraceOptions, TraceOutput, trace_to_file};
use mapchain::wording::counted;
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    group(ArgGroup::new("surface").args(["interval", "levels"]).conflicts_with_all(["lines", "separation", "min_area", "connectivity"])),
    group(ArgGroup::new("separation").args(["value", "color", "colors"])),
)]
pub struct Trace {
    /// Any raster, or a .mapc file
    input: PathBuf,
    /// The vector file to write, in the format of its extension
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Isolines at every multiple of N, with the field `level`
    #[arg(long, value_name = "N", value_parser = values::positive)]
    interval: Option<f64>,
    /// Shift the levels of --interval by B
    #[arg(long, value_name = "B", value_parser = values::finite, requires = "interval", conflicts_with = "levels")]
    base: Option<f64>,
    /// Isolines at these levels
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', value_parser = values::finite, allow_hyphen_values = true)]
    levels: Vec<f64>,
    /// Filled bands between the levels, with the fields `level` and `level_max`
    #[arg(long, requires = "surface")]
    bands: bool,
    /// The centre lines of drawn strokes
    #[arg(long)]
    lines: bool,
    /// The band to trace, from 1 [default: the first, or the colour of an RGB picture]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    band: Option<u32>,
    /// Treat this value as nodata, in place of the one that the raster declares
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// Only the pixels of these values
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', value_parser = values::number_as_typed, allow_hyphen_values = true)]
    value: Vec<String>,
    /// Only one ink or tint of a scanned map, by its rough colour or by a name such as brown, blue or black
    #[arg(long, value_name = "RRGGBB|NAME", value_parser = values::ink)]
    color: Option<Selection>,
    /// Take the pixels within this distance in RGB of --color, in place of its ink; or within this of --value
    #[arg(long, value_name = "T", value_parser = values::not_negative, requires = "separation", conflicts_with = "colors")]
    tolerance: Option<f64>,
    /// Find this many inks, and give each pixel the nearest
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=254))]
    colors: Option<u8>,
    /// Clear specks and pinholes of fewer pixels than this [default: 64 on a tint, 16 after bridging, 4 with
    /// --color or --colors, else 0]
    #[arg(long, value_name = "PIXELS", value_parser = value_parser!(u16).range(..=256), requires = "separation")]
    despeckle: Option<u16>,
    /// Join the ends of strokes across gaps of this many pixels [default: 60 with --color, 4 with --tolerance too,
    /// else 0]
    #[arg(long, value_name = "PIXELS", requires = "lines")]
    bridge: Option<u8>,
    /// Write the lettering and symbols that --color leaves out of the lines to a layer of their own, OUT_text
    #[arg(long, requires_all = ["lines", "color"], conflicts_with_all = ["tolerance", "value", "colors"])]
    keep_text: bool,
    /// Also draw the trace over its source, with loose ends marked
    #[arg(long, value_name = "OUT.png")]
    preview: Option<PathBuf>,
    /// Whether pixels that share only a corner are one region [default: 4]
    #[arg(long, value_enum)]
    connectivity: Option<Connectivity>,
    /// Drop vertices while lines stay within this distance, in map units, and nothing crosses
    #[arg(long, value_name = "DISTANCE", value_parser = values::not_negative)]
    simplify: Option<f64>,
    /// Merge each smaller region into the neighbour with the longest shared border
    #[arg(long, value_name = "PIXELS")]
    min_area: Option<u64>,
    /// GDAL's name of the format, if not the extension's
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// A creation option of GDAL's for the output; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::creation_option)]
    co: Vec<String>,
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
        if let Err(error) = options.check() {
            wrong_usage(&error.to_string());
        }

        let mut output = TraceOutput::new(&self.output);
        output.format = self.format;
        output.creation_options = self.co;
        output.preview = self.preview;
        output.force = console.common.force;

        console.about(&self.input);
        let features = trace_to_file(&self.input, &output, &options, console)?;
        let object = json!({"input": as_text(&self.input), "output": as_text(&self.output), "features": features});
        console.result(object, || format!("{}: {}", self.output.display(), counted(features, "feature")));
        Ok(true)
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
