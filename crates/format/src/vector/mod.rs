//! Layer parts, and the traits by which features come and go.

mod reader;
mod snapping;
mod source;
mod writer;

pub use reader::LayerReader;
pub use snapping::{Snap, Snapping};
pub use source::{FeatureSink, Features, LayerCreation, LayerSource, VectorSource};
pub use writer::{WrittenLayer, write_layer};
