//! Where contours go: in bulk to FlatGeobuf, GeoPackage, `.mapc` and vector tiles, and through GDAL to all else.

mod format;
mod georeferencing;
mod pipeline;
mod writers;

use super::{Contour, TraceOptions, TraceOutput};
use crate::{Error, Observer, Result};
use format::Format;
use georeferencing::{Georeferencing, TargetSystem};
use mapchain_codec::error::InFile;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::vector::{GeometryField, LayerInfo};
use mapchain_format::map::{Crs, shown};
use mapchain_io::bulk::{BulkFeature, BulkTarget};
use mapchain_io::gdal::crs_named;
use mapchain_io::outlet::Outlet;
use mapchain_io::reprojector::Reprojector;
use mapchain_trace::georeferencing::Transform;
use mapchain_trace::schema::ContourLayer;
use pipeline::{Contours, Deliver, trace_beside_writing};
use std::path::Path;
use writers::Writer;

/// The raster whose contours are written.
pub struct TracedRaster<'a> {
    /// The file that stands for it in messages.
    pub path: &'a Path,
    pub info: &'a RasterInfo,
    pub transform: &'a Transform,
    pub options: &'a TraceOptions,
}

/// An output whose choices have been found to suit the raster.
pub struct OutputPlan<'a> {
    output: &'a TraceOutput,
    outlet: &'a Outlet,
    input: &'a Path,
    format: Format,
    georeferencing: Georeferencing,
    area: Bounds,
    cells: f64,
    has_z: bool,
}

pub struct Written {
    /// Those of the first layer.
    pub features: u64,
    /// The names of what the format does not hold.
    pub lost: Vec<String>,
}

impl<'a> OutputPlan<'a> {
    pub fn new(output: &'a TraceOutput, outlet: &'a Outlet, raster: &TracedRaster<'a>) -> Result<Self> {
        let format = Format::of(output, &outlet.path).in_file(&outlet.name)?;
        let is_tiled = matches!(format, Format::Tiles(..));
        let refusal = match (is_tiled, &output.crs, output.level_as_z) {
            (true, Some(_), _) => {
                Some(Error::input("has tiles, which are always in Web Mercator").remedy("leave out --crs"))
            }
            (true, _, true) => Some(Error::input("has tiles, which cannot hold Z").remedy("leave out --3d")),
            (.., true) if !raster.options.is_surface() => {
                Some(Error::input("only isolines and bands have a level for Z"))
            }
            _ => None,
        };
        if let Some(error) = refusal {
            return Err(error.in_file(&outlet.name));
        }
        let target = match &output.crs {
            Some(name) => TargetSystem::Named(crs_named(name)?),
            None if is_tiled => TargetSystem::Degrees,
            None => TargetSystem::Own,
        };
        let georeferencing = Georeferencing::new(raster.info, raster.transform, target).in_file(raster.path)?;
        Ok(Self {
            output,
            outlet,
            input: raster.path,
            format,
            area: georeferencing.area().in_file(raster.path)?,
            georeferencing,
            cells: raster.info.width as f64 * raster.info.height as f64,
            has_z: output.level_as_z || format == Format::Dxf && raster.options.is_surface(),
        })
    }

    /// What the layers are to declare.
    pub fn crs(&self) -> Option<Crs> {
        self.georeferencing.crs().cloned()
    }

    /// Writes the contours that `trace` delivers, while it runs. Any text goes to the second layer, and
    /// must come after all other contours.
    pub fn write(
        &self,
        layers: &[ContourLayer],
        trace: impl FnOnce(Deliver) -> Result<()>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        if let Some(warning) = self.georeferencing.warning().in_file(self.input)? {
            observer.warn(warning.into());
        }
        let threads = rayon::current_num_threads();
        let write = |contours: Contours| {
            if !matches!(self.format, Format::Mapc | Format::Tiles(..)) {
                return self.write_contours(layers, contours, observer);
            }
            // These share out their work. The caller's pool may have all its threads waiting for writers.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(std::io::Error::other)?;
            pool.install(|| self.write_contours(layers, contours, observer))
        };
        trace_beside_writing(|deliver| trace(deliver).in_file(self.input), write, observer)
            .map_err(|error| self.outlet.staging.explain(error))
    }

    fn write_contours(&self, layers: &[ContourLayer], contours: Contours, observer: &dyn Observer) -> Result<Written> {
        let reprojector = self.georeferencing.reprojector().in_file(self.input)?;
        let infos: Vec<LayerInfo> = layers.iter().map(|layer| self.described(layer)).collect();
        let writer = Writer {
            target: BulkTarget {
                path: &self.outlet.path,
                scratch: self.outlet.staging.scratch(),
                area: self.area,
                observer,
            },
            output: self.output,
            layers: &infos,
            has_real_values: layers.iter().any(ContourLayer::has_real_values),
            cells: self.cells,
        };
        let mut contours = contours.peekable();
        let mut features = 0;
        let mut lost = writer.write(self.format, &mut |number| {
            let is_own =
                |next: &Result<Contour>| next.as_ref().map_or(true, |contour| usize::from(contour.is_text) <= number);
            let contour = contours.next_if(is_own)?;
            features += u64::from(number == 0);
            Some(contour.and_then(|contour| self.feature(&layers[number], contour, reprojector.as_ref())))
        })?;
        if self.format == Format::Dxf {
            let fields = layers[0].info.fields.iter().filter(|field| field.name != b"level");
            lost.extend(fields.map(|field| format!("the field {}", shown(&field.name))));
            lost.extend(self.crs().map(|_| "the coordinate system".into()));
        }
        Ok(Written { features, lost })
    }

    fn described(&self, layer: &ContourLayer) -> LayerInfo {
        let mut info = layer.info.clone();
        if self.has_z {
            info.geometry_fields[0].kind |= GeometryField::Z_FLAG;
        }
        if self.format == Format::Dxf {
            info.fields.clear();
        }
        info
    }

    fn feature(
        &self,
        layer: &ContourLayer,
        contour: Contour,
        reprojector: Option<&Reprojector>,
    ) -> Result<BulkFeature> {
        let values = if self.format == Format::Dxf { Vec::new() } else { layer.values(&contour) };
        let z = self.has_z.then(|| contour.level.unwrap_or_default());
        let mut geometry = contour.geometry;
        if let Some(reprojector) = reprojector {
            reprojector.apply_to_geometry(&mut geometry).in_file(self.input)?;
        }
        Ok(BulkFeature { geometry, z, values })
    }
}
