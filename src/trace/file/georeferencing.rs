//! From pixels to map coordinates.

use super::shapes::Shape;
use crate::Observer;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Crs;
use mapchain_format::map::raster::RasterInfo;
use mapchain_io::gdal::Warp;
use mapchain_trace::{Path, doubled_area};

pub struct Georeferencing {
    pub crs: Option<Crs>,
    transform: [f64; 6],
    /// For control points that no affine transform fits.
    warp: Option<Warp>,
}

impl Georeferencing {
    pub fn of(info: &RasterInfo, observer: &dyn Observer) -> Result<Self> {
        const PIXELS: [f64; 6] = [0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        let by_points = |transform, warp| Self { crs: info.control_crs.clone(), transform, warp };
        let georeferencing =
            match info.transform.filter(|&transform| transform != PIXELS || info.control_points.is_empty()) {
                Some(transform) => Self { crs: info.crs.clone().or(info.control_crs.clone()), transform, warp: None },
                None if info.control_points.is_empty() => {
                    observer.warn(
                        "has no georeferencing, so coordinates are pixels, with y downwards from the top-left corner"
                            .into(),
                    );
                    Self { crs: None, transform: PIXELS, warp: None }
                }
                None => Warp::affine(&info.control_points)?.map_or_else(
                    || Warp::new(&info.control_points).map(|warp| by_points(PIXELS, Some(warp))),
                    |transform| Ok(by_points(transform, None)),
                )?,
            };
        let t = georeferencing.transform;
        match t.iter().all(|part| part.is_finite()) && t[1] * t[5] != t[2] * t[4] {
            true => Ok(georeferencing),
            false => Err(Error::input("has a geotransform that gives its pixels no area")),
        }
    }

    /// Also turns shells counter-clockwise and holes clockwise.
    pub fn place(&self, mut shape: Shape) -> Result<Shape> {
        let t = self.transform;
        for part in &mut shape.parts {
            for path in part.iter_mut() {
                match &self.warp {
                    Some(warp) => *path = warp.apply(&densified(path))?,
                    None => path
                        .iter_mut()
                        .for_each(|at| *at = [t[0] + at[0] * t[1] + at[1] * t[2], t[3] + at[0] * t[4] + at[1] * t[5]]),
                }
            }
            if shape.is_area && doubled_area(&part[0]) < 0.0 {
                part.iter_mut().for_each(|ring| ring.reverse());
            }
        }
        Ok(shape)
    }
}

/// A warp bends straight lines, so a long edge gets a vertex at every pixel.
fn densified(path: &Path) -> Path {
    let steps = path.windows(2).flat_map(|ends| {
        let count = (ends[1][0] - ends[0][0]).abs().max((ends[1][1] - ends[0][1]).abs()).ceil().max(1.0);
        (0..count as usize)
            .map(move |step| [0, 1].map(|axis| ends[0][axis] + (ends[1][axis] - ends[0][axis]) / count * step as f64))
    });
    steps.chain(path.last().copied()).collect()
}
