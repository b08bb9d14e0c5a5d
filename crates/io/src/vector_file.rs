//! A vector file being written, in any format. Where the format may alter things, it is read back to name them.

use crate::gdal::{Dataset, DatasetKind, Driver, VectorTarget, layer_differences, missing_tags, take_warnings};
use crate::geojson::{GeoJsonWriter, NATIVE_DOMAIN, is_plain_collection};
use crate::shapefile;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::vector::{Domain, Feature, LayerInfo, Value};
use mapchain_format::map::{Tags, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::hash::{BuildHasher, Hash};
use std::path::{Path, PathBuf};

pub struct VectorFile {
    path: PathBuf,
    pub format: String,
    sink: Box<dyn FeatureSink>,
    layers: Vec<(LayerInfo, Digest)>,
    tags: Vec<Tags>,
    /// Whether the format is known to hold what it is given.
    trusted: bool,
    /// Whether the format is given the members of a GeoJSON collection that GDAL has no place for.
    takes_native_data: bool,
    lost: Vec<String>,
}

/// Running hashes of all that was written to a layer.
#[derive(Default)]
struct Digest {
    features: u64,
    /// `None` where ids are of no interest.
    ids: Option<u64>,
    shapes: u64,
    coordinates: u64,
    values: Vec<u64>,
    unset: Vec<u64>,
}

impl Digest {
    fn add(&mut self, feature: &Feature) {
        fn fold(hash: &mut u64, value: impl Hash) {
            *hash = foldhash::quality::FixedState::with_seed(*hash).hash_one(value);
        }
        self.features += 1;
        self.ids.iter_mut().for_each(|ids| fold(ids, feature.id));
        for geometry in feature.geometries.iter().filter(|geometry| !geometry.nodes.is_empty()) {
            geometry.nodes.iter().for_each(|node| fold(&mut self.shapes, (self.features, node.kind.0, node.count)));
            fold(&mut self.coordinates, bytemuck::cast_slice::<_, u64>(&geometry.points));
        }
        self.values.resize(feature.values.len(), 0);
        self.unset.resize(feature.values.len(), 0);
        for ((value, hash), unset) in feature.values.iter().zip(&mut self.values).zip(&mut self.unset) {
            fold(hash, if *value == Value::Unset { &Value::Null } else { value });
            *unset += u64::from(*value == Value::Unset);
        }
    }
}

impl VectorFile {
    /// `trusts` says of a format whether it holds all that it will be given.
    pub fn create(
        path: &Path,
        format: Option<&str>,
        options: &[String],
        trusts: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let driver = Driver::for_output(path, format, DatasetKind::Vectors)?;
        let format = driver.name();
        let is_own_writer = format == "GeoJSON" && options.is_empty();
        let sink: Box<dyn FeatureSink> = if is_own_writer {
            Box::new(GeoJsonWriter::create(path)?)
        } else {
            Box::new(VectorTarget::create(path, driver, options)?)
        };
        let trusted = trusts(&format) && options.is_empty();
        Ok(Self {
            path: path.to_owned(),
            format,
            sink,
            takes_native_data: trusted || is_own_writer,
            layers: Vec::new(),
            tags: Vec::new(),
            trusted,
            lost: Vec::new(),
        })
    }

    pub fn describe(&mut self, tags: &[Tags], domains: &[Domain]) {
        let refused = self.sink.describe(tags, domains);
        self.lost.extend(refused.iter().map(|name| format!("the domain {name}")));
        self.tags = tags.to_vec();
    }

    pub fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        let is_single = ["GeoJSON", "GeoJSONSeq", "FlatGeobuf", "CSV", shapefile::DRIVER].contains(&&*self.format)
            && self.path.extension().is_some();
        if is_single && !self.layers.is_empty() {
            return Err(Error::input(format!("can hold only one layer as {}", self.format))
                .remedy("choose one with --layer, or write a GeoPackage"));
        }
        let mut given = info.clone();
        given.tags.retain(|tags| tags.domain != NATIVE_DOMAIN || self.takes_native_data);
        self.sink.begin_layer(&given, creation)?;
        let mut expected = info.clone();
        expected.tags.retain(|tags| tags.domain != NATIVE_DOMAIN || !is_plain_collection(info));
        self.layers.push((expected, Digest { ids: creation.ids_matter.then_some(0), ..Digest::default() }));
        Ok(())
    }

    pub fn write(&mut self, feature: &Feature) -> Result<()> {
        self.layers.last_mut().filter(|_| !self.trusted).into_iter().for_each(|layer| layer.1.add(feature));
        if let Some((info, _)) = self.layers.last().filter(|_| self.trusted && self.format == shapefile::DRIVER) {
            let rounded =
                info.fields.iter().zip(&feature.values).filter(|(field, value)| shapefile::rounds(field, value));
            for what in rounded.map(|(field, _)| format!("all digits of the field {}", shown(&field.name))) {
                self.lost.extend((!self.lost.contains(&what)).then_some(what));
            }
        }
        self.sink.write(feature)
    }

    /// Names what the file does not hold as it was given.
    pub fn finish(mut self) -> Result<Vec<String>> {
        self.lost.extend(self.sink.finish()?);
        if self.trusted {
            // What GDAL grumbled about, it has written all the same, unless it says that it has not.
            self.lost.extend(
                take_warnings()
                    .into_iter()
                    .filter(|warning| warning.contains("not successfully") || warning.contains("truncated")),
            );
            return Ok(self.lost);
        }
        let options = match &*self.format {
            shapefile::DRIVER => vec!["ENCODING=".to_owned()],
            "GeoJSON" => vec!["NATIVE_DATA=YES".to_owned()],
            _ => Vec::new(),
        };
        let Some(copy) = Dataset::open(&self.path, DatasetKind::Vectors, &options).ok().flatten() else {
            if self.layers.iter().any(|layer| layer.1.features > 0) {
                self.lost.push("anything that GDAL can read back, so it could not be checked".into());
            }
            return Ok(self.lost);
        };
        self.lost.extend(missing_tags(&self.tags, &copy.tags()).iter().map(|tag| format!("the tag {tag}")));
        let copies = copy.layers()?;
        for (number, (info, digest)) in self.layers.iter().enumerate() {
            let place = if self.layers.len() > 1 { format!(" in layer {}", shown(&info.name)) } else { String::new() };
            let Some(layer) = copies.iter().find(|layer| layer.info.name == info.name).or(copies.get(number)) else {
                self.lost.push(format!("the layer {}", shown(&info.name)));
                continue;
            };
            let mut found = Digest { ids: digest.ids.map(|_| 0), ..Digest::default() };
            layer.features(false).try_for_each(|feature| feature.map(|feature| found.add(&feature)))?;
            self.lost
                .extend(differences((info, digest), (&layer.info, &found)).iter().map(|what| format!("{what}{place}")));
        }
        take_warnings();
        Ok(self.lost)
    }
}

fn differences((info, digest): (&LayerInfo, &Digest), (copy, found): (&LayerInfo, &Digest)) -> Vec<String> {
    if digest.features != found.features {
        return vec![format!("all features (it has {} of {})", found.features, digest.features)];
    }
    let by_position = |i: usize| (info.fields.len() == copy.fields.len()).then_some(i);
    let places: Vec<_> = info
        .fields
        .iter()
        .enumerate()
        .map(|(i, field)| copy.fields.iter().position(|other| other.name == field.name).or(by_position(i)))
        .collect();
    let extra = |n: usize| {
        let (own, other) = (info.fields.len() + n, copy.fields.len() + n);
        digest.unset.get(own).is_none_or(|&unset| unset == digest.features)
            || digest.values.get(own) == found.values.get(other)
    };
    let pairs =
        || places.iter().enumerate().filter_map(|(i, place)| Some((i, (*place)?))).filter(|_| digest.features > 0);
    let checks = [
        ("the exact types and parts of the geometries", digest.shapes == found.shapes),
        ("the exact coordinates, or their order", digest.coordinates == found.coordinates),
        ("the features' ids", digest.ids == found.ids),
        (
            "the difference between null and unset values",
            pairs().all(|(i, place)| digest.unset[i] == found.unset[place]),
        ),
        ("the features' styles", extra(0)),
        ("the features' foreign GeoJSON members", extra(1)),
    ];
    let changed = pairs().filter(|&(i, place)| {
        digest.values[i] != found.values[place] && info.fields[i].kind == copy.fields[place].kind
    });
    let mut lost: Vec<String> = checks.iter().filter(|check| !check.1).map(|check| check.0.to_owned()).collect();
    lost.extend(changed.map(|(i, _)| format!("the exact values of the field {}", shown(&info.fields[i].name))));
    lost.extend(layer_differences(info, copy, &places));
    lost
}
