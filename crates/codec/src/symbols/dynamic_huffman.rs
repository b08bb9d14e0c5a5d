//! Dynamic Huffman binarisation: a symbol becomes the bins on its path in a Huffman tree that follows the counts
//! (Faller, Gallager and Knuth), and each bin goes through the adaptive binary coder.
//!
//! An alphabet has at most 256 symbols. All start with a count of one, and counts never decay.

use crate::entropy::{BitCoder, Counter, Decoder, Encoder};
use crate::error::{Result, ensure_valid};

pub fn encode(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let mut tree = HuffmanTree::new(alphabet);
    for &symbol in symbols {
        tree.code(&mut encoder, symbol);
    }
    encoder.finish()
}

pub fn decode(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let mut decoder = Decoder::new(bytes);
    let mut tree = HuffmanTree::new(alphabet);
    let mut symbols = Vec::new();
    for _ in 0..count {
        ensure_valid(!decoder.overran(), "dynamic Huffman code")?;
        symbols.push(tree.code(&mut decoder, 0));
    }
    Ok(symbols)
}

#[derive(Clone, Copy)]
enum HuffmanNode {
    Leaf(u8),
    Fork {
        /// An even index; the second child follows.
        first_child: usize,
        counter: Counter,
    },
}

/// Nodes in order of weight, siblings side by side, the root last. That order, the sibling property, is what makes
/// it a Huffman tree.
struct HuffmanTree {
    nodes: Vec<HuffmanNode>,
    weights: Vec<u64>,
    /// For each pair of siblings, the index of their parent.
    parents: Vec<usize>,
    /// For each symbol, the index of its leaf.
    leaves: Vec<usize>,
    /// The bins that are yet to be written, the next one last.
    path: Vec<bool>,
}

impl HuffmanTree {
    fn new(alphabet: usize) -> Self {
        let mut nodes: Vec<_> = (0..alphabet).map(|symbol| HuffmanNode::Leaf(symbol as u8)).collect();
        let mut weights = vec![1; alphabet];
        for pair in 0..alphabet - 1 {
            nodes.push(HuffmanNode::Fork { first_child: 2 * pair, counter: Counter::EVEN });
            weights.push(weights[2 * pair] + weights[2 * pair + 1]);
        }
        let parents = (alphabet..nodes.len()).collect();
        let leaves = (0..alphabet).collect();
        Self { nodes, weights, parents, leaves, path: Vec::new() }
    }

    fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    fn code<C: BitCoder>(&mut self, coder: &mut C, symbol: u8) -> u8 {
        if C::WRITES {
            self.find_path(symbol);
        }
        let mut index = self.root();
        loop {
            match &mut self.nodes[index] {
                HuffmanNode::Fork { first_child, counter } => {
                    let bin = counter.code(coder, self.path.pop() == Some(true));
                    index = *first_child + usize::from(bin);
                }
                &mut HuffmanNode::Leaf(symbol) => {
                    self.increment(index);
                    return symbol;
                }
            }
        }
    }

    fn find_path(&mut self, symbol: u8) {
        let root = self.root();
        let mut index = self.leaves[usize::from(symbol)];
        while index != root {
            self.path.push(index & 1 == 1);
            index = self.parents[index / 2];
        }
    }

    /// Adds one to a leaf and its ancestors, first moving each past the nodes of equal weight.
    fn increment(&mut self, mut index: usize) {
        let root = self.root();
        while index != root {
            let weight = self.weights[index];
            let last_equal = index + self.weights[index + 1..].iter().take_while(|&&other| other == weight).count();
            self.nodes.swap(index, last_equal);
            for moved in [index, last_equal] {
                match self.nodes[moved] {
                    HuffmanNode::Leaf(symbol) => self.leaves[usize::from(symbol)] = moved,
                    HuffmanNode::Fork { first_child, .. } => self.parents[first_child / 2] = moved,
                }
            }
            self.weights[last_equal] += 1;
            index = self.parents[last_equal / 2];
        }
        self.weights[root] += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tree_stays_a_huffman_tree_and_a_frequent_symbol_gets_one_bin() {
        let mut random = fastrand::Rng::with_seed(4);
        let symbols: Vec<u8> = (0..5000).map(|_| if random.u8(..4) > 0 { 200 } else { random.u8(..) }).collect();
        let mut tree = HuffmanTree::new(256);
        for &symbol in &symbols {
            tree.code(&mut Encoder::default(), symbol);
            assert!(tree.weights.is_sorted());
            for (pair, &parent) in tree.parents.iter().enumerate() {
                assert_eq!(tree.weights[parent], tree.weights[2 * pair] + tree.weights[2 * pair + 1]);
            }
        }
        assert_eq!(tree.parents[tree.leaves[200] / 2], tree.root());
        assert_eq!(decode(&encode(&symbols, 256), 256, symbols.len()).unwrap(), symbols);
    }
}
