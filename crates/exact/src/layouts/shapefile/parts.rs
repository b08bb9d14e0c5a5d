//! How the parts of a shape are made of a geometry's paths.
//!
//! GDAL moves each hole behind its outer ring, cuts the strips and fans of a multipatch into triangles, and closes its
//! rings. A list of parts undoes all that.

use crate::stream::StreamReader;
use foldhash::{HashMap, HashMapExt};
use mapchain_codec::entropy::wire::{Put, zigzag};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::geometry::{Geometry, GeometryType, Point};

// The kinds of a multipatch's parts.
const STRIP: u32 = 0;
const FAN: u32 = 1;
const OUTER_RING: u32 = 2;
const INNER_RING: u32 = 3;
/// Also stands for any part of another type of shape.
pub const RING: u32 = 5;

const WKB_TRIANGLE: u32 = 17;
const CORNERS: usize = 3;
/// A part is looked for among so many of the paths that start as it does.
const MAX_CANDIDATES: usize = 64;
/// A shape may have so many more parts than its geometry has paths.
const MAX_EMPTY_PARTS: usize = 1 << 16;

/// The x and y of a point, as a record has them.
pub type Vertex = [u8; 16];

fn vertex(point: &Point) -> Vertex {
    (u128::from(point[0].to_bits()) | u128::from(point[1].to_bits()) << 64).to_le_bytes()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    /// The first path that it draws on.
    path: usize,
    pub kind: u32,
    pub points: usize,
}

impl Part {
    fn is_mesh(&self) -> bool {
        matches!(self.kind, STRIP | FAN)
    }

    fn next_path(&self) -> usize {
        self.path + if self.is_mesh() { self.points.saturating_sub(CORNERS - 1) } else { self.points.min(1) }
    }
}

struct Path<'a> {
    points: &'a [Point],
    /// As a part of a multipatch.
    kind: u32,
}

pub struct Paths<'a> {
    paths: Vec<Path<'a>>,
    point_count: usize,
}

impl<'a> Paths<'a> {
    pub fn of(geometry: &'a Geometry) -> Self {
        let mut paths = Vec::new();
        let mut kind = OUTER_RING;
        for (node, points) in geometry.parts() {
            if node.kind.is_path() {
                paths.push(Path { points, kind });
            }
            kind = match node.kind.base() {
                WKB_TRIANGLE => FAN,
                GeometryType::RING => INNER_RING,
                _ => OUTER_RING,
            };
        }
        Self { paths, point_count: geometry.points.len() }
    }

    fn points(&self, path: usize) -> &'a [Point] {
        self.paths.get(path).map_or(&[], |path| path.points)
    }

    /// Each path in turn, with the triangles of a multipatch joined wherever they can be.
    pub fn usual_parts(&self, is_multipatch: bool) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::with_capacity(self.paths.len());
        for (index, path) in self.paths.iter().enumerate() {
            let whole = Part { path: index, kind: RING, points: path.points.len() };
            if !is_multipatch || (path.kind == FAN && whole.points < CORNERS) {
                parts.push(whole);
            } else if path.kind != FAN {
                parts.push(Part { kind: path.kind, ..whole });
            } else if let Some(mesh) = parts.last_mut()
                && let Some(kind) = self.continuation(mesh, index)
            {
                mesh.kind = kind;
                mesh.points += 1;
            } else {
                parts.push(Part { kind: FAN, points: CORNERS, ..whole });
            }
        }
        parts
    }

    /// The kind that `mesh` has if it can go on with the triangle `path`.
    fn continuation(&self, mesh: &Part, path: usize) -> Option<u32> {
        let ([a, b, c, ..], [first, second, ..]) = (self.points(path - 1), self.points(path)) else { return None };
        let is_same = |one: &Point, other: &Point| one.map(f64::to_bits) == other.map(f64::to_bits);
        let fits = |kind: u32, corner: &Point| {
            mesh.is_mesh()
                && (mesh.kind == kind || mesh.points == CORNERS)
                && is_same(first, corner)
                && is_same(second, c)
        };
        [(FAN, a), (STRIP, b)].into_iter().find(|&(kind, corner)| fits(kind, corner)).map(|(kind, _)| kind)
    }

    /// The points of a part, which are too few if the paths do not have them.
    fn points_of(&self, part: &Part) -> impl Iterator<Item = &'a Point> {
        let from_first = if part.is_mesh() { CORNERS.min(part.points) } else { part.points };
        let further = self.paths.get(part.path + 1..part.next_path()).unwrap_or_default();
        let last_corners = further.iter().filter_map(|triangle| triangle.points.get(CORNERS - 1));
        self.points(part.path).iter().take(from_first).chain(last_corners)
    }

    pub fn gather(&self, parts: &[Part]) -> Vec<&'a Point> {
        let mut points = Vec::with_capacity(self.point_count);
        for part in parts {
            points.extend(self.points_of(part));
        }
        points
    }

    /// The parts that give these kinds and vertices, if the paths have them all.
    pub fn find_parts(&self, wanted: &[(u32, &[Vertex])]) -> Option<Vec<Part>> {
        let mut by_start = None;
        let mut parts: Vec<Part> = Vec::with_capacity(wanted.len());
        for &(kind, vertices) in wanted {
            let part_at = |path: usize| Part { path, kind, points: vertices.len() };
            let fits = |part: &Part| self.points_of(part).map(vertex).eq(vertices.iter().copied());
            let mut part = part_at(parts.last().map_or(0, Part::next_path));
            if !fits(&part) {
                let by_start = by_start.get_or_insert_with(|| self.by_start());
                let candidates = by_start.get(&vertices[..vertices.len().min(CORNERS)])?;
                part = candidates.iter().map(|&path| part_at(path)).find(fits)?;
            }
            parts.push(part);
        }
        self.can_give(&parts).then_some(parts)
    }

    fn by_start(&self) -> HashMap<Vec<Vertex>, Vec<usize>> {
        let mut by_start: HashMap<_, Vec<usize>> = HashMap::new();
        for (index, path) in self.paths.iter().enumerate() {
            let paths = by_start.entry(path.points.iter().take(CORNERS).map(vertex).collect()).or_default();
            if paths.len() < MAX_CANDIDATES {
                paths.push(index);
            }
        }
        by_start
    }

    /// Keeps a shape from being much larger than its geometry.
    fn can_give(&self, parts: &[Part]) -> bool {
        let points = parts.iter().fold(0, |sum: usize, part| sum.saturating_add(part.points));
        parts.len() <= self.paths.len() + MAX_EMPTY_PARTS && points <= self.point_count
    }

    /// In terms that are the same for most parts.
    pub fn put_parts(&self, out: &mut Vec<u8>, parts: &[Part]) {
        out.put_varint(zigzag(parts.len() as i64 - self.paths.len() as i64));
        let mut next_path = 0;
        for part in parts {
            out.put_varint(zigzag(part.path as i64 - next_path as i64));
            out.put_varint(part.kind.into());
            let size = if part.is_mesh() { part.points } else { self.points(part.path).len() - part.points };
            out.put_varint(size as u64);
            next_path = part.next_path();
        }
    }

    pub fn read_parts(&self, reader: &mut StreamReader) -> Result<Vec<Part>> {
        let moved = |from: usize, by: i64, limit: usize| {
            let moved = usize::try_from((from as i64).saturating_add(by)).ok().filter(|&moved| moved <= limit);
            moved.ok_or_else(|| Error::malformed("recipe"))
        };
        let path_count = self.paths.len();
        let mut parts: Vec<Part> = Vec::new();
        for _ in 0..moved(path_count, reader.signed()?, path_count + MAX_EMPTY_PARTS)? {
            let path = moved(parts.last().map_or(0, Part::next_path), reader.signed()?, path_count)?;
            let mut part = Part { path, kind: reader.count(u32::MAX as usize)? as u32, points: 0 };
            let length = self.points(path).len();
            part.points =
                if part.is_mesh() { reader.count(self.point_count)? } else { length - reader.count(length)? };
            parts.push(part);
        }
        ensure_valid(self.can_give(&parts), "recipe")?;
        Ok(parts)
    }
}
