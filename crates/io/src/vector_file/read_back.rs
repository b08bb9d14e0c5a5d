//! Reads a vector file that has been written, and names what it does not hold.

use super::digest::LayerDigest;
use crate::gdal::{Dataset, DatasetKind, ThreadOption, missing_tags, quietly};
use crate::open::verbatim_options;
use crate::shapefile;
use crate::tables::Inspection;
use mapchain_codec::error::Result;
use mapchain_format::map::{Tags, shown};
use mapchain_format::vector::{Features, VectorSource};
use std::collections::BTreeMap;
use std::path::Path;

/// What a file should hold.
pub struct Written<'a> {
    pub format: &'a str,
    pub tags: &'a [Tags],
    pub layers: &'a [LayerDigest],
}

impl Written<'_> {
    /// What the file does not hold, for each layer and then for the whole. `None` if GDAL cannot read it.
    pub fn lost_in(&self, path: &Path) -> Option<(Vec<Vec<String>>, Vec<String>)> {
        // GDAL's messages are about reading the copy, which the user did not ask for.
        quietly(|| {
            // GDAL would take the names for a row, if all fields are text.
            let _headers = [c"OGR_XLSX_HEADERS", c"OGR_ODS_HEADERS"].map(|key| ThreadOption::set(key, c"FORCE"));
            let copy = self.open(path).ok()??;
            let tags = missing_tags(self.tags, &copy.tags()).iter().map(|tag| format!("the tag {tag}")).collect();
            Some((self.lost_from_layers(&*copy).ok()?, tags))
        })
    }

    fn open(&self, path: &Path) -> Result<Option<Box<dyn VectorSource>>> {
        let mut options = verbatim_options(self.format);
        if self.format == "SQLite" && self.layers.iter().any(|layer| layer.info.geometry_fields.is_empty()) {
            options.push("LIST_ALL_TABLES=YES".into());
        }
        let is_shapefile = self.format == shapefile::DRIVER;
        // Whatever the name says, a layer with geometries has a .shp file, and one without has not.
        let candidates = [path.with_extension("shp"), path.with_extension("dbf")];
        let main = candidates.iter().find(|file| is_shapefile && !path.is_dir() && file.is_file());
        let path = main.map_or(path, |main| main);
        let Some(dataset) = Dataset::open(path, DatasetKind::Vectors, &options)? else { return Ok(None) };
        let inspection = if is_shapefile { Inspection::of(&dataset, path)? } else { Inspection::default() };
        Ok(Some(inspection.applied_to(dataset)))
    }

    fn lost_from_layers(&self, copy: &dyn VectorSource) -> Result<Vec<Vec<String>>> {
        let copies = copy.layers()?;
        let mut readers: BTreeMap<usize, Features> = BTreeMap::new();
        let mut lost = Vec::new();
        for (number, expected) in self.layers.iter().enumerate() {
            let by_name = copies.iter().position(|layer| layer.info().name == expected.info.name);
            let by_position = (number < copies.len() && expected.features > 0).then_some(number);
            let Some(place) = by_name.or(by_position) else {
                let is_lost = expected.features > 0 || copies.len() > 1;
                lost.push(Vec::from_iter(is_lost.then(|| format!("the layer {}", shown(&expected.info.name)))));
                continue;
            };
            // Several layers may have gone into one, each after the other.
            let is_followed = self.layers[number + 1..].iter().any(|later| later.info.name == expected.info.name);
            let count = if is_followed { expected.features as usize } else { usize::MAX };
            let mut found = LayerDigest::new(copies[place].info().clone(), expected.ids_matter());
            for feature in readers.entry(place).or_insert_with(|| copies[place].features(false)).take(count) {
                found.add(&feature?);
            }
            if !is_followed {
                readers.remove(&place);
            }
            lost.push(expected.lost_in(&found));
        }
        Ok(lost)
    }
}
