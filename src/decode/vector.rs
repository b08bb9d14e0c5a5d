//! Decodes layers to a file.

use super::Job;
use crate::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::origin::{Ids, LayerMetadata, Origin};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, GeometryField, LayerInfo};
use mapchain_format::parallel::{Footprint, fold_in_order, in_order};
use mapchain_format::vector::{LayerCreation, LayerReader};
use mapchain_format::wording::{counted, listed};
use mapchain_io::encoding::{Recoder, UTF_8};
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::has_extension;
use mapchain_io::reprojector::LayerReprojector;
use mapchain_io::shapefile;
use mapchain_io::text_formats::PointColumns;
use mapchain_io::vector_file::{LayerOrigin, Shapes, VectorFile, takes_one_layer};

const GROUP_FOOTPRINT: Footprint = Footprint { working: 96 << 20, waiting: 16 << 20 };
const GPX: &str = "GPX";

/// Returns the names of what the format does not hold.
pub fn write(job: Job) -> Result<Vec<String>> {
    let origin = Origin::read(job.container)?;
    let mut layers = chosen_layers(job, &origin)?;
    if layers.len() > 1 && origin.format != GPX && job.driver(DatasetKind::Vectors).is_ok_and(|to| to.name() == GPX) {
        layers = in_order_of_gpx(layers)?;
    }
    let takes_one = || job.driver(DatasetKind::Vectors).is_ok_and(|driver| takes_one_layer(job.path, driver));
    let left_out = if origin.format == GPX && takes_one() { keep_only_layer_of_gpx(&mut layers) } else { Vec::new() };
    if let lost @ 1.. = layers.iter().map(|layer| layer.part.lost_blocks()).sum::<usize>() {
        job.observer
            .warn_of_loss(format!("{} of features had been lost before the file was repaired", counted(lost, "group")));
    }
    let filter = job.options.bbox.map(Bounds);
    let points: Vec<_> = layers.iter().map(|layer| PointColumns::of(&layer.head.info)).collect();
    let mut groups = Vec::new();
    for (layer, reader) in layers.iter().enumerate() {
        // The groups of a table have no bounds.
        let filter = filter.filter(|_| points[layer].is_none());
        let is_wanted = |&group: &usize| filter.is_none_or(|filter| filter.meets(reader.keys[group].bounds));
        groups.extend((0..reader.keys.len()).filter(is_wanted).map(|group| (layer, group)));
    }
    job.observer.begin("decoding", groups.len() as u64);

    let decode = |(layer, group): (usize, usize)| {
        let mut features = layers[layer].features(group)?;
        if let Some(points) = &points[layer] {
            features.iter_mut().try_for_each(|feature| points.add_point(feature))?;
        }
        if let Some(filter) = filter {
            features.retain(|feature| feature.geometries.iter().any(|geometry| filter.meets(Bounds::of(geometry))));
        }
        Ok((layer, features))
    };
    let create = || Output::create(job, &origin, &layers);
    let output =
        fold_in_order(groups.into_iter().map(Ok), GROUP_FOOTPRINT, decode, create, |output, (layer, features)| {
            job.observer.advance(1);
            output.write(layer, features)
        })?;
    Ok([output.finish()?, left_out].concat())
}

/// Every GPX file has five layers, two of which repeat the points of others. Where only one has anything of its own,
/// this drops the rest, and names those that are not empty.
fn keep_only_layer_of_gpx(layers: &mut Vec<LayerReader>) -> Vec<String> {
    let is_empty = |layer: &LayerReader| layer.feature_count() == 0 && layer.part.lost_blocks() == 0;
    let is_spare = |layer: &LayerReader| is_empty(layer) || layer.head.info.name.ends_with(b"_points");
    if layers.iter().filter(|layer| !is_spare(layer)).count() != 1 {
        return Vec::new();
    }
    let dropped = layers.extract_if(.., |layer| is_spare(layer)).filter(|layer| !is_empty(layer));
    dropped.map(|layer| format!("the layer {}, which --layer gets", shown(&layer.head.info.name))).collect()
}

fn chosen_layers(job: Job, origin: &Origin) -> Result<Vec<LayerReader>> {
    let mut layers = LayerReader::all(job.container, origin)?;
    let Some(name) = &job.options.layer else { return Ok(layers) };
    let names: Vec<String> = layers.iter().map(|layer| shown(&layer.head.info.name).into_owned()).collect();
    let unknown = || Error::input(format!("has no layer {name}")).remedy(format!("its layers are {}", listed(&names)));
    Ok(vec![layers.swap_remove(names.iter().position(|known| known == name).ok_or_else(unknown)?)])
}

fn in_order_of_gpx(layers: Vec<LayerReader>) -> Result<Vec<LayerReader>> {
    let ranked = layers.into_iter().map(|layer| Ok((shapes_of(&layer)?.order_in_gpx(), layer)));
    let mut ranked = ranked.collect::<Result<Vec<_>>>()?;
    ranked.sort_by(|(a, _), (b, _)| a.cmp(b));
    Ok(ranked.into_iter().map(|(_, layer)| layer).collect())
}

/// Decodes the layer, unless the type that it declares tells them.
fn shapes_of(layer: &LayerReader) -> Result<Shapes> {
    let Some(field) = layer.head.info.geometry_fields.first() else { return Ok(Shapes::default()) };
    let mut shapes = Shapes::declared(field);
    if shapes.has_one_family() && !layer.metadata.is_mixed {
        return Ok(shapes);
    }
    shapes = Shapes::default();
    let groups = (0..layer.keys.len()).map(Ok);
    in_order(
        groups,
        GROUP_FOOTPRINT,
        |group| layer.features(group),
        |features| {
            features.iter().filter_map(|feature| feature.geometries.first()).for_each(|geometry| shapes.add(geometry));
            Ok(())
        },
    )?;
    Ok(shapes)
}

struct Output<'a> {
    job: Job<'a>,
    layers: &'a [LayerReader],
    file: VectorFile,
    /// Whether it has the format that the layers came from.
    is_own_format: bool,
    /// Whether texts keep their bytes, and do not become UTF-8.
    keeps_bytes: bool,
    /// One for each layer that has been begun.
    recoders: Vec<Recoder>,
    reprojector: LayerReprojector,
}

impl<'a> Output<'a> {
    fn create(job: Job<'a>, origin: &Origin, layers: &'a [LayerReader]) -> Result<Self> {
        let options = &job.options.creation_options;
        let implies_own = job.path.extension().is_none() && !origin.format.is_empty();
        let format = job.options.format.as_deref().or(implies_own.then_some(&origin.format));
        // A Shapefile closes the gaps that deleted rows have left, and GDAL lays multipatches out anew.
        let has_patches = |layer: &LayerReader| layer.head.info.geometry_fields.iter().any(|f| f.base_type() == 0);
        let has_gaps = layers.iter().any(|layer| layer.metadata.ids != Ids::Counted || has_patches(layer));
        let is_faithful = |format: &str| {
            format == origin.format
                && (["GPKG", "GeoJSON", "GeoJSONSeq", "CSV", "GPX"].contains(&format)
                    || format == shapefile::DRIVER && !has_gaps)
        };
        let mut file = VectorFile::create(job.path, format, options, is_faithful)?;
        file.describe(&origin.tags, &origin.domains);

        // Reprojected layers are no longer what they were.
        let is_own_format = file.format == origin.format && job.options.crs.is_none();
        let keeps_bytes = is_own_format
            && [shapefile::DRIVER, "CSV", "GPKG"].contains(&file.format.as_str())
            && !has_extension(job.path, &["zip", "shz"])
            && !options.iter().any(|option| option.to_uppercase().starts_with("ENCODING="));
        let reprojector = LayerReprojector::new(job.options.crs.as_deref())?;
        Ok(Self { job, layers, file, is_own_format, keeps_bytes, recoders: Vec::new(), reprojector })
    }

    /// Begins the layers that have not been begun: up to the one that has features `to_write`, or else all.
    fn begin_layers(&mut self, to_write: Option<usize>) -> Result<()> {
        let end = to_write.map_or(self.layers.len(), |layer| layer + 1);
        for (number, layer) in self.layers[..end].iter().enumerate().skip(self.recoders.len()) {
            let recoder = Recoder::new(&layer.metadata.text);
            let mut info = layer.head.info.clone();
            info.geometry_fields.extend(PointColumns::of(&layer.head.info).map(|points| points.geometry_field));
            self.reprojector.begin_layer(&mut info)?;
            if !self.keeps_bytes {
                recoder.layer(&mut info);
            }
            let mut creation = self.fit_to_format(&mut info, &layer.metadata);
            // Its index would sort the features. Without an index or a feature, GDAL writes nothing at all.
            if self.file.format == "FlatGeobuf" && to_write == Some(number) {
                creation.options.push("SPATIAL_INDEX=NO".into());
            }
            let keeps_marks = self.keeps_bytes && self.file.format == shapefile::DRIVER;
            let origin = LayerOrigin {
                is_own_format: self.is_own_format,
                shapes: (self.file.needs_shapes() && !self.is_own_format).then(|| shapes_of(layer)).transpose()?,
                encoding_marks: keeps_marks.then(|| layer.metadata.text.clone()),
            };
            self.file.begin_layer(&info, &creation, origin)?;
            self.recoders.push(recoder);
        }
        Ok(())
    }

    fn write(&mut self, layer: usize, features: Vec<Feature>) -> Result<()> {
        if !features.is_empty() {
            self.begin_layers(Some(layer))?;
        }
        for mut feature in features {
            self.reprojector.apply(&mut feature)?;
            if !self.keeps_bytes {
                self.recoders[layer].feature(&mut feature, &self.layers[layer].head.info);
            }
            self.file.write(feature)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<String>> {
        self.begin_layers(None)?;
        let observer = self.job.observer;
        let lost = self.file.finish()?;
        for (layer, recoder) in self.layers.iter().zip(&self.recoders) {
            let name = shown(&layer.head.info.name);
            if let misfits @ 1.. = recoder.misfits() {
                observer.warn_of_loss(format!(
                    "layer {name}: {} did not fit {}, and had stray bytes read as Latin-1",
                    counted(misfits, "text"),
                    recoder.encoding
                ));
            }
            if let cuts @ 1.. = recoder.cuts() {
                let texts = counted(cuts, "text");
                observer.warn_of_loss(format!("layer {name}: {texts} ended within a character, which is left out"));
            }
        }
        Ok(lost.into_iter().chain(self.reprojector.lost()).collect())
    }

    fn fit_to_format(&self, info: &mut LayerInfo, metadata: &LayerMetadata) -> LayerCreation {
        let format = self.file.format.as_str();
        let mut options = vec![format!("ENCODING={}", if self.keeps_bytes { "" } else { UTF_8 })];
        let mut tags = info.tags.iter().flat_map(|tags| &tags.lines);
        if let Some(date) = tags.find(|line| line.starts_with(b"DBF_DATE_LAST_UPDATE=")) {
            options.push(shown(date).into_owned());
        }
        if format == "CSV" && self.is_own_format {
            // The geometry was read from a column, which is written like any other.
            info.geometry_fields.clear();
            options.push("CREATE_CSVT=NO".into());
        }
        if metadata.is_mixed && !self.is_own_format && format != shapefile::DRIVER {
            info.geometry_fields.iter_mut().for_each(allow_any_type);
        }
        let is_database = ["GPKG", "SQLite"].contains(&format);
        let keeps_ids = is_database && metadata.ids != Ids::Unordered;
        let has_telling_ids = metadata.ids != Ids::Counted || self.job.options.bbox.is_some() && keeps_ids;
        // GeoJSON's own ids are among the members that each feature has kept.
        let ids_matter = has_telling_ids && !(self.is_own_format && ["GeoJSON", "GeoJSONSeq"].contains(&format));
        LayerCreation { options, keeps_ids, ids_matter, keeps_rings: self.is_own_format }
    }
}

/// Any Z and M stay declared.
fn allow_any_type(field: &mut GeometryField) {
    field.kind -= field.base_type();
}
