//! A vector file being written, in any format. Each layer is fitted to the format, and where that may still alter
//! things, the file is read back to name them.

mod digest;
mod fitting;
mod names;
mod profile;
mod read_back;
mod rfc_7946;
mod shapes;
mod stale;

pub use shapes::Shapes;
pub(crate) use stale::stale_files;

use crate::gdal::{DatasetKind, Driver, VectorTarget, with_warnings};
use crate::geojson::{self, GeoJsonWriter, NATIVE_DOMAIN, is_plain_collection};
use crate::shapefile;
use crate::tables::dbase::restore_columns;
use digest::LayerDigest;
use fitting::{Demands, Fitting};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, Field, LayerInfo};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use names::Names;
use profile::Profile;
use read_back::Written;
use std::path::{Path, PathBuf};

/// What no file's name may have, on one system or another.
const UNSAFE_IN_FILE_NAMES: &[u8] = b"<>:\"/\\?*";
/// GDAL refuses a GeoPackage table whose name begins with one of these signs or words.
const UNSAFE_FIRST_SIGNS: &[u8] = b"`~!@#$%^&*()+-={}|[]\\:\";'<>?,./";
const RESERVED_PREFIXES: [&[u8]; 2] = [b"gpkg", b"sqlite_"];

/// What is known of where a layer comes from.
#[derive(Default)]
pub struct LayerOrigin {
    /// Whether that is the format of the output.
    pub is_own_format: bool,
    /// Its geometries, if [`VectorFile::needs_shapes`] and the type that it declares does not tell them.
    pub shapes: Option<Shapes>,
    /// For a Shapefile whose text is to keep its bytes, the marks of their encoding.
    pub encoding_marks: Option<TextEncoding>,
}

/// A layer that has been begun.
struct OpenLayer {
    /// As it was given.
    name: Text,
    fitting: Fitting,
    /// For a Shapefile that gets them back after GDAL has written it.
    original: Option<(Vec<Field>, TextEncoding)>,
}

pub struct VectorFile {
    path: PathBuf,
    /// GDAL's name of the format.
    pub format: String,
    sink: Box<dyn FeatureSink>,
    profile: Profile,
    layers: Vec<OpenLayer>,
    layer_names: Names,
    /// What the file should hold of each layer.
    digests: Vec<LayerDigest>,
    tags: Vec<Tags>,
    /// Whether the format is known to hold what it is given.
    is_trusted: bool,
    /// Whether the format is given the members of a GeoJSON collection that GDAL has no place for.
    takes_native_data: bool,
    /// What the creation option RFC7946 says, if it is given.
    wants_rfc_7946: Option<bool>,
    /// The first thing that GDAL has warned of. Whatever it says, the file is then read back.
    warning: Option<String>,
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
        let (wants_rfc_7946, options) = rfc_7946_choice(&format, options);
        let options = &options[..];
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
            profile: Profile::of(driver),
            layers: Vec::new(),
            layer_names: Names::new(true, usize::MAX),
            digests: Vec::new(),
            tags: Vec::new(),
            is_trusted,
            takes_native_data: is_trusted || is_own_writer,
            wants_rfc_7946,
            warning: None,
            lost: Vec::new(),
        })
    }

    pub fn describe(&mut self, tags: &[Tags], domains: &[Domain]) {
        let refused = self.sink.describe(tags, domains);
        self.lost.extend(refused.iter().map(|name| format!("the domain {name}")));
        self.tags = tags.to_vec();
    }

    /// Whether the format has to be told beforehand which kinds of geometry a layer has.
    pub fn needs_shapes(&self) -> bool {
        self.profile.has_typed_layers()
    }

    pub fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation, origin: LayerOrigin) -> Result<()> {
        self.check_room_for_layer()?;
        let demands = Demands {
            profile: self.profile,
            is_own_format: origin.is_own_format,
            restores_columns: origin.encoding_marks.is_some(),
            follows_rfc_7946: self.profile.is_geojson() && self.wants_rfc_7946.unwrap_or(!origin.is_own_format),
            names_crs: self.format == geojson::DRIVER && self.wants_rfc_7946 != Some(true),
        };
        // What we correct in reading these two may need fitting even to the format that it came from.
        let is_as_read = origin.is_own_format && self.is_trusted && !self.profile.is(&[shapefile::DRIVER, "GPKG"]);
        let mut fitting = if is_as_read { Fitting::none(info) } else { Fitting::new(info, origin.shapes, demands)? };
        if !self.profile.is(&[profile::GPX, profile::DXF, profile::DGN]) {
            self.fit_layer_name(&mut fitting);
        }

        let fitted = &fitting.info;
        let has_place =
            !(self.profile.needs_geometries() && !origin.is_own_format && fitted.geometry_fields.is_empty());
        if has_place {
            let given = if self.takes_native_data { fitted.clone() } else { without_native_data(fitted) };
            noting(&mut self.warning, || self.sink.begin_layer(&given, creation))?;
        }
        let mut expected = if is_plain_collection(fitted) { without_native_data(fitted) } else { fitted.clone() };
        if demands.follows_rfc_7946 {
            // GDAL reads WGS 84 back as another system if there are heights.
            expected.geometry_fields.iter_mut().for_each(|field| field.crs = None);
        }
        self.digests.push(LayerDigest::new(expected, creation.ids_matter));
        let original = origin.encoding_marks.map(|marks| (info.fields.clone(), marks));
        self.layers.push(OpenLayer { name: info.name.clone(), fitting, original });
        Ok(())
    }

    fn check_room_for_layer(&self) -> Result<()> {
        if self.layers.is_empty() || !takes_one_layer(&self.path, self.profile.driver) {
            return Ok(());
        }
        let takes_folder = self.profile.has_file_for_each_layer();
        let folder = if takes_folder { format!("name a folder with --format '{}', ", self.format) } else { "".into() };
        Err(Error::input(format!("can hold only one layer as {}", self.format))
            .remedy(format!("choose one with --layer, {folder}or write a GeoPackage")))
    }

    fn fit_layer_name(&mut self, fitting: &mut Fitting) {
        let mut name = fitting.info.name.clone();
        if self.profile.has_file_for_each_layer() {
            name.iter_mut().filter(|byte| UNSAFE_IN_FILE_NAMES.contains(byte)).for_each(|byte| *byte = b'_');
        } else if self.profile.is(&["GPKG", "SQLite"]) {
            let is_reserved = RESERVED_PREFIXES.iter().any(|prefix| name.to_ascii_lowercase().starts_with(prefix));
            if is_reserved || self.format == "GPKG" && name.first().is_none_or(|sign| UNSAFE_FIRST_SIGNS.contains(sign))
            {
                name.insert(0, b'_');
            }
        }
        let name = self.layer_names.nearest(&name);
        let names_file = self.profile.has_file_for_each_layer() && self.path.extension().is_some();
        if name != fitting.info.name && !names_file {
            fitting.lost.add(&format!("the layer's name (now {})", shown(&name)));
        }
        fitting.info.name = name;
    }

    /// Adds a feature to the layer that was begun last.
    pub fn write(&mut self, feature: Feature) -> Result<()> {
        let layer = self.layers.last_mut().expect("a layer has been begun");
        let digest = self.digests.last_mut().expect("each layer has a digest");
        let may_round = self.is_trusted && self.format == shapefile::DRIVER;
        let write = |feature: &Feature| {
            digest.add(feature);
            if may_round {
                note_rounded_fields(&digest.info, feature, &mut self.lost);
            }
            self.sink.write(feature)
        };
        noting(&mut self.warning, || layer.fitting.apply(feature, write))
    }

    /// Names what the file does not hold as it was given.
    pub fn finish(mut self) -> Result<Vec<String>> {
        let mut lost = self.lost;
        lost.extend(noting(&mut self.warning, || self.sink.finish())?);
        let mut lost_from_layers = Vec::new();
        if !self.is_trusted || self.warning.is_some() {
            let written = Written { format: &self.format, tags: &self.tags, layers: &self.digests };
            if let Some((from_layers, from_whole)) = written.lost_in(&self.path) {
                lost_from_layers = from_layers;
                lost.extend(from_whole);
            } else if self.digests.iter().any(|layer| layer.features > 0) {
                let warning = self.warning.map(|warning| format!(" (GDAL: {warning})")).unwrap_or_default();
                lost.push(format!("anything that GDAL can read back, so it could not be checked{warning}"));
            }
        }
        lost_from_layers.resize(self.layers.len(), Vec::new());
        let has_several = self.layers.len() > 1;
        // Each finding is named once, with its layers, so that those of one layer do not crowd out the others'.
        let mut findings: Vec<(String, Vec<String>)> = Vec::new();
        for (layer, found) in self.layers.into_iter().zip(lost_from_layers) {
            if let Some((fields, marks)) = &layer.original {
                let dbf = table_of(&self.path, &layer.fitting.info.name);
                restore_columns(&dbf, fields)?;
                shapefile::mark_encoding(&dbf, marks)?;
            }
            for what in layer.fitting.lost.0.into_iter().chain(found) {
                let name = shown(&layer.name).into_owned();
                match findings.iter_mut().find(|(known, _)| *known == what) {
                    Some((_, layers)) => layers.push(name),
                    None => findings.push((what, vec![name])),
                }
            }
        }
        lost.extend(findings.into_iter().map(|(what, layers)| match &layers[..] {
            _ if !has_several => what,
            [layer] => format!("{what} in layer {layer}"),
            _ => format!("{what} in layers {}", layers.join("/")),
        }));
        Ok(lost)
    }
}

/// Whether an output of this name and format has room for only one layer.
pub fn takes_one_layer(path: &Path, driver: Driver) -> bool {
    let profile = Profile::of(driver);
    let is_zipped = profile.is(&[shapefile::DRIVER]) && path.extension().is_some_and(|last| last == "zip");
    let is_folder = profile.has_file_for_each_layer() && path.extension().is_none() || is_zipped;
    profile.holds_one_layer() && !is_folder
}

/// What the option RFC7946 says, and the options that are left for GDAL. Without any, we write GeoJSON ourselves.
fn rfc_7946_choice(format: &str, options: &[String]) -> (Option<bool>, Vec<String>) {
    let is_about_it = |option: &&String| format == geojson::DRIVER && option.to_uppercase().starts_with("RFC7946=");
    let Some(option) = options.iter().find(is_about_it) else { return (None, options.to_vec()) };
    if ["=NO", "=FALSE", "=OFF", "=0"].iter().any(|no| option.to_uppercase().ends_with(no)) {
        (Some(false), options.iter().filter(|option| !is_about_it(option)).cloned().collect())
    } else {
        (Some(true), options.to_vec())
    }
}

/// Runs a call, and keeps the first warning that GDAL gives.
fn noting<T>(first: &mut Option<String>, call: impl FnOnce() -> T) -> T {
    let (value, warnings) = with_warnings(call);
    if first.is_none() {
        *first = warnings.into_iter().next();
    }
    value
}

/// The .dbf file of a layer of the Shapefile, or the folder of them, at `path`.
fn table_of(path: &Path, layer: &[u8]) -> PathBuf {
    if path.is_dir() {
        path.join(crate::os::path_of(layer)).with_added_extension("dbf")
    } else {
        path.with_extension("dbf")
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
