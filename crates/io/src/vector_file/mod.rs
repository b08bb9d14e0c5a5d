//! A vector file being written, in any format. Where the format may alter things, it is read back to name them.

mod digest;

use crate::gdal::{Dataset, DatasetKind, Driver, VectorTarget, missing_tags, take_warnings};
use crate::geojson::{self, GeoJsonWriter, NATIVE_DOMAIN, is_plain_collection};
use crate::open::verbatim_options;
use crate::shapefile;
use digest::LayerDigest;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::vector::{Domain, Feature, LayerInfo};
use mapchain_format::map::{Tags, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::path::{Path, PathBuf};

/// The formats whose files hold one layer. Some of them take more as a folder of files.
const SINGLE_LAYER_FORMATS: [&str; 5] = [geojson::DRIVER, "GeoJSONSeq", "FlatGeobuf", "CSV", shapefile::DRIVER];
/// The phrases by which GDAL says that a value was not written whole. Its warnings have no codes that tell this.
const GDAL_LOSS_PHRASES: [&str; 2] = ["not successfully", "truncated"];

pub struct VectorFile {
    path: PathBuf,
    /// GDAL's name of the format.
    pub format: String,
    sink: Box<dyn FeatureSink>,
    /// What the file should hold. The features are left out if the format is trusted.
    layers: Vec<LayerDigest>,
    tags: Vec<Tags>,
    /// Whether the format is known to hold what it is given.
    is_trusted: bool,
    /// Whether the format is given the members of a GeoJSON collection that GDAL has no place for.
    takes_native_data: bool,
    lost: Vec<String>,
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
        let is_own_writer = format == geojson::DRIVER && options.is_empty();
        let sink: Box<dyn FeatureSink> = if is_own_writer {
            Box::new(GeoJsonWriter::create(path)?)
        } else if trusts(&format)
            && options.is_empty()
            && let Some(writer) = crate::text_formats::writer(&format, path)?
        {
            writer
        } else {
            Box::new(VectorTarget::create(path, driver, options)?)
        };
        let is_trusted = trusts(&format) && options.is_empty();
        Ok(Self {
            path: path.to_owned(),
            format,
            sink,
            layers: Vec::new(),
            tags: Vec::new(),
            is_trusted,
            takes_native_data: is_trusted || is_own_writer,
            lost: Vec::new(),
        })
    }

    pub fn describe(&mut self, tags: &[Tags], domains: &[Domain]) {
        let refused = self.sink.describe(tags, domains);
        self.lost.extend(refused.iter().map(|name| format!("the domain {name}")));
        self.tags = tags.to_vec();
    }

    pub fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        let holds_one_layer = SINGLE_LAYER_FORMATS.contains(&self.format.as_str()) && self.path.extension().is_some();
        if holds_one_layer && !self.layers.is_empty() {
            return Err(Error::input(format!("can hold only one layer as {}", self.format))
                .remedy("choose one with --layer, or write a GeoPackage"));
        }
        let given = if self.takes_native_data { info.clone() } else { without_native_data(info) };
        self.sink.begin_layer(&given, creation)?;
        let expected = if is_plain_collection(info) { without_native_data(info) } else { info.clone() };
        self.layers.push(LayerDigest::new(expected, creation.ids_matter));
        Ok(())
    }

    pub fn write(&mut self, feature: &Feature) -> Result<()> {
        if let Some(layer) = self.layers.last_mut() {
            if !self.is_trusted {
                layer.add(feature);
            } else if self.format == shapefile::DRIVER {
                note_rounded_fields(&layer.info, feature, &mut self.lost);
            }
        }
        self.sink.write(feature)
    }

    /// Names what the file does not hold as it was given.
    pub fn finish(self) -> Result<Vec<String>> {
        let mut lost = self.lost;
        lost.extend(self.sink.finish()?);
        if self.is_trusted {
            // What GDAL grumbled about, it has written all the same, unless it says that it has not.
            let tells_of_loss = |warning: &String| GDAL_LOSS_PHRASES.iter().any(|phrase| warning.contains(phrase));
            lost.extend(take_warnings().into_iter().filter(tells_of_loss));
            return Ok(lost);
        }
        let options = verbatim_options(&self.format);
        if let Ok(Some(copy)) = Dataset::open(&self.path, DatasetKind::Vectors, &options) {
            lost.extend(missing_tags(&self.tags, &copy.tags()).iter().map(|tag| format!("the tag {tag}")));
            lost.extend(lost_from_layers(&self.layers, &copy)?);
            // They are about reading the copy, which the user did not ask for.
            take_warnings();
        } else if self.layers.iter().any(|layer| layer.features > 0) {
            lost.push("anything that GDAL can read back, so it could not be checked".into());
        }
        Ok(lost)
    }
}

fn without_native_data(info: &LayerInfo) -> LayerInfo {
    let mut info = info.clone();
    info.tags.retain(|tags| tags.domain != NATIVE_DOMAIN);
    info
}

fn note_rounded_fields(info: &LayerInfo, feature: &Feature, lost: &mut Vec<String>) {
    for (field, value) in info.fields.iter().zip(&feature.values) {
        if shapefile::rounds(field, value) {
            let what = format!("all digits of the field {}", shown(&field.name));
            if !lost.contains(&what) {
                lost.push(what);
            }
        }
    }
}

/// Reads `copy` through, and names what it does not hold of the `written` layers.
fn lost_from_layers(written: &[LayerDigest], copy: &Dataset) -> Result<Vec<String>> {
    let copies = copy.layers()?;
    let mut lost = Vec::new();
    for (number, expected) in written.iter().enumerate() {
        let name = shown(&expected.info.name);
        let by_name = copies.iter().find(|layer| layer.info.name == expected.info.name);
        let Some(layer) = by_name.or(copies.get(number)) else {
            lost.push(format!("the layer {name}"));
            continue;
        };
        let mut found = LayerDigest::new(layer.info.clone(), expected.ids_matter());
        for feature in layer.features(false) {
            found.add(&feature?);
        }
        for what in expected.lost_in(&found) {
            lost.push(if written.len() > 1 { format!("{what} in layer {name}") } else { what });
        }
    }
    Ok(lost)
}
