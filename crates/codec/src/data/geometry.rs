//! Any simple-features geometry as a flat list of nodes and one of points, to and from ISO WKB.

use crate::entropy::wire::Cursor;
use crate::error::{Error, Result};

/// x, y, z and m. What a geometry does not have is 0.
pub type Point = [f64; 4];

/// An ISO WKB type code. The base code 0 stands for a polygon's ring, which has no code in WKB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GeometryType(pub u32);

impl GeometryType {
    pub const RING: u32 = 0;
    pub const POINT: u32 = 1;
    pub const LINE: u32 = 2;
    pub const POLYGON: u32 = 3;

    pub const MULTI_POLYGON: u32 = 6;
    const ARCS: u32 = 8;
    const TRIANGLE: u32 = 17;

    pub fn base(self) -> u32 {
        self.0 % 1000
    }

    pub fn is_known(self) -> bool {
        self.0 < 4000 && matches!(self.base(), 0..=12 | 15..=17)
    }

    /// Whether it holds points, and not other nodes.
    pub fn is_path(self) -> bool {
        matches!(self.base(), Self::RING | Self::POINT | Self::LINE | Self::ARCS)
    }

    /// The kind of its rings, if rings are what it holds.
    pub fn rings(self) -> Option<Self> {
        matches!(self.base(), Self::POLYGON | Self::TRIANGLE).then_some(Self(self.0 - self.base()))
    }

    /// Which of a point's four numbers it has.
    pub fn axes(self) -> &'static [usize] {
        [&[0, 1][..], &[0, 1, 2], &[0, 1, 3], &[0, 1, 2, 3]][self.0 as usize / 1000 % 4]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    pub kind: GeometryType,
    /// The points of a path, or the children of any other node.
    pub count: usize,
}

/// Each node is followed by its descendants. A null geometry has no nodes; an empty point has NaNs.
#[derive(Clone, Debug, Default)]
pub struct Geometry {
    pub nodes: Vec<Node>,
    pub points: Vec<Point>,
}

impl PartialEq for Geometry {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes
            && bytemuck::cast_slice::<Point, u64>(&self.points) == bytemuck::cast_slice::<Point, u64>(&other.points)
    }
}

impl Geometry {
    /// GDAL's own limit.
    pub const MAX_NESTING: usize = 32;

    pub fn open(&mut self, base: u32, count: usize) {
        self.nodes.push(Node { kind: GeometryType(base), count });
    }

    pub fn add_path(&mut self, kind: GeometryType, points: impl IntoIterator<Item = Point>) {
        let before = self.points.len();
        self.points.extend(points);
        self.nodes.push(Node { kind, count: self.points.len() - before });
    }

    /// Each node, with its points if it is a path.
    pub fn parts(&self) -> impl Iterator<Item = (Node, &[Point])> {
        let mut rest = &self.points[..];
        self.nodes.iter().map(move |&node| {
            (node, rest.split_off(..if node.kind.is_path() { node.count } else { 0 }).unwrap_or_default())
        })
    }

    /// Reads little-endian ISO WKB.
    pub fn from_wkb(wkb: &[u8]) -> Result<Self> {
        let mut geometry = Self::default();
        geometry
            .read(&mut Cursor(wkb), None, 0)
            .map_err(|_| Error::input("has a geometry of an unknown type, or nested too deeply"))?;
        Ok(geometry)
    }

    fn read(&mut self, wkb: &mut Cursor, ring: Option<GeometryType>, depth: usize) -> Result<()> {
        let kind = match ring {
            Some(kind) => kind,
            None => wkb.byte().and_then(|_| wkb.array()).map(|code| GeometryType(u32::from_le_bytes(code)))?,
        };
        crate::error::ensure_valid(kind.is_known() && depth <= Self::MAX_NESTING, "geometry")?;
        let count = if kind.base() == GeometryType::POINT { 1 } else { u32::from_le_bytes(wkb.array()?) as usize };
        self.nodes.push(Node { kind, count });
        if !kind.is_path() {
            return (0..count).try_for_each(|_| self.read(wkb, kind.rings(), depth + 1));
        }
        for numbers in wkb.take(count * 8 * kind.axes().len())?.chunks(8 * kind.axes().len()) {
            let mut point = [0.0; 4];
            kind.axes()
                .iter()
                .zip(numbers.as_chunks().0)
                .for_each(|(&axis, bytes)| point[axis] = f64::from_le_bytes(*bytes));
            self.points.push(point);
        }
        Ok(())
    }

    /// Nothing for a null geometry.
    pub fn to_wkb(&self) -> Vec<u8> {
        let mut wkb = Vec::with_capacity(9 * self.nodes.len() + 16 * self.points.len());
        for (Node { kind, count }, points) in self.parts() {
            if kind.base() != GeometryType::RING {
                wkb.push(1);
                wkb.extend(kind.0.to_le_bytes());
            }
            if kind.base() != GeometryType::POINT {
                wkb.extend((count as u32).to_le_bytes());
            }
            let axes = kind.axes();
            points.iter().for_each(|point| axes.iter().for_each(|&axis| wkb.extend(point[axis].to_le_bytes())));
        }
        wkb
    }
}

/// A bounding box: the least x and y, then the greatest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds(pub [f64; 4]);

impl Bounds {
    pub const EMPTY: Self = Self([f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY]);

    pub fn including(self, x: f64, y: f64) -> Self {
        let [west, south, east, north] = self.0;
        Self([west.min(x), south.min(y), east.max(x), north.max(y)])
    }

    pub fn of_points(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |bounds, point| bounds.including(point[0], point[1]))
    }

    /// The box of all points, and of the whole circle of each arc.
    pub fn of(geometry: &Geometry) -> Self {
        let arcs = geometry
            .parts()
            .filter(|(node, _)| node.kind.base() == GeometryType::ARCS)
            .flat_map(|(_, points)| points.windows(3).step_by(2));
        arcs.fold(Self::of_points(&geometry.points), |bounds, arc| {
            let ([x, y, ..], [bx, by, cx, cy]) =
                (arc[0], [arc[1][0] - arc[0][0], arc[1][1] - arc[0][1], arc[2][0] - arc[0][0], arc[2][1] - arc[0][1]]);
            let (twice, b, c) = (2.0 * (bx * cy - by * cx), bx * bx + by * by, cx * cx + cy * cy);
            let (ux, uy) = if twice == 0.0 {
                (bx / 2.0, by / 2.0)
            } else {
                ((cy * b - by * c) / twice, (bx * c - cx * b) / twice)
            };
            let radius = (ux * ux + uy * uy).sqrt();
            bounds.including(x + ux - radius, y + uy - radius).including(x + ux + radius, y + uy + radius)
        })
    }

    pub fn union(self, other: Self) -> Self {
        if other.is_empty() { self } else { self.including(other.0[0], other.0[1]).including(other.0[2], other.0[3]) }
    }

    pub fn is_empty(self) -> bool {
        !(self.0[0] <= self.0[2] && self.0[1] <= self.0[3])
    }

    pub fn meets(self, other: Self) -> bool {
        self.0[0] <= other.0[2] && other.0[0] <= self.0[2] && self.0[1] <= other.0[3] && other.0[1] <= self.0[3]
    }

    pub fn longer_side(self) -> f64 {
        (self.0[2] - self.0[0]).max(self.0[3] - self.0[1])
    }
}
