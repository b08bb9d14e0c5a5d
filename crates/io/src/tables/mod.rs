//! Holds GDAL's reading of the binary vector formats against our own. What it misreads is corrected, and what it passes
//! over is named.

pub(crate) mod dbase;
mod flatgeobuf;
mod sqlite;
mod uninspected;

use crate::gdal::{Dataset, with_own_cells};
use crate::{geojson, shapefile};
use mapchain_codec::error::Result;
use mapchain_format::map::Tags;
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, LayerInfo};
use mapchain_format::vector::{Features, LayerSource, VectorSource};
use std::collections::BTreeMap;
use std::path::Path;

/// Our own reading of some of a layer's columns.
trait Correction {
    /// The layer, with the types that hold its values.
    fn info(&self) -> &LayerInfo;

    /// Corrects the `features` that GDAL reads, which must be all of them, in order.
    fn apply<'a>(&'a self, features: Features<'a>) -> Result<Features<'a>>;
}

/// What there is to say of GDAL's reading of a data set.
#[derive(Default)]
pub struct Inspection {
    /// The numbers of the layers of which each cell that GDAL misreads is corrected or named.
    checked: BTreeMap<usize, Option<Box<dyn Correction>>>,
    /// What the data set holds, and its layers do not.
    unread: Vec<String>,
}

impl Inspection {
    /// `name` is what `dataset` was opened by.
    pub fn of(dataset: &Dataset, name: &Path) -> Result<Self> {
        let naming = |unread| Self { unread, ..Self::default() };
        let format = dataset.driver().name();
        let unknown = || naming(Vec::from_iter(uninspected::possible_content(&format)));
        match format.as_str() {
            shapefile::DRIVER => dbase::inspect(dataset),
            // What we cannot read may be no more than a construct that GDAL's SQLite knows and ours does not.
            "GPKG" | "SQLite" if name.is_file() => Ok(sqlite::inspect(dataset, name).unwrap_or_else(|_| unknown())),
            "FlatGeobuf" if name.is_file() => flatgeobuf::unread(dataset, name).map(naming),
            // A feature's properties are kept as text wherever GDAL's values do not say the same.
            geojson::DRIVER => Ok(Self { checked: [(0, None)].into(), ..Self::default() }),
            "OGR_VRT" => crate::text_formats::check_tables_of_vrt(dataset).map(|()| unknown()),
            _ => Ok(unknown()),
        }
    }

    /// The layers of the data set that was inspected, as they should be read.
    pub fn applied_to(self, dataset: Dataset) -> Box<dyn VectorSource> {
        Box::new(Inspected { dataset, inspection: self })
    }
}

struct Inspected {
    dataset: Dataset,
    inspection: Inspection,
}

impl VectorSource for Inspected {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        let read = || VectorSource::layers(&self.dataset);
        if self.inspection.checked.is_empty() {
            return read();
        }
        let checked = |(number, layer)| match self.inspection.checked.get(&number) {
            Some(correction) => Box::new(CheckedLayer { layer, correction: correction.as_deref() }),
            None => layer,
        };
        Ok(with_own_cells(read)?.into_iter().enumerate().map(checked).collect())
    }

    fn tags(&self) -> Vec<Tags> {
        self.dataset.tags()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        self.dataset.domains()
    }

    fn unread(&self) -> Vec<String> {
        self.inspection.unread.clone()
    }
}

struct CheckedLayer<'a> {
    layer: Box<dyn LayerSource + 'a>,
    correction: Option<&'a dyn Correction>,
}

impl LayerSource for CheckedLayer<'_> {
    fn info(&self) -> &LayerInfo {
        self.correction.map_or(self.layer.info(), Correction::info)
    }

    fn features(&self, straighten: bool) -> Features<'_> {
        let mut features = self.layer.features(straighten);
        let features = Box::new(std::iter::from_fn(move || with_own_cells(|| features.next())));
        let Some(correction) = self.correction else { return features };
        correction.apply(features).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
    }

    fn known_count(&self) -> Option<u64> {
        self.layer.known_count()
    }

    fn declared_encoding(&self) -> TextEncoding {
        self.layer.declared_encoding()
    }
}
