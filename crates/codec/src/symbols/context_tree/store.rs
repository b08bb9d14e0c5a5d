//! The stored form of a tree: its nodes breadth first, each with rough statistics to start from.

use super::table::Tree;
use super::{ContextNode, Counts};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel, Probability, log_class};
use crate::error::{Result, ensure_valid};
use crate::symbols::StreamLayout;
use crate::symbols::channel::MAX_ALPHABET;
use std::collections::VecDeque;

const MAX_NODES: usize = 1 << 20;
/// Starting statistics count for at most this many symbols, so that a block can still move them.
const MAX_CONFIDENCE: u64 = 160;
/// The bits that hold the number of a digit, or a depth.
const DIGIT_NUMBER_BITS: u32 = 5;
const DIGIT_NUMBERS: usize = 1 << DIGIT_NUMBER_BITS;

// A node's count of symbols is stored as a power of four, its magnitude. The *mass* that this stands for is in
// sixteenths of a symbol, and the symbols take their shares of it in turn.
const MAX_MAGNITUDE: u64 = 8;
const MASS_PER_SYMBOL: u64 = 16;
/// With less than this left, the remaining symbols start even.
const MIN_MASS: u64 = 24;
/// No answer gets a smaller share.
const MIN_SHARE: u64 = 3;
const MASS_CLASSES: usize = 4;
/// The square root of a share is stored in steps of this size.
const ROOT_STEP: u64 = 6;
const MAX_ROOT_STEPS: u64 = 1 << 12;

pub fn write(root: &ContextNode, layout: StreamLayout) -> Vec<u8> {
    let mut encoder = Encoder::default();
    // Only a decoder can fail: a grown tree has fewer nodes than the limit, as each must pay for itself.
    let _ = code_tree(&mut encoder, root, layout);
    encoder.finish()
}

impl Tree {
    /// No bytes stand for a blank tree.
    pub fn read(bytes: &[u8], layout: StreamLayout) -> Result<Self> {
        if bytes.is_empty() {
            return Ok(Self::blank(layout));
        }
        code_tree(&mut Decoder::new(bytes), &ContextNode::default(), layout)
    }
}

#[derive(Default)]
struct TreeModel {
    /// By depth.
    has_children: [Counter; DIGIT_NUMBERS],
    /// By the bits of the digit's number so far, after a leading one.
    digit: [Counter; DIGIT_NUMBERS],
    /// By digit and value.
    has_child: [[Counter; MAX_ALPHABET]; DIGIT_NUMBERS],
    /// By whether the node has children.
    magnitude: [NumberModel; 2],
    /// Whether a symbol has most of what is left: by symbol, and by the answer in the node stored before.
    is_majority: [[Counter; 2]; MAX_ALPHABET],
    was_majority: [bool; MAX_ALPHABET],
    /// By symbol and class of mass.
    minority_root: Vec<NumberModel>,
}

/// A node that waits for its turn.
struct QueuedNode<'a> {
    node: &'a ContextNode,
    link: usize,
    depth: usize,
}

fn code_tree<C: BitCoder>(coder: &mut C, root: &ContextNode, layout: StreamLayout) -> Result<Tree> {
    let mut model = TreeModel::new();
    let mut tree = Tree::with_root(layout);
    // What a decoder has in place of each node.
    let unknown = ContextNode::default();
    let mut queue = VecDeque::from([QueuedNode { node: root, link: Tree::ROOT, depth: 0 }]);
    let mut nodes = 0;
    while let Some(QueuedNode { node, link, depth }) = queue.pop_front() {
        nodes += 1;
        ensure_valid(nodes <= MAX_NODES && depth <= layout.digits as usize && !coder.overran(), "context tree")?;
        // The links at which this node's own counters code the symbol.
        let mut own_links = Vec::new();
        let has_children = model.has_children[depth].code(coder, !node.children.is_empty());
        if has_children {
            let digit = model.code_digit(coder, node.digit);
            ensure_valid(digit < layout.digits as usize, "context tree")?;
            for (value, link) in tree.branch(link, digit as u32).enumerate() {
                let child = node.children.get(value).and_then(Option::as_ref);
                if model.has_child[digit][value].code(coder, child.is_some()) {
                    queue.push_back(QueuedNode { node: child.unwrap_or(&unknown), link, depth: depth + 1 });
                } else {
                    own_links.push(link);
                }
            }
        } else {
            own_links.push(link);
        }
        if !own_links.is_empty() {
            let counters = model.code_statistics(coder, &node.own_counts(), layout.symbols, has_children);
            tree.add_context(&own_links, &counters[..layout.symbols]);
        }
    }
    Ok(tree)
}

impl TreeModel {
    fn new() -> Self {
        Self { minority_root: vec![NumberModel::default(); MAX_ALPHABET * MASS_CLASSES], ..Self::default() }
    }

    fn code_digit(&mut self, coder: &mut impl BitCoder, digit: u8) -> usize {
        let mut path = 1;
        for at in (0..DIGIT_NUMBER_BITS).rev() {
            let bit = self.digit[path].code(coder, digit >> at & 1 == 1);
            path = path << 1 | usize::from(bit);
        }
        path - DIGIT_NUMBERS
    }

    /// Codes, for each symbol in turn, its share of what the earlier symbols left.
    fn code_statistics(
        &mut self,
        coder: &mut impl BitCoder,
        counts: &Counts,
        alphabet: usize,
        has_children: bool,
    ) -> [Counter; MAX_ALPHABET] {
        let mut remaining: u64 = counts.iter().copied().map(u64::from).sum();
        let magnitude = u64::from(log_class(remaining).div_ceil(2)).min(MAX_MAGNITUDE);
        let magnitude = self.magnitude[usize::from(has_children)].code(coder, magnitude).min(MAX_MAGNITUDE);
        let mut mass = (MASS_PER_SYMBOL / 2) << (2 * magnitude);

        let mut counters = [Counter::EVEN; MAX_ALPHABET];
        for (symbol, counter) in counters[..alphabet - 1].iter_mut().enumerate() {
            if mass < MIN_MASS {
                break;
            }
            let count = u64::from(counts[symbol]);
            let was_majority = usize::from(self.was_majority[symbol]);
            let is_majority = self.is_majority[symbol][was_majority].code(coder, 2 * count > remaining);
            self.was_majority[symbol] = is_majority;

            let minority_count = if is_majority { remaining - count } else { count };
            let minority = self.code_minority(coder, symbol, minority_count * mass / remaining.max(1), mass);
            let share = if is_majority { mass - minority } else { minority };
            // A rare answer needs enough confidence that its first occurrence does not swamp the estimate.
            let confidence = (mass / MASS_PER_SYMBOL).min(MAX_CONFIDENCE).max(mass / minority);
            *counter = Counter::primed(Probability::ratio(share, mass), confidence as u32);
            mass -= share;
            remaining -= count;
        }
        counters
    }

    /// Codes the rarer answer's share of `mass`, and returns it as rounded.
    ///
    /// It is stored as a square root: a count's noise is even on that scale, so the stored precision is what the data
    /// supports, and no more.
    fn code_minority(&mut self, coder: &mut impl BitCoder, symbol: usize, share: u64, mass: u64) -> u64 {
        let mass_class = (log_class(mass) as usize / 4).saturating_sub(1).min(MASS_CLASSES - 1);
        let model = &mut self.minority_root[MASS_CLASSES * symbol + mass_class];
        let steps = (share.isqrt() + ROOT_STEP / 2) / ROOT_STEP;
        let root = ROOT_STEP * model.code(coder, steps).min(MAX_ROOT_STEPS);
        (root * root).clamp(MIN_SHARE, mass / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::{Connectivity, paths};

    /// A tree in which each node asks for `digit` and has one child.
    fn single_path(depth: u32, digit: u8) -> ContextNode {
        let mut node = ContextNode::default();
        for _ in 0..depth {
            node = ContextNode { digit, children: vec![Some(node)], ..ContextNode::default() };
        }
        node
    }

    #[test]
    fn a_tree_may_not_be_deeper_than_the_context_or_ask_for_a_digit_outside_it() {
        let layout = paths::layout(Connectivity::Eight);
        let is_read = |root: ContextNode| Tree::read(&write(&root, layout), layout).is_ok();
        assert!(is_read(single_path(20, 19)));
        assert!(!is_read(single_path(21, 19)));
        assert!(!is_read(single_path(1, 20)));
    }
}
