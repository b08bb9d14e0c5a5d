//! The pruned context tree (Akimov, Kolesnikov and Fränti): grown on the data, pruned optimally, stored in the file.
//!
//! A node asks for one digit of the context and passes the symbol to the child for that digit's value. Where that
//! child was pruned, or the node asks nothing, the node codes the symbol itself.

mod cost;
mod grow;
mod prune;
mod store;
mod table;

pub use grow::{Growth, Order};
pub use table::{Tree, TreeChannel};

use super::{Recording, StreamLayout};

/// How often each symbol occurred.
pub type Counts = [u32; 8];

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// The digit that selects among the children.
    digit: u8,
    /// The symbols that reach this node, those that it passes on included.
    counts: Counts,
    /// One place for each value of the digit, or none in a leaf.
    children: Vec<Option<Node>>,
}

impl Node {
    /// The symbols that this node codes itself. A dropped child's symbols are still coded, by its parent.
    fn own_counts(&self) -> Counts {
        self.children.iter().flatten().fold(self.counts, |own, child| cost::without(own, &child.counts))
    }

    fn list_contexts(&self, path: &mut Vec<u8>, found: &mut Vec<(Vec<u8>, Counts)>) {
        found.push((path.clone(), self.own_counts()));
        for (value, child) in self.children.iter().enumerate() {
            path.push(value as u8);
            child.iter().for_each(|child| child.list_contexts(path, found));
            path.pop();
        }
    }
}

/// A tree as the encoder has it.
pub struct Trained {
    root: Node,
    layout: StreamLayout,
    /// The pruning's estimate of the tree and the symbols that it was grown on.
    pub estimated_bits: f64,
}

impl Trained {
    pub fn new(recordings: &[&Recording], layout: StreamLayout, growth: Growth) -> Self {
        let mut root = grow::grow(recordings, layout, growth);
        let estimated_bits = prune::prune(&mut root, &cost::Costs::new(layout));
        Self { root, layout, estimated_bits }
    }

    /// The tree and its starting statistics, as [`Tree::read`] takes them.
    pub fn to_bytes(&self) -> Vec<u8> {
        store::write(&self.root, self.layout)
    }

    /// Each node's digit values from the root, with the symbols that it codes.
    pub fn contexts(&self) -> Vec<(Vec<u8>, Counts)> {
        let mut found = Vec::new();
        self.root.list_contexts(&mut Vec::new(), &mut found);
        found
    }
}
