//! Which entry is where in an R-tree. All else in its tables follows from that.

use super::super::record::Datum;
use super::super::remaining::Remaining;
use super::super::survey::Tree;
use super::boxes::{Boxes, CELL_BYTES, parse_cell};
use crate::stream::Stream;
use foldhash::HashMap;
use mapchain_codec::error::Result;

/// The depth, in the root, and the number of cells.
const NODE_HEADER_BYTES: usize = 4;
pub const ROOT_NUMBER: u32 = 1;
/// SQLite's own limits.
pub const MAX_CAPACITY: usize = 51;
pub const MAX_NODE_BYTES: usize = NODE_HEADER_BYTES + MAX_CAPACITY * CELL_BYTES;
pub const MAX_DEPTH: usize = 40;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub number: u32,
    /// 0 for a leaf.
    pub height: usize,
    /// Entries in a leaf, and else the places of nodes in the tree.
    pub members: Vec<u32>,
    /// How often its last cell is repeated beyond its count, as deleting the cells before it leaves it.
    pub echoes: usize,
}

#[derive(Default)]
pub struct Shape {
    /// The size of a node's blob.
    pub node_bytes: usize,
    /// In preorder.
    pub nodes: Vec<Node>,
    /// For the table of rowids and for that of parents, if it is known in what order they were written.
    pub histories: Option<[Stream; 2]>,
}

#[derive(Default)]
struct StoredNode {
    ids: Vec<i64>,
    echoes: usize,
}

/// More nodes than a tree of so many entries can have, unless it is broken.
pub fn max_nodes(boxes: &Boxes) -> usize {
    boxes.count() / 2 + MAX_DEPTH + 1
}

impl Shape {
    /// The most cells in a node.
    pub fn capacity(&self) -> usize {
        self.node_bytes.saturating_sub(NODE_HEADER_BYTES) / CELL_BYTES
    }

    /// From the table of nodes. Cells for which there is no entry or no node are left out.
    pub fn read(table: &Tree, boxes: &Boxes) -> Result<Self> {
        let mut shape = Self::default();
        let mut depth = 0;
        let mut stored = HashMap::default();
        let mut rows = table.entries();
        while stored.len() < max_nodes(boxes)
            && let Some(row) = rows.next_entry()?
        {
            let values = table.database.records.read(&row.payload).unwrap_or_default();
            let (Ok(number), [_, Datum::Blob(blob)]) = (u32::try_from(row.rowid), &values[..]) else { continue };
            let Some((header, cells)) = blob.split_first_chunk::<NODE_HEADER_BYTES>() else { continue };
            if number == ROOT_NUMBER {
                depth = usize::from(header[1]).min(MAX_DEPTH);
                shape.node_bytes = blob.len().min(MAX_NODE_BYTES);
            }
            let (cells, _) = cells[..cells.len().min(MAX_CAPACITY * CELL_BYTES)].as_chunks();
            let (cells, unused) = cells.split_at(usize::from(header[3]).min(cells.len()));
            let echoes = unused.iter().take_while(|&cell| Some(cell) == cells.last()).count();
            stored.insert(number, StoredNode { ids: cells.iter().map(|cell| parse_cell(cell).0).collect(), echoes });
        }
        shape.add_node(ROOT_NUMBER, depth, &mut stored, boxes, &mut Remaining::new(boxes.count()))?;
        Ok(shape)
    }

    /// Returns the node's place.
    fn add_node(
        &mut self,
        number: u32,
        height: usize,
        stored: &mut HashMap<u32, StoredNode>,
        boxes: &Boxes,
        unplaced: &mut Remaining,
    ) -> Result<u32> {
        let place = self.nodes.len();
        let StoredNode { ids, echoes } = stored.remove(&number).unwrap_or_default();
        self.nodes.push(Node { number, height, members: Vec::new(), echoes });
        for id in ids.into_iter().take(self.capacity()) {
            let member = match u32::try_from(id) {
                _ if height == 0 => boxes.entry_of(id)?.filter(|&entry| unplaced.remove(entry as usize)),
                Ok(child) if stored.contains_key(&child) => {
                    Some(self.add_node(child, height - 1, stored, boxes, unplaced)?)
                }
                _ => None,
            };
            self.nodes[place].members.extend(member);
        }
        Ok(place as u32)
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| node.height == 0)
    }

    /// The entries from the first leaf to the last.
    pub fn entries(&self) -> Vec<u32> {
        self.leaves().flat_map(|leaf| leaf.members.iter().copied()).collect()
    }

    /// Whether the nodes are numbered in preorder, as a bulk loader leaves them.
    pub fn is_numbered_in_order(&self) -> bool {
        self.nodes.iter().zip(ROOT_NUMBER..).all(|(node, number)| node.number == number)
    }
}
