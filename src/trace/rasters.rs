//! Tracing a raster that is open.

use super::{Contour, TraceOptions};
use crate::{Observer, Plane, Raster, Result};
use mapchain_format::map::raster::ControlPoint;
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_trace::georeferencing::Transform;
use mapchain_trace::input::BandReader;
use mapchain_trace::job::TraceJob;

/// All contours of a `.mapc` raster, in its own coordinate system.
pub fn trace_raster(raster: &Raster, options: &TraceOptions, observer: &dyn Observer) -> Result<Vec<Contour>> {
    let mut contours = Vec::new();
    trace_raster_with(raster, options, observer, |contour| {
        contours.push(contour);
        Ok(())
    })?;
    Ok(contours)
}

/// As [`trace_raster`], but hands each contour to `take` as it closes, so that memory stays small. An error from
/// `take` ends the trace.
pub fn trace_raster_with(
    raster: &Raster,
    options: &TraceOptions,
    observer: &dyn Observer,
    mut take: impl FnMut(Contour) -> Result<()>,
) -> Result<()> {
    options.check()?;
    warn_of_losses(&raster.reader, observer);
    let traced = Transform::of(raster.reader.info(), fit_control_points, observer).and_then(|transform| {
        job_for(&raster.reader, options, observer)?
            .run(&transform, None, &mut |batch| batch.into_iter().try_for_each(&mut take))
    });
    raster.name.attach(traced)
}

/// All contours of a plane, in pixels from its top-left corner, with y downwards.
pub fn trace_plane(plane: &Plane, options: &TraceOptions, observer: &dyn Observer) -> Result<Vec<Contour>> {
    options.check()?;
    collect(&job_for(&plane.as_source(), options, observer)?, &Transform::PIXELS)
}

pub(super) fn job_for<'a>(
    source: &'a dyn RasterSource,
    options: &'a TraceOptions,
    observer: &'a dyn Observer,
) -> Result<TraceJob<'a>> {
    TraceJob::new(BandReader::new(source, options)?, options, observer)
}

pub(super) fn collect(job: &TraceJob, transform: &Transform) -> Result<Vec<Contour>> {
    let mut contours = Vec::new();
    job.run(transform, None, &mut |batch| {
        contours.extend(batch);
        Ok(())
    })?;
    Ok(contours)
}

pub(super) fn warn_of_losses(reader: &RasterReader, observer: &dyn Observer) {
    if reader.part.lost_blocks() > 0 {
        observer.warn_of_loss("some areas had been lost before the file was repaired, and are traced as blank".into());
    }
}

/// As `gdalwarp` places them.
#[cfg(feature = "gdal")]
pub(super) fn fit_control_points(points: &[ControlPoint]) -> Result<Transform> {
    use mapchain_io::gdal::Warp;
    if let Some(geotransform) = Warp::affine(points)? {
        return Ok(Transform::Affine(geotransform));
    }
    let warp = Warp::new(points)?;
    Ok(Transform::Curved(Box::new(move |pixels| warp.apply(pixels))))
}

#[cfg(not(feature = "gdal"))]
fn fit_control_points(points: &[ControlPoint]) -> Result<Transform> {
    mapchain_trace::georeferencing::fit_affine(points).map(Transform::Affine).ok_or_else(|| {
        crate::Error::input("has control points that no affine transform fits").remedy("enable the `gdal` feature")
    })
}
