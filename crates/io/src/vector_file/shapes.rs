//! Which kinds of geometry a layer has, for the formats whose layers hold only one.

use mapchain_format::map::geometry::{Geometry, GeometryType, Node};
use mapchain_format::map::vector::GeometryField;
use std::collections::BTreeSet;

/// WKB's code for the multi-part type is so much higher than that of its parts.
const MULTI: u32 = 3;
pub const COLLECTION: u32 = 7;
/// What WKB's codes add for each of the two.
const Z: u32 = 1000;
const M: u32 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Points,
    Lines,
    Polygons,
    /// Triangles and polyhedra.
    Surfaces,
}

impl Family {
    /// `None` for a collection, and for "any type".
    pub fn of(base: u32) -> Option<Self> {
        match base {
            1 | 4 => Some(Self::Points),
            2 | 5 | 8 | 9 | 11 | 13 => Some(Self::Lines),
            3 | 6 | 10 | 12 | 14 => Some(Self::Polygons),
            15..=17 => Some(Self::Surfaces),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Lines => "lines",
            Self::Polygons => "polygons",
            Self::Surfaces => "surfaces",
        }
    }

    /// The WKB code, without Z and M.
    pub fn code(self, is_multi: bool) -> u32 {
        let single = match self {
            Self::Points => GeometryType::POINT,
            Self::Lines => GeometryType::LINE,
            Self::Polygons | Self::Surfaces => GeometryType::POLYGON,
        };
        if is_multi { single + MULTI } else { single }
    }
}

/// Whether geometries of this type consist of others that can stand alone.
pub fn is_multi(base: u32) -> bool {
    matches!(base, 4..=COLLECTION | 11 | 12)
}

pub fn is_empty(geometry: &Geometry) -> bool {
    geometry.points.iter().all(|point| point[0].is_nan())
}

#[derive(Clone, Default)]
pub struct Shapes {
    pub(super) families: BTreeSet<Family>,
    pub(super) has_multi: bool,
    has_z: bool,
    has_m: bool,
}

impl Shapes {
    /// What a layer has if it keeps to the type that it declares.
    pub fn declared(field: &GeometryField) -> Self {
        let dimensions = (field.kind & !GeometryField::Z_FLAG) / Z;
        Self {
            families: Family::of(field.base_type()).into_iter().collect(),
            has_multi: is_multi(field.base_type()),
            has_z: field.kind & GeometryField::Z_FLAG != 0 || dimensions & 1 != 0,
            has_m: dimensions & 2 != 0,
        }
    }

    pub fn has_one_family(&self) -> bool {
        self.families.len() == 1
    }

    pub fn add(&mut self, geometry: &Geometry) {
        let Some(root) = geometry.nodes.first().filter(|_| !is_empty(geometry)) else { return };
        self.has_multi |= is_multi(root.kind.base());
        self.has_z |= root.kind.axes().contains(&2);
        self.has_m |= root.kind.axes().contains(&3);
        match Family::of(root.kind.base()) {
            Some(family) => drop(self.families.insert(family)),
            None => members(geometry).iter().for_each(|member| self.add(member)),
        }
    }

    /// The type of a layer that holds them, if they are of this one family.
    pub(super) fn layer_type(&self, family: Family) -> u32 {
        let code = family.code(self.has_multi);
        match (self.has_z, self.has_m) {
            (false, false) => code,
            (true, false) => code | GeometryField::Z_FLAG,
            (false, true) => code + M,
            (true, true) => code + Z + M,
        }
    }

    /// GPX wants its waypoints first, then its routes, and then its tracks.
    pub fn order_in_gpx(&self) -> impl Ord + use<> {
        let family = self.families.first().copied();
        (family, family == Some(Family::Lines) && self.has_multi)
    }
}

/// The points, lines and polygons that a geometry consists of, without the empty ones.
pub fn members(geometry: &Geometry) -> Vec<Geometry> {
    let mut members: Vec<Geometry> = Vec::new();
    // How many more nodes belong to the last member.
    let mut pending = 0;
    for (node, points) in geometry.parts() {
        if pending == 0 {
            if is_multi(node.kind.base()) {
                continue;
            }
            members.push(Geometry::default());
            pending = 1;
        }
        pending = pending - 1 + if node.kind.is_path() { 0 } else { node.count };
        if let Some(member) = members.last_mut() {
            member.nodes.push(node);
            member.points.extend(points);
        }
    }
    members.retain(|member| !is_empty(member));
    members
}

/// One multi-part geometry of the members of another, which are of this family and have no curves.
pub fn as_multi(geometry: &Geometry, family: Family) -> Geometry {
    let members = members(geometry);
    let Some(first) = members.first().map(|member| member.nodes[0].kind) else { return Geometry::default() };
    let kind = GeometryType(first.0 - first.base() + family.code(true));
    let mut multi = Geometry { nodes: vec![Node { kind, count: members.len() }], points: Vec::new() };
    for member in members {
        multi.nodes.extend(member.nodes);
        multi.points.extend(member.points);
    }
    multi
}
