//! GDAL's layers, with other types for some of their fields.

use crate::gdal::{Dataset, Layer};
use mapchain_codec::error::Result;
use mapchain_format::map::Tags;
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, LayerInfo};
use mapchain_format::vector::{Features, LayerSource, VectorSource};

/// Turns a feature of the layer that GDAL has `read` into one of the layer that is `wanted`.
pub type Adjust = fn(feature: &mut Feature, read: &LayerInfo, wanted: &LayerInfo);

pub struct Adjusted {
    /// Each data set, with what each of its layers is to be.
    pub datasets: Vec<(Dataset, Vec<LayerInfo>)>,
    pub adjust: Adjust,
}

impl VectorSource for Adjusted {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        let mut layers = Vec::new();
        for (dataset, wanted) in &self.datasets {
            for (layer, wanted) in dataset.layers()?.into_iter().zip(wanted) {
                layers.push(Box::new(AdjustedLayer { layer, wanted, adjust: self.adjust }) as _);
            }
        }
        Ok(layers)
    }

    fn tags(&self) -> Vec<Tags> {
        self.datasets.first().map(|(dataset, _)| dataset.tags()).unwrap_or_default()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Ok(Vec::new())
    }
}

struct AdjustedLayer<'a> {
    layer: Layer<'a>,
    wanted: &'a LayerInfo,
    adjust: Adjust,
}

impl LayerSource for AdjustedLayer<'_> {
    fn info(&self) -> &LayerInfo {
        self.wanted
    }

    fn features(&self, straighten: bool) -> Features<'_> {
        Box::new(self.layer.features(straighten).map(|feature| {
            let mut feature = feature?;
            (self.adjust)(&mut feature, &self.layer.info, self.wanted);
            Ok(feature)
        }))
    }

    fn known_count(&self) -> Option<u64> {
        self.layer.known_count()
    }

    fn declared_encoding(&self) -> TextEncoding {
        self.layer.declared_encoding()
    }
}
