//! The pruned context tree (Akimov, Kolesnikov and Fränti): grown on the data, pruned optimally, stored in the file.
//!
//! A node asks for one digit of the context and passes the symbol to the child for that digit's value. Where that
//! child was pruned, or the node asks nothing, the node codes the symbol itself. An alphabet has at most eight
//! symbols, and a context at most 30 digits.

mod cost;
mod grow;
mod prune;
mod store;
mod table;

pub use grow::{Growth, Order};
pub use table::{Tree, TreeChannel};

use super::channel::MAX_ALPHABET;
use super::{Recording, StreamLayout};

/// How often each symbol occurred.
pub type Counts = [u32; MAX_ALPHABET];

fn sum_of(a: &Counts, b: &Counts) -> Counts {
    std::array::from_fn(|symbol| a[symbol] + b[symbol])
}

fn without(counts: Counts, part: &Counts) -> Counts {
    std::array::from_fn(|symbol| counts[symbol] - part[symbol])
}

#[derive(Clone, Debug, Default)]
pub struct ContextNode {
    /// The digit that selects among the children.
    digit: u8,
    /// The symbols that reach this node, those that it passes on included.
    counts: Counts,
    /// One entry for each value of the digit, or none in a leaf.
    children: Vec<Option<ContextNode>>,
}

impl ContextNode {
    /// The symbols that this node codes itself. A dropped child's symbols are still coded, by its parent.
    fn own_counts(&self) -> Counts {
        self.children.iter().flatten().fold(self.counts, |own, child| without(own, &child.counts))
    }

    fn list_contexts(&self, path: &mut Vec<u8>, found: &mut Vec<(Vec<u8>, Counts)>) {
        found.push((path.clone(), self.own_counts()));
        for (value, child) in self.children.iter().enumerate() {
            if let Some(child) = child {
                path.push(value as u8);
                child.list_contexts(path, found);
                path.pop();
            }
        }
    }
}

/// A tree as the encoder has it.
pub struct Trained {
    root: ContextNode,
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
