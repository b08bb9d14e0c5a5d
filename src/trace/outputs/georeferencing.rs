//! The coordinate system of an output, and where in it the raster lies.

use crate::trace::sources::to_map;
use crate::{Error, Result};
use mapchain_format::map::Crs;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::raster::RasterInfo;
use mapchain_io::bulk::vector_tiles::check_area;
use mapchain_io::gdal::is_geographic;
use mapchain_io::reprojector::Reprojector;
use mapchain_trace::georeferencing::{Transform, crs_of};

/// The raster's area is found from a grid of this many steps a side. Its corners alone would miss a bulge or a pole.
const GRID_STEPS: usize = 8;
/// One of those steps spans this share of the whole only if it crosses the edge of the map.
const MIN_TEAR: f64 = 0.75;

pub enum TargetSystem {
    /// That of the raster.
    Own,
    Named(Crs),
    /// The longitudes and latitudes from which tiles are cut.
    Degrees,
}

pub struct Georeferencing {
    own: Option<Crs>,
    target: TargetSystem,
    /// Places all over the raster, in its own system. The middle one is its centre.
    places: Vec<[f64; 2]>,
}

impl Georeferencing {
    pub fn new(info: &RasterInfo, transform: &Transform, target: TargetSystem) -> Result<Self> {
        let steps = |cells: usize| (0..=GRID_STEPS).map(move |step| (step * cells) as f64 / GRID_STEPS as f64);
        let pixels: Vec<[f64; 2]> = steps(info.height).flat_map(|y| steps(info.width).map(move |x| [x, y])).collect();
        let places = match transform {
            Transform::Affine(geotransform) => pixels.iter().map(|&at| to_map(*geotransform, at)).collect(),
            Transform::Curved(apply) => apply(&pixels)?,
        };
        Ok(Self { own: crs_of(info).cloned(), target, places })
    }

    /// What the layers are to declare.
    pub fn crs(&self) -> Option<&Crs> {
        match &self.target {
            TargetSystem::Own => self.own.as_ref(),
            TargetSystem::Named(crs) => Some(crs),
            TargetSystem::Degrees => None,
        }
    }

    /// `None` for the raster's own system. It must stay on the thread that asks for it.
    pub fn reprojector(&self) -> Result<Option<Reprojector>> {
        let own = |consequence: &str| {
            let error = Error::input(format!("has no coordinate system, so {consequence}"));
            self.own.as_ref().ok_or_else(|| error.remedy("give it one with `gdal_translate -a_srs`"))
        };
        let centre = self.places[self.places.len() / 2];
        match &self.target {
            TargetSystem::Own => Ok(None),
            TargetSystem::Named(crs) => {
                let reprojector = Reprojector::new(own("--crs cannot reproject it")?, crs)?;
                let wraps = self.is_torn_by(&reprojector) && is_geographic(crs);
                Ok(Some(if wraps { reprojector.around(centre) } else { reprojector }))
            }
            TargetSystem::Degrees => {
                Reprojector::to_degrees(own("it has no place among the tiles of web maps")?, centre).map(Some)
            }
        }
    }

    /// Whether neighbouring places come to lie at opposite ends of the new map.
    fn is_torn_by(&self, reprojector: &Reprojector) -> bool {
        let xs: Vec<f64> =
            self.places.iter().map(|&at| reprojector.position(at).map_or(f64::NAN, |at| at[0])).collect();
        let span = xs.iter().copied().fold(f64::NAN, f64::max) - xs.iter().copied().fold(f64::NAN, f64::min);
        let mut rows = xs.chunks(GRID_STEPS + 1);
        rows.any(|row| row.array_windows().any(|[left, right]| (left - right).abs() > MIN_TEAR * span))
    }

    /// What to warn of, if the raster lies across the edge of the system that the user has named.
    pub fn warning(&self) -> Result<Option<&'static str>> {
        let (TargetSystem::Named(crs), Some(own)) = (&self.target, &self.own) else { return Ok(None) };
        Ok(self.is_torn_by(&Reprojector::new(own, crs)?).then_some(if is_geographic(crs) {
            "lies across the antimeridian, so longitudes run on beyond 180°"
        } else {
            "lies across the edge of the system of --crs, so contours jump from one side of the map to the other; \
             trace each side with --bbox, or choose a system that is centred on it"
        }))
    }

    /// About where the contours will lie.
    pub fn area(&self) -> Result<Bounds> {
        let reprojector = self.reprojector()?;
        let moved = |&at: &[f64; 2]| reprojector.as_ref().map_or(Some(at), |reprojector| reprojector.position(at));
        let area = self.places.iter().filter_map(moved).fold(Bounds::EMPTY, |area, [x, y]| area.including(x, y));
        if area.is_empty() {
            return Err(Error::input("has no place in the coordinate system that is wanted")
                .remedy("choose one that covers its area, or check the one that it declares"));
        }
        if matches!(self.target, TargetSystem::Degrees) {
            check_area(area)?;
        }
        Ok(area)
    }
}
