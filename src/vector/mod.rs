//! Layers of features.
//!
//! ```
//! use geo::{Point, Rect};
//! use mapchain::Options;
//! use mapchain::vector::{Feature, FieldType, LayerInfo, LayerWriter, Layers, Value};
//!
//! let info = LayerInfo::new("peaks")?.with_field("name", FieldType::Text)?;
//! let peak = |name: &str, x, y| Feature::new(&info).with_value("name", name)?.with_geometry(Point::new(x, y));
//! let mut writer = LayerWriter::new(Vec::new(), &Options::default())?;
//! writer.write_layer(&info, [peak("Eiger", 8.005, 46.578), peak("Etna", 14.995, 37.755)])?;
//! let file = writer.finish()?;
//!
//! let layer = Layers::from_storage(file)?.layer(0)?;
//! let found = layer.features_in(Rect::new((5.0, 45.0), (10.0, 48.0))).collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(found.len(), 1);
//! assert_eq!(found[0].value("name"), Some(Value::from("Eiger")));
//! # Ok::<(), mapchain::Error>(())
//! ```

mod feature;
mod geometry;
mod reader;
mod schema;
mod value;
mod writer;

pub use feature::Feature;
pub use geometry::Geometry;
pub use reader::{Features, Layer, Layers};
pub use schema::{FieldType, GeometryType, LayerInfo};
pub use value::{DateTime, Value};
pub use writer::LayerWriter;

#[cfg(feature = "gdal")]
pub(crate) use writer::snapping_to;
