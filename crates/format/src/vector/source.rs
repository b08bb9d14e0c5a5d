//! Where features come from, and where they go.

use crate::map::Tags;
use crate::map::geometry::Bounds;
use crate::map::origin::TextEncoding;
use crate::map::vector::{Domain, Feature, LayerInfo};
use mapchain_codec::error::Result;

pub type Features<'a> = Box<dyn Iterator<Item = Result<Feature>> + 'a>;

/// A data set of layers.
pub trait VectorSource {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>>;
    fn tags(&self) -> Vec<Tags>;
    fn domains(&self) -> Result<Vec<Domain>>;

    /// Names what the data set holds, and its layers do not.
    fn unread(&self) -> Vec<String> {
        Vec::new()
    }
}

pub trait LayerSource {
    fn info(&self) -> &LayerInfo;

    /// The features from the first on. With `straighten`, arcs become lines.
    fn features(&self, straighten: bool) -> Features<'_>;

    /// The number of features, if the source tells it without reading them.
    fn known_count(&self) -> Option<u64>;

    /// What the source claims about its text, if anything.
    fn declared_encoding(&self) -> TextEncoding;

    /// Read from the features, since the extent in a file's header is often stale.
    fn bounds(&self) -> Result<Bounds> {
        let mut bounds = Bounds::EMPTY;
        for feature in self.features(true) {
            bounds = feature?.geometries.iter().map(Bounds::of).fold(bounds, Bounds::union);
        }
        Ok(bounds)
    }
}

/// How one layer is to be written.
#[derive(Default)]
pub struct LayerCreation {
    /// Layer creation options, besides the user's.
    pub options: Vec<String>,
    /// Whether the format is asked to keep the features' ids.
    pub keeps_ids: bool,
    /// Whether it is a loss for the features to be numbered anew.
    pub ids_matter: bool,
    /// Whether rings already run the way that the format wants, or should stay as they are if not.
    pub keeps_rings: bool,
}

pub trait FeatureSink {
    /// Describes the whole data set. Returns the names of the domains that the format did not take.
    fn describe(&mut self, tags: &[Tags], domains: &[Domain]) -> Vec<String>;

    fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()>;

    /// Adds a feature to the layer that was begun last.
    fn write(&mut self, feature: &Feature) -> Result<()>;

    /// Completes the output, and names what it knows that it does not hold.
    fn finish(self: Box<Self>) -> Result<Vec<String>>;
}
