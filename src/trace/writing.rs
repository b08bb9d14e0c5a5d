//! Writing contours as the features of a vector file.

use super::{Contour, TraceOutput};
use crate::Result;
use mapchain_format::vector::LayerCreation;
use mapchain_io::shapefile;
use mapchain_io::vector_file::VectorFile;
use mapchain_trace::schema::ContourLayer;
use std::path::{Path, PathBuf};

/// What is added to the name of the layer of lines for that of the text.
pub const TEXT_SUFFIX: &str = "_text";
const GEOPACKAGE: &str = "GPKG";

pub struct Layers {
    pub lines: ContourLayer,
    pub text: Option<ContourLayer>,
}

pub struct Written {
    /// Without the text.
    pub features: u64,
    /// The names of what the format does not hold.
    pub lost: Vec<String>,
}

/// Any text must come after all other contours.
pub fn write(
    path: &Path,
    output: &TraceOutput,
    layers: &Layers,
    contours: impl Iterator<Item = Contour>,
) -> Result<Written> {
    // A Shapefile holds reals as text of fifteen decimals.
    let is_faithful = |format: &str| {
        [GEOPACKAGE, "FlatGeobuf", "GeoJSON"].contains(&format)
            || format == shapefile::DRIVER && !layers.lines.has_real_values()
    };
    let create =
        |path: &Path| VectorFile::create(path, output.format.as_deref(), &output.creation_options, is_faithful);
    let mut contours = contours.peekable();
    let mut file = create(path)?;
    let features =
        write_layer(&mut file, &layers.lines, std::iter::from_fn(|| contours.next_if(|next| !next.is_text)))?;
    let mut lost = Vec::new();
    if let Some(text) = &layers.text {
        if file.format != GEOPACKAGE {
            lost = file.finish()?;
            file = create(&text_path(path))?;
        }
        write_layer(&mut file, text, contours)?;
    }
    for name in file.finish()? {
        if !lost.contains(&name) {
            lost.push(name);
        }
    }
    Ok(Written { features, lost })
}

fn text_path(path: &Path) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(TEXT_SUFFIX);
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

fn write_layer(file: &mut VectorFile, layer: &ContourLayer, contours: impl Iterator<Item = Contour>) -> Result<u64> {
    file.begin_layer(
        &layer.info,
        &LayerCreation { options: vec!["ENCODING=UTF-8".into()], ..LayerCreation::default() },
    )?;
    let mut features = 0;
    for contour in contours {
        file.write(&layer.feature(features as i64, &contour))?;
        features += 1;
    }
    Ok(features)
}
