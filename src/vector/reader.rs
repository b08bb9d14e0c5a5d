//! Reading the layers of a `.mapc` file.

use super::{Feature, LayerInfo};
use crate::mapc_file::{self, FileName};
use crate::{Error, Result, Storage};
use mapchain_format::container::Container;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::origin::Origin;
use mapchain_format::map::vector as stored;
use mapchain_format::vector::LayerReader;
use mapchain_format::wording::listed;
use mapchain_io::encoding::Recoder;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The layers of an open `.mapc` file.
#[non_exhaustive]
pub struct Layers {
    layers: Vec<Layer>,
    pub(crate) origin: Origin,
    name: FileName,
}

impl fmt::Debug for Layers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(&self.layers).finish()
    }
}

impl Layers {
    /// Opens a file, reading only its descriptions and index. It fails if the file has no layer.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = FileName::of(path.as_ref());
        name.attach(Self::of(&mapc_file::open(path.as_ref())?, &name))
    }

    /// Opens a file wherever it is; a `Vec<u8>` will do.
    pub fn from_storage(storage: impl Storage + 'static) -> Result<Self> {
        Self::of(&mapc_file::open_storage(storage)?, &FileName::default())
    }

    pub(crate) fn of(container: &Container, name: &FileName) -> Result<Self> {
        let origin = Origin::read(container)?;
        let readers = LayerReader::all(container, &origin)?;
        if readers.is_empty() {
            return Err(Error::input("holds no layer"));
        }
        let layers = readers.into_iter().map(|reader| Layer::new(reader, &origin, name)).collect();
        Ok(Self { layers, origin, name: name.clone() })
    }

    /// The layers, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Layer> {
        self.layers.iter()
    }

    /// A layer, counted from 0.
    pub fn layer(&self, number: usize) -> Result<Layer> {
        self.name.attach(self.layers.get(number).cloned().ok_or_else(|| self.no_layer(number)))
    }

    /// The layer of this name.
    pub fn layer_named(&self, name: &str) -> Result<Layer> {
        let layer = self.iter().find(|layer| layer.info.name() == name);
        self.name.attach(layer.cloned().ok_or_else(|| self.no_layer(name)))
    }

    /// GDAL's name of the format that the layers came from, if they came from a file.
    pub fn source_format(&self) -> Option<&str> {
        Some(self.origin.format.as_str()).filter(|format| !format.is_empty())
    }

    fn no_layer(&self, wanted: impl fmt::Display) -> Error {
        let names: Vec<String> = self.iter().map(|layer| layer.info.name().into()).collect();
        Error::input(format!("has no layer {wanted}")).remedy(format!("its layers are {}", listed(&names)))
    }
}

/// One layer of an open file, with all its text in UTF-8. It is cheap to clone, and keeps the file open.
#[derive(Clone)]
#[non_exhaustive]
pub struct Layer {
    pub(crate) reader: Arc<LayerReader>,
    recoder: Arc<Recoder>,
    info: LayerInfo,
    name: FileName,
    tolerates_losses: bool,
}

impl fmt::Debug for Layer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Layer({}, {} features)", self.info.name(), self.feature_count())
    }
}

impl Layer {
    fn new(reader: LayerReader, origin: &Origin, name: &FileName) -> Self {
        let recoder = Recoder::new(&reader.metadata.text);
        let mut info = reader.head.info.clone();
        recoder.layer(&mut info);
        Self {
            reader: Arc::new(reader),
            recoder: Arc::new(recoder),
            info: LayerInfo::of(info, &origin.domains),
            name: name.clone(),
            tolerates_losses: false,
        }
    }

    /// Has reading pass over the features that a repair has marked as lost, and not fail.
    pub fn tolerating_losses(self) -> Self {
        Self { tolerates_losses: true, ..self }
    }

    /// Whether a repair has marked any features as lost.
    pub fn has_losses(&self) -> bool {
        self.reader.part.lost_blocks() > 0
    }

    /// The description, which a [`LayerWriter`](super::LayerWriter) takes too.
    pub fn info(&self) -> &LayerInfo {
        &self.info
    }

    /// The number of features, without any that have been lost.
    pub fn feature_count(&self) -> u64 {
        self.reader.feature_count()
    }

    /// A box around all geometries, rounded outwards to single precision; `None` if there are none.
    pub fn bounds(&self) -> Option<geo::Rect> {
        let bounds = self.reader.bounds();
        let [west, south, east, north] = bounds.0;
        (!bounds.is_empty()).then(|| geo::Rect::new((west, south), (east, north)))
    }

    /// How many of the texts read so far were not in the layer's encoding, and had stray bytes read as Latin-1. The
    /// DOS code pages need the `gdal` feature.
    pub fn misread_texts(&self) -> usize {
        self.recoder.misfits()
    }

    /// The features, in order. They are decoded a group at a time.
    pub fn features(&self) -> Features {
        Features { layer: self.clone(), filter: None, next_group: 0, decoded: Vec::new().into_iter() }
    }

    /// The features whose bounding box meets `area`. Only the groups that meet it are read.
    pub fn features_in(&self, area: geo::Rect) -> Features {
        Features { filter: Some(Bounds([area.min().x, area.min().y, area.max().x, area.max().y])), ..self.features() }
    }

    fn group(&self, number: usize, filter: Option<Bounds>) -> Result<Vec<stored::Feature>> {
        let bounds = self.reader.keys[number].bounds;
        let is_outside = filter.is_some_and(|filter| !filter.meets(bounds));
        // A lost group without bounds may have lain anywhere.
        let is_missed = self.reader.part.listed[number].is_lost() && (!is_outside || bounds.is_empty());
        if is_missed && !self.tolerates_losses {
            return Err(Error::damaged("had lost some of those features before it was repaired"));
        }
        if is_outside {
            return Ok(Vec::new());
        }
        let mut features = self.reader.features(number)?;
        if let Some(filter) = filter {
            features.retain(|feature| feature.geometries.iter().any(|geometry| filter.meets(Bounds::of(geometry))));
        }
        Ok(features)
    }
}

/// An iterator over a layer's features. After an error it goes on with the next group.
#[derive(Debug)]
#[non_exhaustive]
pub struct Features {
    layer: Layer,
    filter: Option<Bounds>,
    next_group: usize,
    decoded: std::vec::IntoIter<stored::Feature>,
}

impl Iterator for Features {
    type Item = Result<Feature>;

    fn next(&mut self) -> Option<Self::Item> {
        let layer = &self.layer;
        while self.decoded.len() == 0 && self.next_group < layer.reader.keys.len() {
            let group = layer.name.attach(layer.group(self.next_group, self.filter));
            self.next_group += 1;
            match group {
                Ok(features) => self.decoded = features.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        let mut stored = self.decoded.next()?;
        layer.recoder.feature(&mut stored, &layer.info.stored);
        Some(Ok(Feature { info: layer.info.clone(), stored }))
    }
}
