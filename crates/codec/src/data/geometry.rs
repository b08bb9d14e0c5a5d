//! Any simple-features geometry as a flat list of nodes and one of points.

pub use super::bounds::Bounds;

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
    pub(super) const CIRCULAR_STRING: u32 = 8;
    const TRIANGLE: u32 = 17;

    /// The thousands of a code say which axes it has, and so index this.
    const AXES: [&[usize]; 4] = [&[0, 1], &[0, 1, 2], &[0, 1, 3], &[0, 1, 2, 3]];

    pub fn base(self) -> u32 {
        self.0 % 1000
    }

    pub fn is_known(self) -> bool {
        // 13 and 14 are the abstract curve and surface.
        self.0 < 4000 && matches!(self.base(), 0..=12 | 15..=17)
    }

    /// Whether it holds points, and not other nodes.
    pub fn is_path(self) -> bool {
        matches!(self.base(), Self::RING | Self::POINT | Self::LINE | Self::CIRCULAR_STRING)
    }

    /// The kind of its rings, if rings are what it holds.
    pub fn rings(self) -> Option<Self> {
        match self.base() {
            Self::POLYGON | Self::TRIANGLE => Some(Self(self.0 - self.base() + Self::RING)),
            _ => None,
        }
    }

    /// Which of a point's four numbers it has.
    pub fn axes(self) -> &'static [usize] {
        Self::AXES[(self.0 / 1000 % 4) as usize]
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

/// Coordinates are compared bit for bit, so that NaN equals itself and the two zeros differ.
impl PartialEq for Geometry {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes
            && bytemuck::cast_slice::<Point, u64>(&self.points) == bytemuck::cast_slice::<Point, u64>(&other.points)
    }
}

impl Geometry {
    /// GDAL's own limit.
    pub const MAX_NESTING: usize = 32;

    /// Adds a node whose `count` children are to follow.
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
            let count = if node.kind.is_path() { node.count } else { 0 };
            (node, rest.split_off(..count).unwrap_or_default())
        })
    }
}
