//! What rasters and vector layers both say about themselves.

use super::Text;
use std::borrow::Cow;

/// Stored text as it can be printed: bytes that are not UTF-8 become U+FFFD.
pub fn shown(text: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(text)
}

/// One of GDAL's metadata domains: `KEY=value` lines, or one XML or JSON document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags {
    /// Empty for the default domain.
    pub domain: Text,
    /// The lines, or the one document.
    pub lines: Vec<Text>,
}

/// A coordinate reference system.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Crs {
    /// Its definition, as well-known text.
    pub wkt: Text,
    /// For each axis of the data, the axis of the system that it stands for, from 1.
    pub axes: Vec<i32>,
    /// For a dynamic system, the year in which the coordinates hold.
    pub epoch: Option<f64>,
}
