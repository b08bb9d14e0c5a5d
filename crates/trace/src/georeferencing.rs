//! From pixels to map coordinates: by the geotransform, or else by the control points.

use crate::geometry::{Polyline, Position, Rings, cross, doubled_area, vector};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Crs;
use mapchain_format::map::raster::{ControlPoint, RasterInfo};
use mapchain_format::observer::Observer;

const IDENTITY: [f64; 6] = [0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
/// How many pixels a control point may lie from an affine transform that fits it. This is GDAL's limit.
const MAX_RESIDUAL: f64 = 0.25;

/// Moves positions from pixels to the map.
pub type CurvedTransform = Box<dyn Fn(&[Position]) -> Result<Polyline>>;

pub enum Transform {
    /// GDAL's six numbers.
    Affine([f64; 6]),
    /// For control points that no affine transform fits.
    Curved(CurvedTransform),
}

/// GDAL gives the identity for a raster that has only control points.
fn geotransform_of(info: &RasterInfo) -> Option<[f64; 6]> {
    info.transform.filter(|&transform| transform != IDENTITY || info.control_points.is_empty())
}

/// The system that [`Transform::of`] leads to.
pub fn crs_of(info: &RasterInfo) -> Option<&Crs> {
    if geotransform_of(info).is_some() {
        info.crs.as_ref().or(info.control_crs.as_ref())
    } else if info.control_points.is_empty() {
        None
    } else {
        info.control_crs.as_ref()
    }
}

/// How many times as long as wide a cell is: on the map, or on the ground if that is more.
pub(crate) fn elongation_of(info: &RasterInfo) -> f64 {
    let Some(geotransform) = geotransform_of(info) else { return 1.0 };
    let [_, x_per_column, x_per_row, _, y_per_column, y_per_row] = geotransform;
    let with_x_scaled = |scale: f64| {
        let ratio = (scale * x_per_column).hypot(y_per_column) / (scale * x_per_row).hypot(y_per_row);
        ratio.max(ratio.recip())
    };
    let is_in_degrees = info.crs.as_ref().is_some_and(|crs| crs.wkt.starts_with(b"GEOG"));
    let [_, latitude] = apply_affine(&geotransform, [info.width, info.height].map(|side| side as f64 / 2.0));
    with_x_scaled(1.0).max(if is_in_degrees { with_x_scaled(latitude.to_radians().cos()) } else { 1.0 })
}

impl Transform {
    pub const PIXELS: Self = Self::Affine(IDENTITY);

    /// `fit` is called if the raster has only control points.
    pub fn of(
        info: &RasterInfo,
        fit: impl FnOnce(&[ControlPoint]) -> Result<Self>,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let transform = match geotransform_of(info) {
            Some(geotransform) => Self::Affine(geotransform),
            None if info.control_points.is_empty() => {
                let warning =
                    "has no georeferencing, so coordinates are pixels, with y downwards from the top-left corner";
                observer.warn(warning.into());
                Self::PIXELS
            }
            None => fit(&info.control_points)?,
        };
        if let Self::Affine(geotransform) = transform
            && !gives_area(geotransform)
        {
            return Err(Error::input("has a geotransform that gives its pixels no area"));
        }
        Ok(transform)
    }

    pub(crate) fn apply_to_line(&self, line: &mut Polyline) -> Result<()> {
        match self {
            Self::Affine(geotransform) => {
                for at in line {
                    *at = apply_affine(geotransform, *at);
                }
            }
            Self::Curved(transform) => *line = transform(&densified(line))?,
        }
        Ok(())
    }

    /// The positions that become the vertices of a line on the map.
    pub(crate) fn vertices_for(&self, line: &[Position]) -> Polyline {
        match self {
            Self::Affine(_) => line.to_vec(),
            Self::Curved(_) => densified(line),
        }
    }

    /// Also turns the shell counter-clockwise and the holes clockwise.
    pub(crate) fn apply_to_polygon(&self, rings: &mut Rings) -> Result<()> {
        for ring in rings.iter_mut() {
            self.apply_to_line(ring)?;
        }
        if doubled_area(&rings[0]) < 0.0 {
            for ring in rings {
                ring.reverse();
            }
        }
        Ok(())
    }
}

fn gives_area(geotransform: [f64; 6]) -> bool {
    let [_, x_per_column, x_per_row, _, y_per_column, y_per_row] = geotransform;
    geotransform.iter().all(|part| part.is_finite()) && x_per_column * y_per_row != x_per_row * y_per_column
}

#[inline]
fn apply_affine(geotransform: &[f64; 6], [column, row]: Position) -> Position {
    let [x, x_per_column, x_per_row, y, y_per_column, y_per_row] = *geotransform;
    [x + column * x_per_column + row * x_per_row, y + column * y_per_column + row * y_per_row]
}

/// A curved transform bends straight lines, so a long edge gets a vertex at every pixel.
fn densified(line: &[Position]) -> Polyline {
    let mut dense = Polyline::new();
    for ends in line.windows(2) {
        let along = vector(ends[0], ends[1]);
        let steps = along[0].abs().max(along[1].abs()).ceil().max(1.0);
        for step in 0..steps as usize {
            dense.push([0, 1].map(|axis| ends[0][axis] + along[axis] / steps * step as f64));
        }
    }
    dense.extend(line.last());
    dense
}

/// The geotransform that fits the points best by least squares, if it fits each to a quarter of a pixel. Two points
/// give one without rotation.
pub fn fit_affine(points: &[ControlPoint]) -> Option<[f64; 6]> {
    let mean = |of: &dyn Fn(&ControlPoint) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
    let centre = [0, 1].map(|axis| mean(&|point| point.pixel[axis]));
    // For one axis of the map: how the column and the row vary with it.
    let covariances = |of: &dyn Fn(&ControlPoint) -> f64| {
        let middle = mean(of);
        [0, 1].map(|axis| mean(&|point| (point.pixel[axis] - centre[axis]) * (of(point) - middle)))
    };
    let with_column = covariances(&|point| point.pixel[0]);
    let with_row = covariances(&|point| point.pixel[1]);
    let determinant = cross(with_column, with_row);

    let mut geotransform = [0.0; 6];
    for axis in 0..2 {
        let with_ground = covariances(&|point| point.ground[axis]);
        let [per_column, per_row] = match (points.len(), axis) {
            (2, 0) => [with_ground[0] / with_column[0], 0.0],
            (2, _) => [0.0, with_ground[1] / with_row[1]],
            // Cramer's rule.
            _ => [cross(with_ground, with_row) / determinant, cross(with_column, with_ground) / determinant],
        };
        let origin = mean(&|point| point.ground[axis]) - centre[0] * per_column - centre[1] * per_row;
        geotransform[3 * axis..][..3].copy_from_slice(&[origin, per_column, per_row]);
    }

    let pixel_size = [1, 2, 4, 5].map(|part| geotransform[part].abs()).iter().sum::<f64>() / 2.0;
    let fits = |point: &ControlPoint| {
        let fitted = apply_affine(&geotransform, point.pixel);
        (0..2).all(|axis| (fitted[axis] - point.ground[axis]).abs() <= MAX_RESIDUAL * pixel_size)
    };
    (gives_area(geotransform) && points.iter().all(fits)).then_some(geotransform)
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::observer::Warnings;

    const ROTATED: [f64; 6] = [500_000.0, 30.0, 4.0, 4_100_000.0, 3.0, -30.0];
    const CORNERS: [Position; 5] = [[0.0, 0.0], [90.0, 70.0], [90.0, 0.0], [0.0, 70.0], [40.0, 30.0]];

    fn control_points(pixels: &[Position], geotransform: [f64; 6]) -> Vec<ControlPoint> {
        let point = |&pixel: &Position| {
            let [x, y] = apply_affine(&geotransform, pixel);
            ControlPoint { id: Vec::new(), note: Vec::new(), pixel, ground: [x, y, 0.0] }
        };
        pixels.iter().map(point).collect()
    }

    #[test]
    fn control_points_give_back_their_geotransform() {
        let upright = [10.0, 2.0, 0.0, 50.0, 0.0, -3.0];
        for (count, geotransform) in [(2, upright), (3, ROTATED), (5, ROTATED)] {
            let fitted = fit_affine(&control_points(&CORNERS[..count], geotransform)).unwrap();
            assert!(fitted.iter().zip(geotransform).all(|(a, b)| (a - b).abs() < 1e-6), "{fitted:?}");
        }
    }

    #[test]
    fn no_geotransform_fits_points_that_are_too_few_in_a_line_or_bent() {
        assert_eq!(fit_affine(&[]), None);
        assert_eq!(fit_affine(&control_points(&CORNERS[..1], ROTATED)), None);
        assert_eq!(fit_affine(&control_points(&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]], ROTATED)), None);
        let mut bent = control_points(&CORNERS, ROTATED);
        bent[4].ground[0] += 30.0;
        assert_eq!(fit_affine(&bent), None);
    }

    #[test]
    fn shells_run_counter_clockwise_whether_or_not_the_transform_mirrors() {
        for geotransform in [IDENTITY, ROTATED] {
            let mut rings = vec![vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0]]];
            Transform::Affine(geotransform).apply_to_polygon(&mut rings).unwrap();
            assert!(doubled_area(&rings[0]) > 0.0);
        }
    }

    #[test]
    fn a_curved_transform_gets_a_vertex_at_every_pixel() {
        let parabola = Transform::Curved(Box::new(|line| Ok(line.iter().map(|&[x, _]| [x, x * x]).collect())));
        let mut line = vec![[0.0, 0.0], [3.0, 0.0]];
        parabola.apply_to_line(&mut line).unwrap();
        assert_eq!(line, [[0.0, 0.0], [1.0, 1.0], [2.0, 4.0], [3.0, 9.0]]);
    }

    #[test]
    fn a_geotransform_without_area_is_refused() {
        for geotransform in [[0.0, 1.0, 2.0, 0.0, 2.0, 4.0], [f64::NAN, 1.0, 0.0, 0.0, 0.0, 1.0]] {
            let info = RasterInfo { transform: Some(geotransform), ..RasterInfo::default() };
            assert!(Transform::of(&info, |_| unreachable!(), &Warnings::default()).is_err());
        }
    }
}
