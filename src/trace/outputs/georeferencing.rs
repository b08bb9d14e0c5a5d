//! The coordinate system of an output, and where in it the raster lies.

use crate::trace::sources::to_map;
use crate::{Error, Result};
use mapchain_format::map::Crs;
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::raster::RasterInfo;
use mapchain_io::bulk::vector_tiles::check_area;
use mapchain_io::reprojector::Reprojector;
use mapchain_trace::georeferencing::{Transform, crs_of};

/// The raster's area is found from a grid of this many steps a side. Its corners alone would miss a bulge or a pole.
const GRID_STEPS: usize = 8;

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
        match &self.target {
            TargetSystem::Own => Ok(None),
            TargetSystem::Named(crs) => Reprojector::new(own("--crs cannot reproject it")?, crs).map(Some),
            TargetSystem::Degrees => {
                let centre = self.places[self.places.len() / 2];
                Reprojector::to_degrees(own("it has no place among the tiles of web maps")?, centre).map(Some)
            }
        }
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
