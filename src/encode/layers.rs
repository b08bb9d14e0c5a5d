//! Adds the layers of a data set, and finds out how their text is encoded.

use super::EncodeOptions;
use crate::vector::snapping_to;
use crate::{Observer, Result};
use mapchain_format::container::Writer;
use mapchain_format::map::origin::{Origin, TextEncoding};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, FieldKind, LayerInfo, Value};
use mapchain_format::vector::{LayerSource, Snapping, VectorSource, WrittenLayer, write_layer};
use mapchain_io::encoding::{Evidence, UTF_8, check_known};

/// Adds a part for each layer, and the origin. `format` is GDAL's name of the source's. Returns a hash of what each
/// block holds.
pub fn write_layers(
    writer: &mut Writer,
    source: &dyn VectorSource,
    format: &str,
    options: &EncodeOptions,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let mut layers = LayersWriter::default();
    let fingerprints = layers.add(writer, source, format, options, observer)?;
    layers.finish(writer)?;
    Ok(fingerprints)
}

/// As [`write_layers`], for any number of data sets. The origin has the format and the tags of the first.
#[derive(Default)]
pub struct LayersWriter {
    origin: Origin,
}

impl LayersWriter {
    pub fn count(&self) -> u32 {
        self.origin.layers.len() as u32
    }

    pub fn add(
        &mut self,
        writer: &mut Writer,
        source: &dyn VectorSource,
        format: &str,
        options: &EncodeOptions,
        observer: &dyn Observer,
    ) -> Result<Vec<u64>> {
        if self.origin.layers.is_empty() {
            self.origin = Origin { format: format.into(), tags: source.tags(), ..Origin::default() };
        }
        self.origin.domains.extend(source.domains()?);
        if let Some(encoding) = &options.text_encoding {
            check_known(encoding)?;
        }
        let layers = source.layers()?;
        let snapping = options.snap.map(|snap| snap.grid_for(&layers)).transpose()?.map(snapping_to);
        let total: Option<u64> = layers.iter().map(|layer| layer.known_count()).sum();
        observer.begin("encoding", total.unwrap_or(0));
        let mut fingerprints = Vec::new();
        for layer in &layers {
            let written = write_one(writer, &**layer, snapping, options, observer)?;
            fingerprints.extend(written.fingerprints);
            self.origin.layers.push(written.metadata);
        }
        Ok(fingerprints)
    }

    pub fn finish(&self, writer: &mut Writer) -> Result<()> {
        self.origin.write(writer)
    }
}

fn write_one(
    writer: &mut Writer,
    layer: &dyn LayerSource,
    snapping: Option<Snapping>,
    options: &EncodeOptions,
    observer: &dyn Observer,
) -> Result<WrittenLayer> {
    let info = layer.info();
    let mut evidence = Evidence::default();
    for field in &info.fields {
        evidence.add(&field.name);
    }
    let features = layer.features(snapping.is_some()).map(|feature| {
        let feature = feature?;
        add_texts(&mut evidence, &feature, info);
        Ok(feature)
    });
    let mut written = write_layer(writer, info, features, snapping, &options.coding, observer)?;
    written.metadata.text = match &options.text_encoding {
        Some(given) => TextEncoding { encoding: given.clone(), code_page: given.clone().into(), language: 0 },
        None => guess_encoding(layer, &evidence, observer),
    };
    Ok(written)
}

fn add_texts(evidence: &mut Evidence, feature: &Feature, info: &LayerInfo) {
    for (field, value) in info.fields.iter().zip(&feature.values) {
        if let (FieldKind::Text | FieldKind::TextList, Value::Bytes(text)) = (field.kind, value) {
            evidence.add(text);
        }
    }
}

fn guess_encoding(layer: &dyn LayerSource, evidence: &Evidence, observer: &dyn Observer) -> TextEncoding {
    let declared = layer.declared_encoding();
    let encoding = evidence.conclude(&declared.encoding);
    let is_as_expected = encoding == declared.encoding || declared.encoding.is_empty() && encoding == UTF_8;
    if evidence.has_any() && !is_as_expected {
        let claim = match declared.encoding.as_str() {
            "" => "names no encoding".into(),
            name => format!("claims {name}"),
        };
        observer.warn(format!(
            "layer {} {claim}, and its text looks like {encoding}; the bytes are kept, and --encoding overrides the guess",
            shown(&layer.info().name)
        ));
    }
    TextEncoding { encoding, ..declared }
}
