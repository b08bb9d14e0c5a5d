//! The nesting of geometries: the kind of each node, and how many children it has.

use crate::data::geometry::{Geometry, GeometryType, Node};
use crate::entropy::{BitCoder, Counter, NumberModel};
use crate::error::{Result, ensure_valid};

pub const MAX_NODES: usize = 1 << 24;

/// What has come under each kind of parent, by its base code; 0 stands for the top.
pub struct Structure {
    last_kinds: [u64; 18],
    same_kind: [Counter; 18],
    kinds: NumberModel,
    counts: Vec<NumberModel>,
    nodes: usize,
}

impl Default for Structure {
    fn default() -> Self {
        Self {
            last_kinds: [0; 18],
            same_kind: [Counter::EVEN; 18],
            kinds: NumberModel::default(),
            counts: vec![NumberModel::default(); 18],
            nodes: 0,
        }
    }
}

impl Structure {
    /// Codes the nodes of one geometry, and returns them with the counts of paths left at 0.
    pub fn code(&mut self, coder: &mut impl BitCoder, truth: &[Node]) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        // The open nodes, each with the children that it still lacks.
        let mut open = vec![(GeometryType(0), 1u64)];
        while let Some((parent, lacking)) = open.last_mut() {
            let Some(left) = lacking.checked_sub(1) else {
                open.pop();
                continue;
            };
            *lacking = left;
            let (parent, known) = (*parent, truth.get(nodes.len()));
            let kind = match parent.rings() {
                Some(ring) => ring,
                None => {
                    // A null geometry is written as the kind 0.
                    let (context, code) = (parent.base() as usize, known.map_or(0, |node| node.kind.0.into()));
                    if !self.same_kind[context].code(coder, code == self.last_kinds[context]) {
                        self.last_kinds[context] = self.kinds.code(coder, code);
                    }
                    let kind = GeometryType(self.last_kinds[context].min(9999) as u32);
                    if kind.0 == 0 && nodes.is_empty() {
                        break;
                    }
                    ensure_valid(kind.is_known() && kind.base() != GeometryType::RING, "geometry")?;
                    kind
                }
            };
            let count = if kind.is_path() {
                0
            } else {
                self.counts[kind.base() as usize].code(coder, known.map_or(0, |node| node.count as u64))
            };
            self.nodes += 1;
            ensure_valid(
                self.nodes <= MAX_NODES && open.len() <= Geometry::MAX_NESTING + 1 && !coder.overran(),
                "geometry",
            )?;
            nodes.push(Node { kind, count: count as usize });
            open.push((kind, count));
        }
        Ok(nodes)
    }
}
