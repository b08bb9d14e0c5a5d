//! Dynamic Huffman binarisation: a symbol becomes the bins on its path in a Huffman tree that follows the counts
//! (Faller, Gallager and Knuth), and each bin goes through the adaptive binary coder.

use crate::entropy::{BitCoder, Counter, Decoder, Encoder};
use crate::error::{Result, ensure_valid};

pub fn encode(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let (mut encoder, mut tree) = (Encoder::default(), Tree::new(alphabet));
    for &symbol in symbols {
        tree.code(&mut encoder, symbol);
    }
    encoder.finish()
}

pub fn decode(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let (mut decoder, mut tree) = (Decoder::new(bytes), Tree::new(alphabet));
    let next = |_| ensure_valid(!decoder.overran(), "dynamic Huffman code").map(|()| tree.code(&mut decoder, 0));
    (0..count).map(next).collect()
}

#[derive(Clone, Copy)]
enum Node {
    Leaf(u8),
    /// The place of the first child, which is even; the second follows it.
    Fork(usize, Counter),
}

/// Nodes in order of weight, siblings side by side, the root last. That order is what makes it a Huffman tree.
struct Tree {
    nodes: Vec<Node>,
    weights: Vec<u64>,
    /// For each pair of siblings, the place of their parent.
    parents: Vec<usize>,
    leaves: Vec<usize>,
    path: Vec<bool>,
}

impl Tree {
    fn new(alphabet: usize) -> Self {
        let mut nodes: Vec<_> = (0..alphabet).map(|k| Node::Leaf(k as u8)).collect();
        let mut weights = vec![1; alphabet];
        for pair in 0..alphabet - 1 {
            nodes.push(Node::Fork(2 * pair, Counter::EVEN));
            weights.push(weights[2 * pair] + weights[2 * pair + 1]);
        }
        Self {
            parents: (alphabet..nodes.len()).collect(),
            leaves: (0..alphabet).collect(),
            nodes,
            weights,
            path: Vec::new(),
        }
    }

    fn code<C: BitCoder>(&mut self, coder: &mut C, symbol: u8) -> u8 {
        let root = self.nodes.len() - 1;
        let mut place = if C::WRITES { self.leaves[usize::from(symbol)] } else { root };
        while place != root {
            self.path.push(place & 1 == 1);
            place = self.parents[place / 2];
        }
        loop {
            match &mut self.nodes[place] {
                Node::Fork(first, counter) => {
                    place = *first + usize::from(counter.code(coder, self.path.pop() == Some(true)))
                }
                &mut Node::Leaf(symbol) => {
                    self.count(place);
                    return symbol;
                }
            }
        }
    }

    /// Adds one to a leaf and its ancestors, first moving each past the nodes of equal weight.
    fn count(&mut self, mut place: usize) {
        let root = self.nodes.len() - 1;
        while place != root {
            let last_equal =
                place + self.weights[place + 1..].iter().take_while(|&&w| w == self.weights[place]).count();
            self.nodes.swap(place, last_equal);
            for moved in [place, last_equal] {
                match self.nodes[moved] {
                    Node::Leaf(symbol) => self.leaves[usize::from(symbol)] = moved,
                    Node::Fork(first, _) => self.parents[first / 2] = moved,
                }
            }
            self.weights[last_equal] += 1;
            place = self.parents[last_equal / 2];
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
        let mut tree = Tree::new(256);
        for &symbol in &symbols {
            tree.code(&mut Encoder::default(), symbol);
            assert!(tree.weights.is_sorted());
            assert!(
                tree.parents
                    .iter()
                    .enumerate()
                    .all(|(i, &p)| tree.weights[p] == tree.weights[2 * i] + tree.weights[2 * i + 1])
            );
        }
        assert_eq!(tree.parents[tree.leaves[200] / 2], tree.nodes.len() - 1);
        assert_eq!(decode(&encode(&symbols, 256), 256, symbols.len()).unwrap(), symbols);
    }
}
