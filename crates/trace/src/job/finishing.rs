//! What happens to geometry after tracing: it is georeferenced, generalised, and given its attributes.

use crate::bands::Isoband;
use crate::contour::Contour;
use crate::geometry::{Polyline, Position, Rings, to_line_string, to_polygon};
use crate::georeferencing::Transform;
use crate::inks::CHOSEN_INK;
use crate::input::Legend;
use crate::isolines::LevelLine;
use crate::options::TraceOptions;
use crate::polygons::KeyedRegion;
use crate::preview::{Pen, Preview};
use crate::scan::strand::{Strand, Vertex, is_bridge};
use crate::schema::geometry_type;
use crate::simplify::simplify;
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::GeometryType;

/// A contour as its tracer gives it.
pub enum Draft {
    Region(KeyedRegion),
    Isoline(LevelLine),
    Band(Isoband),
    CentreLine { key: u64, points: Polyline },
    Printed(PrintedLine),
}

pub struct PrintedLine {
    points: Polyline,
    width: f64,
    bridged: f64,
    is_text: bool,
    /// The edges that cross gaps, in pixels.
    bridges: Vec<[Position; 2]>,
}

enum DraftGeometry<'a> {
    Line(&'a mut Polyline),
    Polygons(&'a mut [Rings]),
}

impl Draft {
    pub fn printed(strand: &Strand, is_text: bool) -> Self {
        let position = |vertex: Vertex| [vertex.at.x.into(), vertex.at.y.into()];
        let in_hundredths = |pixels: f32| (f64::from(pixels) * 100.0).round() / 100.0;
        Self::Printed(PrintedLine {
            points: strand.vertices.iter().copied().map(position).collect(),
            width: in_hundredths(strand.width()),
            bridged: in_hundredths(strand.bridged()),
            is_text,
            bridges: strand.edges().filter(|&edge| is_bridge(edge)).map(|edge| edge.map(position)).collect(),
        })
    }

    fn lines(&mut self) -> Vec<&mut Polyline> {
        match self.geometry() {
            DraftGeometry::Line(line) => vec![line],
            DraftGeometry::Polygons(polygons) => polygons.iter_mut().flatten().collect(),
        }
    }

    /// `in_pixels` takes its positions to those in the raster.
    fn draw(&mut self, preview: &mut Preview, in_pixels: impl Fn(&Position) -> Position) {
        let pen = if matches!(self, Self::Printed(line) if line.is_text) { Pen::Lettering } else { Pen::Line };
        for line in self.lines() {
            let line: Polyline = line.iter().map(&in_pixels).collect();
            preview.draw(&line, pen);
            if pen == Pen::Line {
                preview.add_ends(&line);
            }
        }
        if let Self::Printed(line) = self {
            line.bridges.iter().for_each(|bridge| preview.draw(bridge, Pen::Bridge));
        }
    }

    fn geometry(&mut self) -> DraftGeometry<'_> {
        match self {
            Self::Isoline(LevelLine { points, .. })
            | Self::CentreLine { points, .. }
            | Self::Printed(PrintedLine { points, .. }) => DraftGeometry::Line(points),
            Self::Region(KeyedRegion { polygons, .. }) | Self::Band(Isoband { polygons, .. }) => {
                DraftGeometry::Polygons(polygons)
            }
        }
    }
}

/// Adding zero makes the two zeros one.
fn bits_of(at: Position) -> [u64; 2] {
    at.map(|coordinate| (coordinate + 0.0).to_bits())
}

pub struct Finisher<'a, 'p> {
    pub options: &'a TraceOptions,
    pub legend: Legend<'a>,
    pub transform: &'a Transform,
    pub deliver: &'a mut dyn FnMut(Vec<Contour>) -> Result<()>,
    /// Drafts that wait to be generalised, which takes all at once.
    pub held: Vec<Draft>,
    pub preview: Option<&'p mut Preview>,
    /// For the preview, where each vertex that is held lies in the raster, by the bits of its place on the map.
    pub pixels: HashMap<[u64; 2], Position>,
}

impl Finisher<'_, '_> {
    pub fn push(&mut self, drafts: impl ExactSizeIterator<Item = Draft>) -> Result<()> {
        if drafts.len() == 0 {
            return Ok(());
        }
        let mut contours = Vec::new();
        for mut draft in drafts {
            self.add_to_preview(&mut draft)?;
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
        let mut lines: Vec<&mut Polyline> = drafts.iter_mut().flat_map(Draft::lines).collect();
        simplify(&mut lines, tolerance);
        if let Some(preview) = self.preview.take() {
            for draft in &mut drafts {
                draft.draw(preview, |&at| self.pixels.get(&bits_of(at)).copied().unwrap_or(at));
            }
        }
        let contours = drafts.into_iter().map(|draft| self.contour_of(draft)).collect();
        (self.deliver)(contours)
    }

    /// Simplifying happens on the map, and not every transform has an inverse. So where vertices came from is noted.
    fn add_to_preview(&mut self, draft: &mut Draft) -> Result<()> {
        let Some(preview) = &mut self.preview else { return Ok(()) };
        if self.options.simplify.is_none() {
            draft.draw(preview, |&at| at);
            return Ok(());
        }
        for line in draft.lines() {
            let mut on_map = line.clone();
            self.transform.apply_to_line(&mut on_map)?;
            self.pixels.extend(on_map.into_iter().map(bits_of).zip(self.transform.vertices_for(line)));
        }
        Ok(())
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
            Draft::Printed(PrintedLine { points, width, bridged, is_text, .. }) => {
                let line = self.legend.describe(CHOSEN_INK.into(), to_line_string(points).into());
                Contour { width: Some(width), bridged: Some(bridged), is_text, ..line }
            }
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
