//! Tracing a plane to plain arrays. Positions are `[x, y]` in pixels from the top-left corner of the plane, with y downwards.

use crate::Plane;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Component;
use mapchain_trace::isolines::{HeightRow, IsolineJob};
use mapchain_trace::levels::Levels;
use mapchain_trace::polygons::{KeyedRegion, PolygonTracer};
use mapchain_trace::rows::{Row, extend};

/// Connected pixels of one value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The pixels' value. A 64-bit integer is rounded here, though regions are told apart exactly.
    pub value: f64,
    /// One polygon, or with 8-connectivity several that meet at corners. Each is a shell and then its holes, and
    /// each of those a closed ring. A shell has a positive signed area.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
}

/// A line of equal height.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Isoline {
    /// The height.
    pub level: f64,
    /// The line, which ends where it began if it is closed.
    pub points: Vec<[f64; 2]>,
}

fn real_component(plane: &Plane) -> Result<Component> {
    match plane.sample_type().components() {
        1 => Ok(plane.sample_type().component()),
        _ => Err(Error::input("complex numbers have no contours")),
    }
}

/// The regions of equal value, as valid polygons along the edges of pixels. NaN makes none.
///
/// ```
/// use mapchain::{Connectivity, Plane, SampleType};
///
/// let plane = Plane::new(3, 3, SampleType::U8, vec![1, 1, 1, 1, 0, 1, 1, 1, 1])?;
/// let regions = mapchain::trace_polygons(&plane, Connectivity::Four)?;
/// let field = regions.iter().find(|region| region.value == 1.0).unwrap();
/// assert_eq!(field.polygons[0].len(), 2, "a shell and a hole");
/// # Ok::<(), mapchain::Error>(())
/// ```
pub fn trace_polygons(plane: &Plane, connectivity: Connectivity) -> Result<Vec<Region>> {
    let component = real_component(plane)?;
    let mut tracer = PolygonTracer::new(plane.width(), connectivity);
    let mut regions = Vec::new();
    for samples in plane.rows() {
        let mut row = Row::new();
        for sample in samples.chunks(component.bytes) {
            extend(&mut row, 1, component.identity(component.read(sample)));
        }
        tracer.push(row, &mut regions);
    }
    tracer.finish(&mut regions);
    let with_value = |region: KeyedRegion| Region { value: component.to_f64(region.key), polygons: region.polygons };
    Ok(regions.into_iter().map(with_value).collect())
}

/// The isolines at `levels`, interpolated between the centres of pixels. NaN and infinity are gaps in the data.
///
/// ```
/// use mapchain::{Plane, SampleType};
///
/// let slope = Plane::new(2, 2, SampleType::U8, vec![10, 20, 10, 20])?;
/// let lines = mapchain::trace_isolines(&slope, &[15.0])?;
/// assert_eq!(lines[0].points, [[1.0, 1.5], [1.0, 0.5]]);
/// # Ok::<(), mapchain::Error>(())
/// ```
pub fn trace_isolines(plane: &Plane, levels: &[f64]) -> Result<Vec<Isoline>> {
    let levels = Levels::listed(levels)?;
    let component = real_component(plane)?;
    let rows = plane.rows().map(|samples| Ok(PlaneRow { samples, component }));
    let mut lines = Vec::new();
    IsolineJob::new(&levels, plane.width(), plane.height()).run(rows, |batch| {
        lines.extend(batch.lines.into_iter().map(|line| Isoline { level: line.level, points: line.points }));
        Ok(())
    })?;
    Ok(lines)
}

#[derive(Clone)]
struct PlaneRow<'a> {
    samples: &'a [u8],
    component: Component,
}

impl HeightRow for PlaneRow<'_> {
    fn write(&self, heights: &mut [f64]) -> usize {
        let mut infinite = 0;
        for (height, sample) in heights.iter_mut().zip(self.samples.chunks(self.component.bytes)) {
            let value = self.component.to_f64(self.component.read(sample));
            infinite += usize::from(value.is_infinite());
            *height = if value.is_finite() { value } else { f64::NAN };
        }
        infinite
    }
}
