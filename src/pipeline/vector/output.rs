//! Decodes layers to a file.

use super::{LayerReader, Sink};
use crate::container::{Container, PartKind};
use crate::error::{Error, Result};
use crate::formats::encoding::{UTF_8, to_utf8};
use crate::formats::gdal::LayerCreation;
use crate::formats::shapefile;
use crate::map::geometry::Bounds;
use crate::map::vector::{Feature, FieldKind, LayerInfo, Value};
use crate::map::{Text, shown};
use crate::pipeline::origin::{Ids, LayerMetadata, Origin};
use crate::pipeline::parallel::{Footprint, fold_in_order};
use crate::pipeline::source::has_extension;
use crate::pipeline::{Observer, counted, listed};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct VectorOutput<'a> {
    pub path: &'a Path,
    pub format: Option<&'a str>,
    pub options: &'a [String],
    pub layer: Option<&'a str>,
    pub bounds: Option<Bounds>,
}

/// All layers, or the one of this number, each with its metadata.
pub fn chosen_layers<'a>(
    container: &'a Container,
    origin: &Origin,
    only: Option<usize>,
) -> Result<Vec<(LayerReader<'a>, LayerMetadata)>> {
    let parts: Vec<_> = container.parts_of(PartKind::Layer).collect();
    let metadata =
        |i: usize| origin.layers.get(i).filter(|_| origin.layers.len() == parts.len()).cloned().unwrap_or_default();
    let chosen = parts.iter().enumerate().filter(|(i, _)| only.is_none_or(|only| only == *i));
    chosen.map(|(i, part)| Ok((LayerReader::new(container, part)?, metadata(i)))).collect()
}

/// Converts a layer's text to UTF-8.
pub struct Recoder<'a> {
    encoding: &'a str,
    /// The texts that were not in the encoding.
    misfits: AtomicUsize,
}

impl<'a> Recoder<'a> {
    pub fn new(metadata: &'a LayerMetadata) -> Self {
        Self {
            encoding: if metadata.marks.encoding.is_empty() { UTF_8 } else { &metadata.marks.encoding },
            misfits: AtomicUsize::new(0),
        }
    }

    fn text(&self, text: &mut Text) {
        if !text.is_ascii() {
            *text = to_utf8(text, self.encoding).unwrap_or_else(|| {
                self.misfits.fetch_add(1, Ordering::Relaxed);
                text.utf8_chunks()
                    .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into())))
                    .collect::<String>()
                    .into_bytes()
            });
        }
    }

    pub fn layer(&self, info: &mut LayerInfo) {
        info.fields.iter_mut().for_each(|field| self.text(&mut field.name));
    }

    pub fn feature(&self, feature: &mut Feature, info: &LayerInfo) {
        for (field, value) in info.fields.iter().zip(&mut feature.values) {
            if let (FieldKind::Text | FieldKind::TextList, Value::Bytes(text)) = (field.kind, value) {
                self.text(text);
            }
        }
    }
}

/// Returns the names of what the format does not hold.
pub fn write(container: &Container, output: &VectorOutput, observer: &dyn Observer) -> Result<Vec<String>> {
    let origin = Origin::read(container)?;
    let mut layers = chosen_layers(container, &origin, None)?;
    if let Some(name) = output.layer {
        let names: Vec<String> = layers.iter().map(|layer| shown(&layer.0.head.info.name).into_owned()).collect();
        let unknown =
            || Error::input(format!("has no layer {name}")).remedy(format!("its layers are {}", listed(&names)));
        layers = vec![layers.swap_remove(names.iter().position(|known| known == name).ok_or_else(unknown)?)];
    }
    let is_wanted = |bounds: Bounds| output.bounds.is_none_or(|wanted| wanted.meets(bounds));
    let groups: Vec<(usize, usize)> =
        (0..layers.len()).flat_map(|i| (0..layers[i].0.keys.len()).map(move |group| (i, group))).collect();
    let lost_groups = groups.iter().filter(|&&(i, group)| layers[i].0.part.blocks[group].is_lost()).count();
    if lost_groups > 0 {
        observer
            .warn(format!("{} of features had been lost before the file was repaired", counted(lost_groups, "group")));
    }
    let groups: Vec<_> = groups.into_iter().filter(|&(i, group)| is_wanted(layers[i].0.keys[group].bounds)).collect();
    observer.begin("decoding", groups.len() as u64);

    let format =
        output.format.or((output.path.extension().is_none() && !origin.format.is_empty()).then_some(&origin.format));
    let is_own = |format: &str| format == origin.format;
    let create = || {
        let has_gaps = layers.iter().any(|layer| layer.1.ids != Ids::Counted);
        let is_faithful = |format: &str| {
            is_own(format) && (["GPKG", "GeoJSON"].contains(&format) || format == shapefile::DRIVER && !has_gaps)
        };
        let mut sink = Sink::create(output.path, format, output.options, is_faithful)?;
        sink.describe(&origin.tags, &origin.domains);
        Ok((sink, 0))
    };
    let recoders: Vec<_> = layers.iter().map(|layer| Recoder::new(&layer.1)).collect();
    // The bytes of a text stay as they are only in the format that they came from.
    let keeps_bytes = |format: &str| {
        is_own(format)
            && [shapefile::DRIVER, "CSV", "GPKG"].contains(&format)
            && !has_extension(output.path, &["zip", "shz"])
            && !output.options.iter().any(|option| option.to_uppercase().starts_with("ENCODING="))
    };
    let begin_up_to = |(sink, begun): &mut (Sink, usize), end: usize| {
        (std::mem::replace(begun, end.max(*begun))..end).try_for_each(|i| {
            let (mut info, metadata) = (layers[i].0.head.info.clone(), &layers[i].1);
            if !keeps_bytes(&sink.format) {
                recoders[i].layer(&mut info);
            }
            let writing = writing_for(&mut info, metadata, &sink.format, is_own(&sink.format), keeps_bytes(&sink.format));
            sink.begin_layer(
                &info,
                &writing,
                (metadata.ids != Ids::Counted || output.bounds.is_some() && writing.keeps_ids)
                    && !(is_own(&sink.format) && sink.format == "GeoJSON"),
            )
        })
    };
    let decode = |(i, group): (usize, usize)| {
        let mut features = layers[i].0.features(group)?;
        features.retain(|feature| output.bounds.is_none() || feature.geometries.iter().map(Bounds::of).any(is_wanted));
        Ok((i, features))
    };
    let mut state = fold_in_order(
        groups.into_iter().map(Ok),
        Footprint { working: 96 << 20, waiting: 16 << 20 },
        decode,
        create,
        |state, (i, features)| {
            begin_up_to(state, i + 1)?;
            observer.advance(1);
            let recoder = Some(&recoders[i]).filter(|_| !keeps_bytes(&state.0.format));
            features.into_iter().try_for_each(|mut feature| {
                recoder.inspect(|recoder| recoder.feature(&mut feature, &layers[i].0.head.info));
                state.0.write(&feature)
            })
        },
    )?;
    begin_up_to(&mut state, layers.len())?;
    let marks_needed = state.0.format == shapefile::DRIVER && keeps_bytes(shapefile::DRIVER);
    let lost = state.0.finish()?;
    for ((layer, metadata), recoder) in layers.iter().zip(recoders) {
        let name = shown(&layer.head.info.name).replace(['/', '\\'], "_");
        if marks_needed {
            metadata.marks.apply(&if output.path.is_dir() {
                output.path.join(format!("{name}.shp"))
            } else {
                output.path.with_extension("shp")
            })?;
        }
        if let misfits @ 1.. = recoder.misfits.into_inner() {
            observer.warn(format!(
                "layer {name}: {} did not fit {}, and had stray bytes read as Latin-1",
                counted(misfits, "text"),
                recoder.encoding
            ));
        }
    }
    Ok(lost)
}

/// Adapts a layer to the format that it is written in.
fn writing_for(info: &mut LayerInfo, metadata: &LayerMetadata, format: &str, is_own: bool, keeps_bytes: bool) -> LayerCreation {
    let mut options = vec![format!("ENCODING={}", if keeps_bytes { "" } else { UTF_8 })];
    let date = info.tags.iter().flat_map(|tags| &tags.lines).find(|line| line.starts_with(b"DBF_DATE_LAST_UPDATE="));
    options.extend(date.map(|line| shown(line).into_owned()));
    if format == "FlatGeobuf" {
        // Its index would sort the features.
        options.push("SPATIAL_INDEX=NO".into());
    }
    if format == "CSV" && is_own {
        // The geometry was read from a column, which is written like any other.
        info.geometry_fields.clear();
        options.push("CREATE_CSVT=NO".into());
    }
    if metadata.is_mixed && !is_own && format != shapefile::DRIVER {
        info.geometry_fields
            .iter_mut()
            .for_each(|field| field.kind = (field.kind & 0x8000_0000) | ((field.kind & 0x7FFF_FFFF) / 1000 * 1000));
    }
    // A database's own columns must not take the name of a field.
    let is_taken = |name: &Text| info.fields.iter().any(|field| field.name.eq_ignore_ascii_case(name));
    let free_name = |usual: &str| {
        (0..).map(|n| format!("{usual}{}", "_".repeat(n)).into_bytes()).find(|name| !is_taken(name)).unwrap_or_default()
    };
    let has_columns = ["GPKG", "SQLite"].contains(&format);
    if has_columns && !is_own {
        let [id, geometry] = ["fid", "geom"].map(free_name);
        let [id_clashes, geometry_clashes] =
            [Some(&info.id_column), info.geometry_fields.first().map(|field| &field.name)]
                .map(|name| name.is_some_and(|name| name.is_empty() || is_taken(name)));
        info.geometry_fields.iter_mut().take(geometry_clashes.into()).for_each(|field| field.name = geometry.clone());
        info.id_column = if id_clashes { id } else { info.id_column.clone() };
    }
    LayerCreation { options, keeps_ids: has_columns && metadata.ids != Ids::Unordered, keeps_rings: is_own }
}
