//! What tracing gives. The `mapchain` crate publishes these types as they are.

use std::fmt;

/// The value of a pixel, exact for every type of sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PixelValue {
    /// Of a band of integers, or the number of an ink. The colour of an RGB picture is `0xRRGGBB`.
    Integer(i128),
    /// Of a band of floating-point numbers. It is never NaN.
    Real(f64),
}

impl PixelValue {
    /// The value, rounded if it is a large 64-bit integer.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Real(value) => value,
        }
    }
}

impl fmt::Display for PixelValue {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(out),
            Self::Real(value) => value.fmt(out),
        }
    }
}

/// One traced feature. Polygons and centre lines have a `value`, and isolines and bands a `level`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contour {
    /// In map coordinates, and of the type that the `Mode` names. Shells run counter-clockwise, and holes clockwise.
    pub geometry: geo::Geometry,
    /// The value of its pixels.
    pub value: Option<PixelValue>,
    /// The name of that value, where the band has categories or an attribute table.
    pub name: Option<String>,
    /// The red, green and blue of that value, where the raster has a palette or is a picture.
    pub colour: Option<[u8; 3]>,
    /// The height of an isoline, or that at which a band starts.
    pub level: Option<f64>,
    /// The height at which the next band starts.
    pub level_max: Option<f64>,
    /// Whether that level is one of the index levels, if the options have such.
    pub is_index: Option<bool>,
    /// For a line of a printed ink, the mean width of its stroke in pixels.
    pub width: Option<f64>,
    /// For such a line, how many pixels of its length were carried across gaps.
    pub bridged: Option<f64>,
    /// Whether it is a stroke of lettering or of a symbol. There are none unless the options keep them.
    pub is_text: bool,
}

impl Contour {
    pub(crate) fn bare(geometry: geo::Geometry) -> Self {
        Self {
            geometry,
            value: None,
            name: None,
            colour: None,
            level: None,
            level_max: None,
            is_index: None,
            width: None,
            bridged: None,
            is_text: false,
        }
    }
}
