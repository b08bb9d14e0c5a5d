//! A piece of a line, on its way to being a whole one.

use super::image::Cell;
use super::{Point, direction, distance};
use geo::Vector2DOps;
use std::ops::Range;

/// Coordinates are multiples of one part in this many of a pixel, so that tests for crossing are exact.
const SUBPIXELS: f32 = 256.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    pub at: Point,
    /// Of the stroke, in pixels. It is 0 within a bridge.
    pub width: f32,
    /// For the wanted ink if positive, and against it if negative, for each unit of length around.
    pub evidence: f32,
}

impl Vertex {
    pub fn new(at: Point, width: f32) -> Self {
        let snap = |coordinate: f32| (f64::from(coordinate * SUBPIXELS) + 0.5) as i64 as f32 / SUBPIXELS;
        Self { at: Point { x: snap(at.x), y: snap(at.y) }, width, evidence: 0.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Loose,
    /// The line goes on in the strand that has the same seam.
    Seam(Cell),
    /// All strands with this junction end at one point.
    Junction(Cell),
    /// The strand is a ring, and its last vertex is its first.
    Closed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Strand {
    /// At least one.
    pub vertices: Vec<Vertex>,
    /// At the first vertex, which is side 0, and at the last.
    pub ends: [End; 2],
}

/// One end of one of many strands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EndId(pub u32);

impl EndId {
    pub fn new(strand: usize, side: usize) -> Self {
        Self((2 * strand + side) as u32)
    }

    pub fn all(strands: &[Strand]) -> impl Iterator<Item = Self> + use<> {
        (0..2 * strands.len() as u32).map(Self)
    }

    pub fn strand(self) -> usize {
        self.0 as usize / 2
    }

    pub fn side(self) -> usize {
        self.0 as usize % 2
    }

    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn of(self, strands: &[Strand]) -> End {
        strands[self.strand()].ends[self.side()]
    }
}

impl Strand {
    pub fn edges(&self) -> impl Iterator<Item = [Vertex; 2]> {
        self.vertices.windows(2).map(|pair| [pair[0], pair[1]])
    }

    pub fn length(&self) -> f32 {
        self.edges().map(|[a, b]| distance(a.at, b.at)).sum()
    }

    pub fn bridged(&self) -> f32 {
        self.edges().filter(|&edge| is_bridge(edge)).fold(0.0, |sum, [a, b]| sum + distance(a.at, b.at))
    }

    /// The mean over its printed length.
    pub fn width(&self) -> f32 {
        let mut area = 0.0;
        let mut length = 0.0;
        for [a, b] in self.edges().filter(|&edge| !is_bridge(edge)) {
            area += distance(a.at, b.at) * (a.width + b.width) / 2.0;
            length += distance(a.at, b.at);
        }
        if length > 0.0 { area / length } else { self.vertices[0].width }
    }

    /// The vertex that is `steps` from an end.
    #[inline]
    pub fn vertex_from(&self, side: usize, steps: usize) -> Vertex {
        self.vertices[if side == 0 { steps } else { self.vertices.len() - 1 - steps }]
    }

    pub fn tip(&self, side: usize) -> Point {
        self.vertex_from(side, 0).at
    }

    /// The point at `length` from an end, or else the other end, and the number of vertices before it.
    fn walk(&self, side: usize, mut length: f32) -> (Point, usize) {
        for steps in 1..self.vertices.len() {
            let from = self.vertex_from(side, steps - 1).at;
            let to = self.vertex_from(side, steps).at;
            let edge = distance(from, to);
            if length < edge {
                return (from + (to - from) * (length / edge), steps);
            }
            length -= edge;
        }
        (self.tip(1 - side), self.vertices.len())
    }

    pub fn point_from(&self, side: usize, length: f32) -> Point {
        self.walk(side, length).0
    }

    /// The direction out of an end, between two lengths from it.
    pub fn heading(&self, side: usize, near: f32, far: f32) -> Point {
        direction(self.point_from(side, far), self.point_from(side, near))
    }

    /// Reversed, if `side` is its last.
    pub fn starting_at(mut self, side: usize) -> Self {
        if side == 1 {
            self.vertices.reverse();
            self.ends.reverse();
        }
        self
    }

    /// Shortens it at one end. At least one vertex stays.
    pub fn trim(&mut self, side: usize, length: f32) {
        let (at, passed) = self.walk(side, length);
        let tip = Vertex::new(at, self.vertex_from(side, passed - 1).width);
        let count = self.vertices.len();
        self.vertices.splice(if side == 0 { 0..passed } else { count - passed..count }, [tip]);
        self.vertices.dedup_by_key(|vertex| vertex.at);
    }

    /// The strands between these lengths from its start, which must be in order. Ends that are cut are loose.
    pub fn parts(&self, ranges: &[Range<f32>]) -> Vec<Self> {
        let mut lengths = vec![0.0];
        for [from, to] in self.edges() {
            lengths.push(lengths[lengths.len() - 1] + distance(from.at, to.at));
        }
        let whole = lengths[lengths.len() - 1];
        let part = |range: &Range<f32>| {
            let after = |length: f32| lengths.partition_point(|&at| at <= length).clamp(1, lengths.len() - 1);
            let vertex_at = |length: f32| {
                let next = after(length);
                let [from, to] = [next - 1, next].map(|i| self.vertices[i]);
                let share = (length - lengths[next - 1]) / (lengths[next] - lengths[next - 1]).max(f32::MIN_POSITIVE);
                Vertex::new(from.at + (to.at - from.at) * share.min(1.0), from.width.min(to.width))
            };
            let within = &self.vertices[after(range.start)..after(range.end)];
            let mut vertices = [&[vertex_at(range.start)], within, &[vertex_at(range.end)]].concat();
            vertices.dedup_by_key(|vertex| vertex.at);
            Self { vertices, ends: self.ends_if([range.start <= 0.0, range.end >= whole]) }
        };
        ranges.iter().map(part).collect()
    }

    /// The strands that are left without the edges of these numbers, which must be in order. Ends that are cut are loose.
    pub fn without_edges(self, edges: &[usize]) -> Vec<Self> {
        if edges.is_empty() {
            return vec![self];
        }
        let last = self.vertices.len() - 1;
        let starts = std::iter::once(0).chain(edges.iter().map(|edge| edge + 1));
        let spans = starts.zip(edges.iter().copied().chain([last])).filter(|(start, end)| start < end);
        let part = |(start, end): (usize, usize)| Self {
            vertices: self.vertices[start..=end].to_vec(),
            ends: self.ends_if([start == 0, end == last]),
        };
        let mut parts: Vec<Self> = spans.map(part).collect();
        // A ring that is cut once is one piece.
        if self.ends[0] == End::Closed && edges[0] > 0 && edges[edges.len() - 1] + 1 < last {
            let first = parts.remove(0);
            let count = parts.len();
            parts[count - 1].vertices.extend(&first.vertices[1..]);
        }
        parts
    }

    /// The ends of a part of it, which has its own where `is_outermost`.
    fn ends_if(&self, is_outermost: [bool; 2]) -> [End; 2] {
        [0, 1]
            .map(|side| if is_outermost[side] && self.ends[side] != End::Closed { self.ends[side] } else { End::Loose })
    }

    /// The sum of its bends in radians, between chords of about `step`.
    pub fn turning(&self, step: f32) -> f32 {
        let length = self.length();
        let chords = (length / step).round().max(1.0);
        let points: Vec<Point> = (0..=chords as u32).map(|i| self.point_from(0, length * i as f32 / chords)).collect();
        points.windows(3).map(|three| angle(three[1] - three[0], three[2] - three[1]).abs()).sum()
    }

    pub fn bounds(&self) -> Bounds {
        let dot = |vertex: &Vertex| Bounds { min: vertex.at, max: vertex.at };
        self.vertices.iter().map(dot).fold(dot(&self.vertices[0]), Bounds::union)
    }
}

pub fn is_bridge([a, b]: [Vertex; 2]) -> bool {
    a.width == 0.0 || b.width == 0.0
}

/// The signed angle from one direction to another.
pub fn angle(from: Point, to: Point) -> f32 {
    from.wedge_product(to).atan2(from.dot_product(to))
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub fn around(centre: Point, radius: f32) -> Self {
        Self { min: centre, max: centre }.grown(radius)
    }

    pub fn of_edge([a, b]: [Point; 2]) -> Self {
        Self::around(a, 0.0).union(Self::around(b, 0.0))
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: Point { x: self.min.x.min(other.min.x), y: self.min.y.min(other.min.y) },
            max: Point { x: self.max.x.max(other.max.x), y: self.max.y.max(other.max.y) },
        }
    }

    pub fn grown(self, margin: f32) -> Self {
        let margin = Point { x: margin, y: margin };
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn centre(self) -> Point {
        (self.min + self.max) / 2.0
    }

    /// The longer side.
    pub fn extent(self) -> f32 {
        (self.max.x - self.min.x).max(self.max.y - self.min.y)
    }

    /// The widest space between the two along an axis. It is negative if they overlap.
    pub fn gap_to(self, other: Self) -> f32 {
        let before = other.min - self.max;
        let after = self.min - other.max;
        before.x.max(before.y).max(after.x).max(after.y)
    }
}
