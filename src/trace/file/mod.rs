//! `trace`: a raster's contours to a vector file.

mod georeferencing;
mod input;
mod labels;
mod shapes;

use crate::Observer;
use georeferencing::Georeferencing;
use input::Input;
use labels::Labels;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{ErrorKind, InFile, Result};
use mapchain_format::map::geometry::{Geometry, GeometryType};
use mapchain_format::map::vector::{Feature, FieldKind, GeometryField, LayerInfo, Value};
use mapchain_format::vector::LayerCreation;
use mapchain_format::wording::listed;
use mapchain_io::shapefile;
use mapchain_io::staging::{Destination, Staging};
use mapchain_io::vector_file::VectorFile;
use mapchain_trace::inks::Rgb;
use mapchain_trace::levels::Levels;
use mapchain_trace::simplify::simplify;
use shapes::Shape;
use std::path::Path;
use std::sync::mpsc;

#[derive(Clone)]
pub enum Mode {
    Polygons,
    Isolines(Levels),
    Bands(Levels),
    CentreLines,
}

/// Which pixels count, and which count as alike.
#[derive(Clone)]
pub enum Separation {
    None,
    /// As it was typed, so that no digit of a 64-bit integer is lost.
    Value(String),
    Colour(Rgb),
    Inks(usize),
}

#[derive(Clone)]
pub struct Tracing {
    pub mode: Mode,
    /// From 1.
    pub band: Option<usize>,
    pub nodata: Option<f64>,
    pub separation: Separation,
    pub tolerance: Option<f64>,
    pub despeckle: Option<usize>,
    pub bridge: Option<usize>,
    pub connectivity: Connectivity,
    pub simplify: Option<f64>,
    pub min_area: Option<u64>,
    pub format: Option<String>,
    pub options: Vec<String>,
}

impl Tracing {
    /// The longest gap in a stroke that is bridged.
    fn gap(&self) -> usize {
        let is_scan = matches!((&self.mode, &self.separation), (Mode::CentreLines, Separation::Colour(_)));
        self.bridge.unwrap_or(if is_scan { 4 } else { 0 })
    }
}

/// Returns the number of features written.
pub fn trace(path: &Path, output: &Path, force: bool, tracing: &Tracing, observer: &dyn Observer) -> Result<u64> {
    mapchain_io::open::start_of(path).in_file(path)?;
    let destination = &Destination { path: output.to_owned(), force };
    let mut staging = Staging::new(destination, &[path.to_owned()])?;
    let input = Input::open(path, tracing, staging.scratch(), observer).in_file(path)?;
    staging.spare(&input.files);
    let labels = Labels::new(&input, tracing, observer).in_file(path)?;
    let georeferencing = Georeferencing::of(input.info(), observer).in_file(path)?;
    let (kind, fields) = (kind_of(tracing), labels.fields(&tracing.mode));
    let info = LayerInfo {
        name: destination.path.file_stem().unwrap_or_default().as_encoded_bytes().to_vec(),
        geometry_fields: vec![GeometryField { kind, crs: georeferencing.crs.clone(), ..GeometryField::default() }],
        fields,
        ..LayerInfo::default()
    };
    let (count, lost) = std::thread::scope(|scope| {
        // Tracing runs beside writing.
        let (sender, batches) = mpsc::sync_channel::<Vec<Shape>>(8);
        let (crs_info, output) = (input.info().clone(), staging.path());
        let info = &info;
        let writer = scope.spawn(move || {
            let georeferencing = Georeferencing::of(&crs_info, &crate::Warnings::default())?;
            write(&output, info, batches, &georeferencing, tracing)
        });
        let traced = shapes::trace(&input, &labels, tracing, observer, move |batch| {
            sender.send(batch).map_err(|_| crate::Error::new(ErrorKind::Io, "the output was closed"))
        })
        .in_file(path);
        let written = writer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .map_err(|error| staging.explain(error));
        written.and_then(|written| traced.map(|()| written))
    })?;
    staging.publish()?;
    if !lost.is_empty() {
        observer.warn(format!("{} does not hold {}", destination.path.display(), listed(&lost)));
    }
    if count == 0 {
        let cause = if matches!(tracing.mode, Mode::Isolines(_) | Mode::Bands(_)) {
            "no level crosses its data"
        } else {
            "no pixel has data that was asked for"
        };
        observer.warn(format!("the layer is empty: {cause}"));
    }
    Ok(count)
}

fn kind_of(tracing: &Tracing) -> u32 {
    match tracing.mode {
        Mode::Polygons if tracing.connectivity == Connectivity::Four => GeometryType::POLYGON,
        Mode::Polygons | Mode::Bands(_) => GeometryType::MULTI_POLYGON,
        Mode::Isolines(_) | Mode::CentreLines => GeometryType::LINE,
    }
}

fn write(
    path: &Path,
    info: &LayerInfo,
    batches: mpsc::Receiver<Vec<Shape>>,
    georeferencing: &Georeferencing,
    tracing: &Tracing,
) -> Result<(u64, Vec<String>)> {
    // A Shapefile holds reals as text of fifteen decimals.
    let has_reals = info.fields.iter().any(|field| field.kind == FieldKind::Real && field.name == b"value");
    let trusts =
        |format: &str| ["GPKG", "FlatGeobuf", "GeoJSON"].contains(&format) || format == shapefile::DRIVER && !has_reals;
    let mut sink = VectorFile::create(path, tracing.format.as_deref(), &tracing.options, trusts)?;
    sink.begin_layer(info, &LayerCreation { options: vec!["ENCODING=UTF-8".into()], ..LayerCreation::default() })?;
    let mut shapes: Box<dyn Iterator<Item = Result<Shape>>> =
        Box::new(batches.into_iter().flatten().map(|shape| georeferencing.place(shape)));
    if let Some(tolerance) = tracing.simplify {
        let mut all = shapes.collect::<Result<Vec<_>>>()?;
        simplify(&mut all.iter_mut().flat_map(|shape| shape.parts.iter_mut().flatten()).collect::<Vec<_>>(), tolerance);
        shapes = Box::new(all.into_iter().map(Ok));
    }
    let (kind, mut count) = (kind_of(tracing), 0);
    for shape in shapes {
        let (Shape { mut values, parts, .. }, mut geometry) = (shape?, Geometry::default());
        if kind == GeometryType::MULTI_POLYGON {
            geometry.open(kind, parts.len());
        }
        for paths in &parts {
            if kind != GeometryType::LINE {
                geometry.open(GeometryType::POLYGON, paths.len());
            }
            let path_kind = GeometryType(if kind == GeometryType::LINE { kind } else { GeometryType::RING });
            paths.iter().for_each(|path| geometry.add_path(path_kind, path.iter().map(|&[x, y]| [x, y, 0.0, 0.0])));
        }
        values.resize(info.columns(), Value::Unset);
        sink.write(&Feature { id: count as i64, values, geometries: vec![geometry] })?;
        count += 1;
    }
    Ok((count, sink.finish()?))
}
