//! The options of `mapchain trace` that make contours fit for a map.

use super::trace::{HEIGHTS, SHAPE};
use super::values;
use clap::{Args, value_parser};
use mapchain::trace::TraceOptions;

#[derive(Args)]
pub struct Finish {
    /// Mark every Nth multiple of --interval in the field `index`
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), requires = "interval", conflicts_with = "levels", help_heading = HEIGHTS)]
    index: Option<u32>,
    /// Multiply the heights by F first: 3.28084 gives feet from metres
    #[arg(long, value_name = "F", value_parser = values::finite, requires = "surface", help_heading = HEIGHTS)]
    z_factor: Option<f64>,
    /// Apply the band's scale and offset
    #[arg(long, help_heading = HEIGHTS)]
    unscale: bool,
    /// Carry lines and bands from the outermost cell centres to the raster's edge
    #[arg(long, requires = "surface", help_heading = HEIGHTS)]
    to_edge: bool,
    /// Take the staircase of the cells out; nothing crosses, and shared borders stay shared
    #[arg(long, help_heading = SHAPE)]
    smooth: bool,
    /// Write one feature for each value or level
    #[arg(long, help_heading = SHAPE)]
    dissolve: bool,
    /// Drop the lines that are shorter than this, in map units
    #[arg(long, value_name = "DISTANCE", value_parser = values::not_negative, help_heading = SHAPE)]
    min_length: Option<f64>,
}

impl Finish {
    pub fn apply(&self, options: &mut TraceOptions) {
        options.index = self.index;
        options.z_factor = self.z_factor;
        options.unscale = self.unscale;
        options.to_edge = self.to_edge;
        options.smooth = self.smooth;
        options.dissolve = self.dissolve;
        options.min_length = self.min_length;
    }
}
