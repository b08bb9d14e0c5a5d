//! The records that rasters and layers share.

use super::record::record;
use crate::map::{Crs, Tags, Text};

record! {
    struct TagsRecord for Tags {
        domain: Text,
        lines: Vec<Text>,
    }
}

record! {
    struct CrsRecord for Crs {
        wkt: Text,
        axes: Vec<i32>,
        epoch: Option<f64>,
    }
}
