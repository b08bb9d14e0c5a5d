//! The nesting of geometries: the kind of each node and how many children it has, in preorder.

use crate::data::geometry::{Geometry, GeometryType, Node};
use crate::entropy::{BitCoder, Counter, NumberModel};
use crate::error::{Result, ensure_valid};

/// The most nodes in all geometries of a group.
pub const MAX_NODES: usize = 1 << 24;
/// The base codes of ISO WKB lie below this.
const BASE_CODES: usize = 18;
/// The parent of a geometry's first node. No other parent has this code, since a ring has no children.
const TOP: GeometryType = GeometryType(0);
/// The kind that a null geometry is written as.
const NULL: GeometryType = GeometryType(0);

/// Each array is indexed by the base code of a parent.
pub struct StructureModel {
    last_kinds: [u64; BASE_CODES],
    is_same_kind: [Counter; BASE_CODES],
    kinds: NumberModel,
    child_counts: Vec<NumberModel>,
    total_nodes: usize,
}

/// A node whose children are being coded.
struct OpenNode {
    kind: GeometryType,
    children_left: u64,
}

impl Default for StructureModel {
    fn default() -> Self {
        Self {
            last_kinds: [0; BASE_CODES],
            is_same_kind: [Counter::EVEN; BASE_CODES],
            kinds: NumberModel::default(),
            child_counts: vec![NumberModel::default(); BASE_CODES],
            total_nodes: 0,
        }
    }
}

impl StructureModel {
    /// Codes the nodes of one geometry, and returns them with the counts of paths left at 0. A decoder's `source` is
    /// empty.
    pub fn code(&mut self, coder: &mut impl BitCoder, source: &[Node]) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let mut open = vec![OpenNode { kind: TOP, children_left: 1 }];
        while let Some(parent) = open.last_mut() {
            if parent.children_left == 0 {
                open.pop();
                continue;
            }
            parent.children_left -= 1;
            let node = source.get(nodes.len()).copied().unwrap_or(Node { kind: NULL, count: 0 });
            let kind = match parent.kind.rings() {
                Some(ring) => ring,
                None => {
                    let kind = self.code_kind(coder, parent.kind, node.kind);
                    if kind == NULL && nodes.is_empty() {
                        break;
                    }
                    ensure_valid(kind.is_known() && kind.base() != GeometryType::RING, "geometry")?;
                    kind
                }
            };
            let children =
                if kind.is_path() { 0 } else { self.child_counts[kind.base() as usize].code(coder, node.count as u64) };
            self.total_nodes += 1;
            let is_within_limits = self.total_nodes <= MAX_NODES && open.len() <= Geometry::MAX_NESTING + 1;
            ensure_valid(is_within_limits && !coder.overran(), "geometry")?;
            // A count too large for a `usize` is never returned, since its children exceed `MAX_NODES`.
            nodes.push(Node { kind, count: children as usize });
            open.push(OpenNode { kind, children_left: children });
        }
        Ok(nodes)
    }

    fn code_kind(&mut self, coder: &mut impl BitCoder, parent: GeometryType, kind: GeometryType) -> GeometryType {
        let context = parent.base() as usize;
        let code = u64::from(kind.0);
        if !self.is_same_kind[context].code(coder, code == self.last_kinds[context]) {
            self.last_kinds[context] = self.kinds.code(coder, code);
        }
        // A code that is too large must stay unknown, and not wrap around to a known one.
        GeometryType(u32::try_from(self.last_kinds[context]).unwrap_or(u32::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    fn round_trip(nodes: &[(u32, usize)]) -> Result<Vec<(u32, usize)>> {
        let nodes: Vec<Node> = nodes.iter().map(|&(code, count)| Node { kind: GeometryType(code), count }).collect();
        let mut encoder = Encoder::default();
        StructureModel::default().code(&mut encoder, &nodes)?;
        let decoded = StructureModel::default().code(&mut Decoder::new(&encoder.finish()), &[])?;
        Ok(decoded.iter().map(|node| (node.kind.0, node.count)).collect())
    }

    #[test]
    fn null_empty_and_nested_geometries_keep_their_nodes() {
        let collection = [(1007, 3), (1003, 2), (1000, 0), (1000, 0), (6, 0), (1009, 1), (1008, 0)];
        for nodes in [&[][..], &[(3, 0)], &[(3001, 0)], &collection] {
            assert_eq!(round_trip(nodes).unwrap(), nodes);
        }
    }

    #[test]
    fn nesting_goes_as_deep_as_gdal_allows_and_no_deeper() {
        let nested = |depth: usize| [vec![(7, 1); depth], vec![(1, 0)]].concat();
        assert_eq!(round_trip(&nested(32)).unwrap(), nested(32));
        assert!(round_trip(&nested(33)).is_err());
    }

    #[test]
    fn unknown_kinds_and_rings_outside_polygons_are_refused() {
        for nodes in [&[(13, 0)][..], &[(4001, 0)], &[(1000, 0)], &[(7, 1), (0, 0)]] {
            assert!(round_trip(nodes).is_err(), "{nodes:?}");
        }
    }

    #[test]
    fn a_kind_beyond_32_bits_is_not_taken_for_a_point() {
        let mut encoder = Encoder::default();
        let mut model = StructureModel::default();
        model.is_same_kind[0].code(&mut encoder, false);
        model.kinds.code(&mut encoder, 1 << 32 | 1);
        assert!(StructureModel::default().code(&mut Decoder::new(&encoder.finish()), &[]).is_err());
    }
}
