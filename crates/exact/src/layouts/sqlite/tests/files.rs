//! Databases for the tests, written by GDAL.

use super::super::Sqlite;
use crate::layout::{LayerSet, NamedFile, Plan, Subject};
use crate::scratch::MemoryScratch;
use crate::trial::checked_plan;
use mapchain_codec::Effort;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::{Geometry, GeometryType};
use mapchain_format::map::vector::{DateTime, Feature, Field, FieldKind, GeometryField, LayerInfo, Value};
use mapchain_format::vector::{FeatureSink, Features, LayerCreation};
use mapchain_io::gdal::{Dataset, DatasetKind, Driver, VectorTarget};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone)]
pub struct Layer {
    pub info: LayerInfo,
    pub features: Vec<Result<Feature>>,
}

/// A database, and its layers as GDAL reads them.
#[derive(Clone)]
pub struct Sample {
    pub bytes: Vec<u8>,
    pub layers: Vec<Layer>,
}

impl LayerSet for Sample {
    fn count(&self) -> usize {
        self.layers.len()
    }

    fn info(&self, layer: usize) -> &LayerInfo {
        &self.layers[layer].info
    }

    fn features(&self, layer: usize) -> Features<'_> {
        Box::new(self.layers[layer].features.iter().cloned())
    }
}

/// In bytes, before the streams are compressed.
#[derive(Debug)]
pub struct Cost {
    /// The coded bits and the binary stream.
    pub corrections: u64,
    pub text: u64,
    pub remainder: u64,
    pub members: usize,
}

impl Sample {
    pub fn written(driver: &str, options: &[&str], layers: &[Layer]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(format!("map.{}", driver.to_lowercase()));
        let options: Vec<String> = options.iter().map(|&option| option.into()).collect();
        let mut target = Box::new(VectorTarget::create(&path, Driver::named(driver).unwrap(), &options).unwrap());
        for layer in layers {
            target.begin_layer(&layer.info, &LayerCreation { keeps_ids: true, ..LayerCreation::default() }).unwrap();
            for feature in &layer.features {
                target.write(feature.as_ref().unwrap()).unwrap();
            }
        }
        target.finish().unwrap();
        Self::read(&path)
    }

    /// A copy by SQLite's VACUUM, after some PRAGMA statements.
    pub fn vacuumed(&self, pragmas: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [path, copy] = ["map.gpkg", "copy.gpkg"].map(|name| folder.path().join(name));
        std::fs::write(&path, &self.bytes).unwrap();
        let statements = format!("PRELUDE_STATEMENTS={pragmas} VACUUM INTO '{}';", copy.display());
        Dataset::open(&path, DatasetKind::Vectors, &[statements]).unwrap();
        Self::read(&copy)
    }

    fn read(path: &Path) -> Self {
        let dataset = Dataset::open(path, DatasetKind::Vectors, &[]).unwrap().unwrap();
        let read = |layer: &mapchain_io::gdal::Layer| Layer {
            info: layer.info.clone(),
            features: layer.features(false).collect(),
        };
        Self { bytes: std::fs::read(path).unwrap(), layers: dataset.layers().unwrap().iter().map(read).collect() }
    }

    /// Calls `then` if the layout takes the sample, after checking that it comes back.
    pub fn with_plan<T>(&self, then: impl FnOnce(&Subject, &Plan) -> T) -> Option<T> {
        let files = [NamedFile { name: b"map".to_vec(), bytes: Arc::new(self.bytes.clone()) }];
        let subject = Subject {
            files: &files,
            raster: None,
            layers: Some(self),
            scratch: &MemoryScratch,
            effort: Effort::Default,
        };
        checked_plan(&Sqlite, &subject).map(|plan| then(&subject, &plan))
    }

    pub fn cost(&self) -> Option<Cost> {
        self.with_plan(|_, plan| {
            let size = |stream: usize| plan.recipe[stream].size().unwrap();
            Cost {
                corrections: size(0) + size(3),
                text: size(1) + size(2),
                remainder: self.bytes.len() as u64 - plan.files[0].covered.bytes(),
                members: plan.members.len(),
            }
        })
    }

    pub fn fail_at(&mut self, layer: usize, feature: usize) {
        self.layers[layer].features[feature] = Err(Error::input("cannot be read"));
    }
}

/// Features of every kind of field, whose geometries are of the given WKB types in turn. 0 gives none.
pub fn random_layer(name: &str, count: usize, types: &[u32]) -> Layer {
    use FieldKind::{Binary, Date, DateTime, Integer, Integer64, Real, Text};
    let mut random = fastrand::Rng::with_seed(count as u64);
    let kinds = [Integer, Integer64, Real, Text, Binary, Date, DateTime];
    let field = |kind: FieldKind| Field { name: format!("a {kind:?}").into_bytes(), kind, ..Field::default() };
    let kind = if let [only] = *types { only } else { 0 };
    let info = LayerInfo {
        name: name.into(),
        id_column: b"fid".to_vec(),
        fields: kinds.map(field).to_vec(),
        geometry_fields: vec![GeometryField { name: b"geom".to_vec(), kind, ..GeometryField::default() }],
        tags: Vec::new(),
    };
    let feature = |place: usize| {
        let mut values = kinds.map(|kind| random_value(&mut random, kind)).to_vec();
        values.resize(info.columns(), Value::Unset);
        let geometries = vec![random_geometry(&mut random, GeometryType(types[place % types.len()]))];
        // With gaps, as deleted rows leave them.
        Ok(Feature { id: (1 + place + place / 100) as i64, values, geometries })
    };
    Layer { features: (0..count).map(feature).collect(), info }
}

fn random_value(random: &mut fastrand::Rng, kind: FieldKind) -> Value {
    let length = random.usize(..12);
    match kind {
        _ if length == 0 => Value::Null,
        FieldKind::Integer => Value::Integer(random.i64(-2..300)),
        FieldKind::Integer64 => Value::Integer(random.i64(..) >> random.u32(..64)),
        FieldKind::Real => Value::Real((f64::from(random.i32(-99..99)) / 4.0).to_bits()),
        FieldKind::Date | FieldKind::DateTime => {
            let parts = [random.u8(1..=12), random.u8(1..=28), random.u8(..24), random.u8(..60)];
            let second = f32::from(random.u8(..240)) / 4.0;
            Value::Bytes(DateTime { year: random.i16(1900..2100), parts, second, zone: 100 }.to_bytes())
        }
        _ => Value::Bytes((0..length).map(|_| random.alphabetic() as u8).collect()),
    }
}

fn random_geometry(random: &mut fastrand::Rng, kind: GeometryType) -> Geometry {
    let mut geometry = Geometry::default();
    let centre = [random.f64() * 20.0 - 10.0, random.f64() * 10.0 + 45.0, 100.0, 0.0];
    // Now and then one that overflows its page.
    let length = if random.u8(..50) == 0 { random.usize(300..900) } else { random.usize(3..9) };
    let mut points = |count: usize| {
        let mut points = vec![[0.0; 4]; count];
        for (point, &axis) in (0..count).flat_map(|point| kind.axes().iter().map(move |axis| (point, axis))) {
            points[point][axis] = centre[axis] + random.f64() / 10.0;
        }
        points
    };
    match kind.base() {
        GeometryType::RING => {}
        GeometryType::POINT => geometry.add_path(kind, points(1)),
        GeometryType::LINE => geometry.add_path(kind, points(length)),
        _ => {
            let axes = kind.0 - kind.base();
            let ring = points(length);
            if kind.base() == GeometryType::MULTI_POLYGON {
                geometry.open(kind.0, 1);
            }
            geometry.open(axes + GeometryType::POLYGON, 1);
            geometry.add_path(GeometryType(axes), ring.iter().chain(&ring[..1]).copied());
        }
    }
    geometry
}
