//! What happens to geometry after tracing: it is georeferenced, generalised, and given its attributes.

use crate::bands::Isoband;
use crate::contour::Contour;
use crate::geometry::{Polyline, Rings, to_line_string, to_polygon};
use crate::georeferencing::Transform;
use crate::input::Legend;
use crate::isolines::LevelLine;
use crate::options::TraceOptions;
use crate::polygons::KeyedRegion;
use crate::schema::geometry_type;
use crate::simplify::simplify;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::GeometryType;

/// A contour as its tracer gives it.
pub enum Draft {
    Region(KeyedRegion),
    Isoline(LevelLine),
    Band(Isoband),
    CentreLine { key: u64, points: Polyline },
}

enum DraftGeometry<'a> {
    Line(&'a mut Polyline),
    Polygons(&'a mut [Rings]),
}

impl Draft {
    fn geometry(&mut self) -> DraftGeometry<'_> {
        match self {
            Self::Isoline(LevelLine { points, .. }) | Self::CentreLine { points, .. } => DraftGeometry::Line(points),
            Self::Region(KeyedRegion { polygons, .. }) | Self::Band(Isoband { polygons, .. }) => {
                DraftGeometry::Polygons(polygons)
            }
        }
    }
}

pub struct Finisher<'a> {
    pub options: &'a TraceOptions,
    pub legend: Legend<'a>,
    pub transform: &'a Transform,
    pub deliver: &'a mut dyn FnMut(Vec<Contour>) -> Result<()>,
    /// Drafts that wait to be generalised, which takes all at once.
    pub held: Vec<Draft>,
}

impl Finisher<'_> {
    pub fn push(&mut self, drafts: impl ExactSizeIterator<Item = Draft>) -> Result<()> {
        if drafts.len() == 0 {
            return Ok(());
        }
        let mut contours = Vec::new();
        for mut draft in drafts {
            self.georeference(&mut draft)?;
            if self.options.simplify.is_some() {
                self.held.push(draft);
            } else {
                contours.push(self.contour_of(draft));
            }
        }
        // Even an empty batch gives the receiver its chance to end the trace.
        (self.deliver)(contours)
    }

    pub fn finish(mut self) -> Result<()> {
        let Some(tolerance) = self.options.simplify else { return Ok(()) };
        let mut drafts = std::mem::take(&mut self.held);
        let mut lines = Vec::new();
        for draft in &mut drafts {
            match draft.geometry() {
                DraftGeometry::Line(line) => lines.push(line),
                DraftGeometry::Polygons(polygons) => lines.extend(polygons.iter_mut().flatten()),
            }
        }
        simplify(&mut lines, tolerance);
        let contours = drafts.into_iter().map(|draft| self.contour_of(draft)).collect();
        (self.deliver)(contours)
    }

    fn georeference(&self, draft: &mut Draft) -> Result<()> {
        match draft.geometry() {
            DraftGeometry::Line(line) => self.transform.apply_to_line(line),
            DraftGeometry::Polygons(polygons) => {
                polygons.iter_mut().try_for_each(|rings| self.transform.apply_to_polygon(rings))
            }
        }
    }

    fn contour_of(&self, draft: Draft) -> Contour {
        match draft {
            Draft::Region(KeyedRegion { key, polygons }) => self.legend.describe(key, self.area_of(polygons)),
            Draft::CentreLine { key, points } => self.legend.describe(key, to_line_string(points).into()),
            Draft::Isoline(LevelLine { level, points }) => {
                Contour { level: Some(level), ..Contour::bare(to_line_string(points).into()) }
            }
            Draft::Band(Isoband { level, level_max, polygons }) => {
                Contour { level: Some(level), level_max: Some(level_max), ..Contour::bare(self.area_of(polygons)) }
            }
        }
    }

    fn area_of(&self, mut polygons: Vec<Rings>) -> geo::Geometry {
        if geometry_type(self.options) == GeometryType::POLYGON {
            to_polygon(polygons.swap_remove(0)).into()
        } else {
            geo::Geometry::MultiPolygon(polygons.into_iter().map(to_polygon).collect())
        }
    }
}
