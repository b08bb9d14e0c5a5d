//! A contour between its tracer and its attributes.

use crate::geometry::{Polyline, Position, Rings};
use crate::scan::strand::{Strand, Vertex, is_bridge};

#[derive(Clone)]
pub struct Draft {
    pub label: Label,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Label {
    /// Of a region or a centre line.
    Key(u64),
    /// The number of an isoline's level, or of a band's lower one.
    Level(i64),
    Printed(Box<Stroke>),
}

/// What is known of a line of a printed ink.
#[derive(Clone)]
pub struct Stroke {
    pub width: f64,
    pub bridged: f64,
    pub is_text: bool,
    /// The edges that cross gaps, in pixels.
    pub bridges: Vec<[Position; 2]>,
}

#[derive(Clone)]
pub enum Shape {
    Line(Polyline),
    Polygons(Vec<Rings>),
}

impl Shape {
    pub fn lines(&mut self) -> impl Iterator<Item = &mut Polyline> {
        let (line, polygons) = match self {
            Self::Line(line) => (Some(line), &mut [][..]),
            Self::Polygons(polygons) => (None, &mut polygons[..]),
        };
        line.into_iter().chain(polygons.iter_mut().flatten())
    }
}

impl Label {
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Printed(stroke) if stroke.is_text)
    }
}

impl Draft {
    pub fn printed(strand: &Strand, is_text: bool) -> Self {
        let position = |vertex: Vertex| [vertex.at.x.into(), vertex.at.y.into()];
        let in_hundredths = |pixels: f32| (f64::from(pixels) * 100.0).round() / 100.0;
        let stroke = Stroke {
            width: in_hundredths(strand.width()),
            bridged: in_hundredths(strand.bridged()),
            is_text,
            bridges: strand.edges().filter(|&edge| is_bridge(edge)).map(|edge| edge.map(position)).collect(),
        };
        let shape = Shape::Line(strand.vertices.iter().copied().map(position).collect());
        Self { label: Label::Printed(Box::new(stroke)), shape }
    }
}
