//! What to trace, and how. The `mapchain` crate publishes these types as they are.

use crate::levels::Levels;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, Result};
use std::fmt::Display;

/// Inks are numbered in a byte, which must also tell pixels without data.
const MAX_INKS: usize = 254;
/// The rows that are held grow with this.
const MAX_DESPECKLE: usize = 256;
/// The time for each loose end grows with the square of this.
const MAX_BRIDGE: usize = 32;

const DEFAULT_COLOUR_TOLERANCE: f64 = 40.0;
const DEFAULT_COLOUR_DESPECKLE: usize = 4;
const DEFAULT_COLOUR_BRIDGE: usize = 4;
const DEFAULT_MENDED_DESPECKLE: usize = 16;

/// The kind of contours to trace.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Mode {
    /// Each region of equal value, along the edges of its pixels: a `Polygon`, or with 8-connectivity a `MultiPolygon`.
    #[default]
    Polygons,
    /// Lines of equal height, interpolated between the centres of cells: each a `LineString`. A cell exactly at a level
    /// counts as above it. With the raster's first row on top, the higher ground is on a line's right.
    Isolines(Levels),
    /// The area from each level up to the next: each a `MultiPolygon`.
    Bands(Levels),
    /// The centre lines of drawn strokes, split at their junctions: each a `LineString`. Unless a value or a colour is
    /// selected, every value but the commonest is an ink.
    CentreLines,
}

/// Which pixels count, and which count as alike, for polygons and centre lines.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Selection {
    /// All pixels that have data, each with its own value.
    #[default]
    All,
    /// Only the pixels of one value, which [`Selection::value`] takes.
    #[non_exhaustive]
    Value(String),
    /// Only the pixels near this red, green and blue. They get the value 1.
    Colour([u8; 3]),
    /// Finds up to this many inks, from 1 to 254, and gives each pixel the nearest. Its value is the ink's number, with
    /// 0 for the most used.
    Inks(usize),
}

impl Selection {
    /// Only the pixels of this value: a number of any type, or its text. It is read as the band's own type, so no digit
    /// of a 64-bit integer is lost.
    pub fn value(value: impl Display) -> Self {
        Self::Value(value.to_string())
    }
}

/// Choices for tracing. Start from the default and set the fields that you need. Tracing fails if one is out of range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceOptions {
    /// The kind of contours. The default is polygons.
    pub mode: Mode,
    /// The band to trace, counted from 0. The default is the first, or the colour of an RGB picture.
    pub band: Option<usize>,
    /// The value of the pixels that have no data, in place of the one that the raster declares.
    pub nodata: Option<f64>,
    /// Which pixels count. Isolines and bands take all.
    pub selection: Selection,
    /// How far a pixel may lie from the selected colour, as a distance in RGB (40 by default), or from the selected
    /// value (0 by default).
    pub tolerance: Option<f64>,
    /// With a selection, clears specks and pinholes of fewer pixels than this, which is at most 256. The default is 16
    /// after bridging, 4 with a colour or inks, and else 0.
    pub despeckle: Option<usize>,
    /// For centre lines, joins the ends of strokes across gaps of up to this many pixels, which is at most 32. The
    /// default is 4 with a colour, and else 0.
    pub bridge: Option<usize>,
    /// For polygons, whether pixels that share only a corner are one region. By default they are not.
    pub connectivity: Connectivity,
    /// Drops vertices while lines stay within this distance, in map units. Shared borders stay shared, and nothing
    /// crosses or vanishes.
    pub simplify: Option<f64>,
    /// Merges each region of fewer pixels into the neighbour with the longest shared border. Not for isolines and bands.
    pub min_area: Option<u64>,
}

impl Default for TraceOptions {
    fn default() -> Self {
        Self::new(Mode::default())
    }
}

fn require(holds: bool, complaint: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(complaint.to_string())) }
}

impl TraceOptions {
    /// The defaults for a kind of contours.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            band: None,
            nodata: None,
            selection: Selection::All,
            tolerance: None,
            despeckle: None,
            bridge: None,
            connectivity: Connectivity::Four,
            simplify: None,
            min_area: None,
        }
    }

    /// Fails if the options are wrong for any raster.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if let Mode::Bands(levels) = &self.mode {
            require(levels.has_bands(), "bands need at least two levels")?;
        }
        if self.is_surface() {
            require(self.selection == Selection::All, "isolines and bands take no selection")?;
            require(self.min_area.is_none(), "isolines and bands take no min_area")?;
        }
        match &self.selection {
            Selection::Value(text) => {
                let is_number = text.parse().is_ok_and(|value: f64| !value.is_nan());
                require(is_number, format_args!("the selected value must be a number, not {text:?}"))?;
            }
            Selection::Inks(count) => {
                let is_in_range = (1..=MAX_INKS).contains(count);
                require(is_in_range, format_args!("the number of inks must be from 1 to {MAX_INKS}, not {count}"))?;
            }
            Selection::All | Selection::Colour(_) => {}
        }
        for (name, distance) in [("tolerance", self.tolerance), ("simplify", self.simplify)] {
            let distance = distance.unwrap_or(0.0);
            let is_distance = distance.is_finite() && distance >= 0.0;
            require(is_distance, format_args!("{name} must be finite and not negative, not {distance}"))?;
        }
        for (name, pixels, max) in [("despeckle", self.despeckle, MAX_DESPECKLE), ("bridge", self.bridge, MAX_BRIDGE)] {
            let pixels = pixels.unwrap_or(0);
            require(pixels <= max, format_args!("{name} must be at most {max} pixels, not {pixels}"))?;
        }
        Ok(())
    }

    /// Whether the pixels are read as heights.
    #[doc(hidden)]
    pub fn is_surface(&self) -> bool {
        matches!(self.mode, Mode::Isolines(_) | Mode::Bands(_))
    }

    pub(crate) fn selects_by_colour(&self) -> bool {
        matches!(self.selection, Selection::Colour(_) | Selection::Inks(_))
    }

    pub(crate) fn tolerance_or_default(&self) -> f64 {
        self.tolerance.unwrap_or(if self.selects_by_colour() { DEFAULT_COLOUR_TOLERANCE } else { 0.0 })
    }

    /// The longest gap in a stroke that is bridged, if strokes are mended at all.
    pub(crate) fn max_gap(&self) -> Option<usize> {
        if self.mode != Mode::CentreLines {
            return None;
        }
        let is_scan = matches!(self.selection, Selection::Colour(_));
        let max_gap = self.bridge.unwrap_or(if is_scan { DEFAULT_COLOUR_BRIDGE } else { 0 });
        (max_gap > 0).then_some(max_gap)
    }

    pub(crate) fn despeckle_or_default(&self) -> usize {
        match self.despeckle {
            Some(pixels) => pixels,
            None if self.max_gap().is_some() => DEFAULT_MENDED_DESPECKLE,
            None if self.selects_by_colour() => DEFAULT_COLOUR_DESPECKLE,
            None => 0,
        }
    }
}
