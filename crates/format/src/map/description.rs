//! What rasters and vector layers both say about themselves.

use super::Text;

pub fn shown(text: &[u8]) -> std::borrow::Cow<'_, str> {
    String::from_utf8_lossy(text)
}

/// One of GDAL's metadata domains: `KEY=value` lines, or one XML or JSON document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags {
    pub domain: Text,
    pub lines: Vec<Text>,
}

/// A coordinate reference system.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Crs {
    pub wkt: Text,
    /// For each axis of the data, the axis of the system that it stands for, from 1.
    pub axes: Vec<i32>,
    pub epoch: Option<f64>,
}
