//! What to trace, and how. The `mapchain` crate publishes these types as they are.

use crate::levels::Levels;
use crate::scan::colour::ColourName;
use crate::scan::survey::Wanted;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::BandInfo;
use std::fmt::Display;

/// Inks are numbered in a byte, which must also tell pixels without data.
const MAX_INKS: usize = 254;
/// The rows that are held grow with this.
const MAX_DESPECKLE: usize = 256;
/// The time for each loose end grows with the square of this.
const MAX_BRIDGE: usize = 32;
/// A printed ink's lines are joined as vectors, which is cheaper.
const MAX_PRINTED_BRIDGE: usize = 255;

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
    /// Only the pixels of some values, which [`Selection::value`] and [`Selection::values`] take.
    #[non_exhaustive]
    Value(String),
    /// Only the ink of a printed sheet that is most like this red, green and blue, or with a tolerance the pixels near
    /// it. They get the value 1. If the sheet has no such ink, a warning names those that it has.
    Colour([u8; 3]),
    /// Finds up to this many inks, from 1 to 254, and gives each pixel the nearest. Its value is the ink's number, with
    /// 0 for the most used.
    Inks(usize),
    /// As `Colour`, for the inks that have this name. It takes no tolerance.
    Named(ColourName),
}

impl Selection {
    /// Only the pixels of this value: a number of any type, or its text. It is read as the band's own type, so no digit
    /// of a 64-bit integer is lost.
    pub fn value(value: impl Display) -> Self {
        Self::Value(value.to_string())
    }

    /// Only the pixels of these values, of which there may be up to 254. Each keeps its own.
    pub fn values(values: impl IntoIterator<Item = impl Display>) -> Self {
        Self::Value(Vec::from_iter(values.into_iter().map(|value| value.to_string())).join(","))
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
    /// How far a pixel may lie from a selected value (0 by default), or from the selected colour as a distance in RGB.
    /// Without one, a colour picks an ink by its hue, over any tint and in any light.
    pub tolerance: Option<f64>,
    /// With a selection, clears specks and pinholes of fewer pixels than this, which is at most 256. The default is 64
    /// on a tint, 16 after bridging, 4 with a colour or inks, and else 0. For an ink's lines it is their least length.
    pub despeckle: Option<usize>,
    /// For centre lines, joins the ends of strokes across gaps of up to this many pixels, which is at most 255 for an
    /// ink's lines and else 32. The default is 60 for those, or more if they are broad; 4 with a colour and a tolerance;
    /// and else 0.
    pub bridge: Option<usize>,
    /// For an ink's lines, also gives the strokes of its lettering and symbols, after the lines and marked as text.
    pub keep_text: bool,
    /// For polygons, whether pixels that share only a corner are one region. By default they are not.
    pub connectivity: Connectivity,
    /// Drops vertices while lines stay within this distance, in map units. Shared borders stay shared, nothing
    /// crosses or vanishes, no spike is made, and no region falls below `min_area`.
    pub simplify: Option<f64>,
    /// Merges each region of fewer pixels into the neighbour with the longest shared border. Not for isolines and bands.
    pub min_area: Option<u64>,
    /// Takes the staircase of the cells out. Shared borders stay shared, and nothing crosses. An isoline moves by at
    /// most half a cell, and a polygon keeps its area.
    pub smooth: bool,
    /// Gives one contour for each value or level: a `MultiPolygon` or a `MultiLineString`.
    pub dissolve: bool,
    /// Drops the isolines and centre lines that are shorter than this, in map units.
    pub min_length: Option<f64>,
    /// With levels at an interval, marks every so many of them as index levels, counting from the base.
    pub index: Option<u32>,
    /// Applies the band's scale and offset to heights, and to the values that contours are given.
    pub unscale: bool,
    /// Multiplies the heights by this, after any scale and offset and before they meet the levels.
    pub z_factor: Option<f64>,
    /// Carries isolines and bands from the centres of the outermost cells to the edge of the raster.
    pub to_edge: bool,
}

/// From a stored value to the one that is meant.
#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    scale: f64,
    offset: f64,
    factor: f64,
}

impl Scaling {
    #[inline]
    pub fn apply(self, stored: f64) -> f64 {
        (stored * self.scale + self.offset) * self.factor
    }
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
            keep_text: false,
            connectivity: Connectivity::Four,
            simplify: None,
            min_area: None,
            smooth: false,
            dissolve: false,
            min_length: None,
            index: None,
            unscale: false,
            z_factor: None,
            to_edge: false,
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
        } else {
            require(self.z_factor.is_none() && !self.to_edge, "--z-factor and --to-edge are for isolines and bands")?;
        }
        require(self.min_length.is_none() || !self.gives_polygons(), "--min-length is for isolines and centre lines")?;
        require(self.z_factor.is_none_or(f64::is_normal), "--z-factor must be a finite number other than 0")?;
        if let Some(every) = self.index {
            require(self.levels().and_then(Levels::interval).is_some(), "index levels need an interval")?;
            require(every > 0, "index must be at least 1")?;
        }
        match &self.selection {
            Selection::Value(list) => {
                for text in list.split(',') {
                    let is_number = text.parse().is_ok_and(|value: f64| !value.is_nan());
                    require(is_number, format_args!("the selected value must be a number, not {text:?}"))?;
                }
                let count = list.split(',').count();
                require(count <= MAX_INKS, format_args!("at most {MAX_INKS} values can be selected, not {count}"))?;
            }
            Selection::Named(name) => {
                require(self.tolerance.is_none(), format_args!("a tolerance needs a colour as RRGGBB, not {name}"))?;
            }
            Selection::Inks(count) => {
                let is_in_range = (1..=MAX_INKS).contains(count);
                require(is_in_range, format_args!("the number of inks must be from 1 to {MAX_INKS}, not {count}"))?;
            }
            Selection::All | Selection::Colour(_) => {}
        }
        for (name, distance) in
            [("tolerance", self.tolerance), ("simplify", self.simplify), ("--min-length", self.min_length)]
        {
            let distance = distance.unwrap_or(0.0);
            let is_distance = distance.is_finite() && distance >= 0.0;
            require(is_distance, format_args!("{name} must be finite and not negative, not {distance}"))?;
        }
        let is_text_known = !self.keep_text || self.traces_printed_lines();
        require(is_text_known, "text can be kept only from the centre lines of a colour, without a tolerance")?;
        let max_bridge = if self.traces_printed_lines() { MAX_PRINTED_BRIDGE } else { MAX_BRIDGE };
        for (name, pixels, max) in [("despeckle", self.despeckle, MAX_DESPECKLE), ("bridge", self.bridge, max_bridge)] {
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

    pub(crate) fn levels(&self) -> Option<&Levels> {
        match &self.mode {
            Mode::Isolines(levels) | Mode::Bands(levels) => Some(levels),
            Mode::Polygons | Mode::CentreLines => None,
        }
    }

    pub(crate) fn gives_polygons(&self) -> bool {
        matches!(self.mode, Mode::Polygons | Mode::Bands(_))
    }

    /// `None` if stored values stay as they are.
    pub(crate) fn scaling(&self, band: &BandInfo) -> Option<Scaling> {
        let scale = band.scale.filter(|_| self.unscale).unwrap_or(1.0);
        let offset = band.offset.filter(|_| self.unscale).unwrap_or(0.0);
        let factor = self.z_factor.unwrap_or(1.0);
        ([scale, offset, factor] != [1.0, 0.0, 1.0]).then_some(Scaling { scale, offset, factor })
    }

    pub(crate) fn selects_by_colour(&self) -> bool {
        matches!(self.selection, Selection::Colour(_) | Selection::Named(_) | Selection::Inks(_))
    }

    /// The ink of a printed sheet that is asked for, if one is.
    pub(crate) fn wanted_ink(&self) -> Option<Wanted> {
        match self.selection {
            Selection::Colour(colour) if self.tolerance.is_none() => Some(Wanted::Colour(colour)),
            Selection::Named(name) => Some(Wanted::Name(name)),
            _ => None,
        }
    }

    pub(crate) fn traces_printed_lines(&self) -> bool {
        self.mode == Mode::CentreLines && self.wanted_ink().is_some()
    }

    pub(crate) fn tolerance_or_default(&self) -> f64 {
        self.tolerance.unwrap_or(0.0)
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
