//! MapInfo's two formats. GDAL reads them, and turns some of their shapes into simpler ones without a word.

pub mod mif;
pub mod tab;

const DRIVER: &str = "MapInfo File";
const CURVES: &str = "its curves (they become lines)";
const TEXT_BOXES: &str = "the boxes of its texts (they become labelled points)";
