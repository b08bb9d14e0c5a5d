//! Geometries to and from ISO well-known binary, in little-endian order only.

use super::geometry::{Geometry, GeometryType, Node};
use crate::entropy::wire::Cursor;
use crate::error::{Error, Result, ensure_valid};

const LITTLE_ENDIAN: u8 = 1;
/// The byte order, the type and the count.
const HEADER_BYTES: usize = 9;
const COORDINATE_BYTES: usize = size_of::<f64>();

impl Geometry {
    /// Reads little-endian ISO WKB.
    pub fn from_wkb(wkb: &[u8]) -> Result<Self> {
        let mut geometry = Self::default();
        match geometry.read_node(&mut Cursor(wkb), None, 0) {
            Ok(()) => Ok(geometry),
            Err(_) => Err(Error::input("has a geometry of an unknown type, or nested too deeply")),
        }
    }

    /// Reads a node and its descendants. A ring has no type of its own in WKB, and so is given one as `ring`.
    fn read_node(&mut self, wkb: &mut Cursor, ring: Option<GeometryType>, depth: usize) -> Result<()> {
        let kind = match ring {
            Some(kind) => kind,
            None => {
                let _byte_order = wkb.byte()?;
                GeometryType(u32::from_le_bytes(wkb.array()?))
            }
        };
        ensure_valid(kind.is_known() && depth <= Self::MAX_NESTING, "geometry")?;
        let count = if kind.base() == GeometryType::POINT { 1 } else { u32::from_le_bytes(wkb.array()?) as usize };
        self.nodes.push(Node { kind, count });
        if kind.is_path() {
            return self.read_points(wkb, kind.axes(), count);
        }
        for _ in 0..count {
            self.read_node(wkb, kind.rings(), depth + 1)?;
        }
        Ok(())
    }

    fn read_points(&mut self, wkb: &mut Cursor, axes: &[usize], count: usize) -> Result<()> {
        let point_bytes = COORDINATE_BYTES * axes.len();
        // The product can overflow a 32-bit `usize`. No input is that long, so `take` refuses it.
        let bytes = wkb.take(count.saturating_mul(point_bytes))?;
        for coordinates in bytes.chunks(point_bytes) {
            let mut point = [0.0; 4];
            for (&axis, coordinate) in axes.iter().zip(coordinates.as_chunks().0) {
                point[axis] = f64::from_le_bytes(*coordinate);
            }
            self.points.push(point);
        }
        Ok(())
    }

    /// Nothing for a null geometry.
    pub fn to_wkb(&self) -> Vec<u8> {
        let mut wkb = Vec::with_capacity(HEADER_BYTES * self.nodes.len() + 2 * COORDINATE_BYTES * self.points.len());
        for (Node { kind, count }, points) in self.parts() {
            if kind.base() != GeometryType::RING {
                wkb.push(LITTLE_ENDIAN);
                wkb.extend(kind.0.to_le_bytes());
            }
            if kind.base() != GeometryType::POINT {
                wkb.extend((count as u32).to_le_bytes());
            }
            let axes = kind.axes();
            for point in points {
                for &axis in axes {
                    wkb.extend(point[axis].to_le_bytes());
                }
            }
        }
        wkb
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A node's header, and then `coordinates`.
    fn wkb(code: u32, counts: &[u32], coordinates: &[f64]) -> Vec<u8> {
        let mut bytes = vec![1];
        bytes.extend(code.to_le_bytes());
        bytes.extend(counts.iter().flat_map(|count| count.to_le_bytes()));
        bytes.extend(coordinates.iter().flat_map(|coordinate| coordinate.to_le_bytes()));
        bytes
    }

    /// A measured collection of a point and a polygon.
    fn collection() -> Vec<u8> {
        [wkb(2007, &[2], &[]), wkb(2001, &[], &[1.0, 2.0, 3.0]), wkb(2003, &[1, 2], &[4.0, 5.0, 6.0, 7.0, 8.0, 9.0])]
            .concat()
    }

    #[test]
    fn a_collection_is_flattened_and_written_back_as_it_was() {
        let geometry = Geometry::from_wkb(&collection()).unwrap();
        let nodes: Vec<_> = geometry.nodes.iter().map(|node| (node.kind.0, node.count)).collect();
        assert_eq!(nodes, [(2007, 2), (2001, 1), (2003, 1), (2000, 2)]);
        assert_eq!(geometry.points, [[1.0, 2.0, 0.0, 3.0], [4.0, 5.0, 0.0, 6.0], [7.0, 8.0, 0.0, 9.0]]);
        assert_eq!(geometry.to_wkb(), collection());
    }

    #[test]
    fn wkb_that_is_cut_short_is_refused() {
        let whole = collection();
        assert!((0..whole.len()).all(|length| Geometry::from_wkb(&whole[..length]).is_err()));
    }

    #[test]
    fn a_count_whose_size_wraps_to_zero_in_32_bits_is_refused() {
        assert!(Geometry::from_wkb(&wkb(GeometryType::LINE, &[1 << 28], &[])).is_err());
    }

    #[test]
    fn nesting_is_limited() {
        let nested = |depth: usize| [wkb(7, &[1], &[]).repeat(depth), wkb(7, &[0], &[])].concat();
        assert!(Geometry::from_wkb(&nested(Geometry::MAX_NESTING)).is_ok());
        assert!(Geometry::from_wkb(&nested(Geometry::MAX_NESTING + 1)).is_err());
    }
}
