//! The stored form of a tree: its nodes breadth first, each with rough statistics to start from.

use super::table::Tree;
use super::{Counts, Node};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel, Probability, log_class};
use crate::error::{Result, ensure_valid};
use crate::symbols::StreamLayout;
use std::collections::VecDeque;

const MAX_NODES: usize = 1 << 20;
/// Starting statistics count for at most this many symbols, so that a block can still move them.
const MAX_CONFIDENCE: u64 = 160;

pub fn write(root: &Node, layout: StreamLayout) -> Vec<u8> {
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
        code_tree(&mut Decoder::new(bytes), &Node::default(), layout)
    }
}

#[derive(Default)]
struct Model {
    branches: [Counter; 32],
    digit: [Counter; 32],
    kept: [[Counter; 8]; 32],
    /// By whether the node has children.
    magnitude: [NumberModel; 2],
    /// By symbol, and by the answer in the node stored before.
    usual: [[Counter; 2]; 8],
    was_usual: [bool; 8],
    rarity: Vec<NumberModel>,
}

fn code_tree<C: BitCoder>(coder: &mut C, root: &Node, layout: StreamLayout) -> Result<Tree> {
    let mut model = Model { rarity: vec![NumberModel::default(); 8 * 4], ..Model::default() };
    let mut tree = Tree::with_root(layout);
    let unknown = Node::default();
    let mut waiting = VecDeque::from([(root, Tree::ROOT, 0)]);
    let mut nodes = 0;
    while let Some((node, place, depth)) = waiting.pop_front() {
        nodes += 1;
        ensure_valid(nodes <= MAX_NODES && depth <= layout.digits as usize && !coder.overran(), "context tree")?;
        let mut own_places = vec![place];
        let branches = model.branches[depth].code(coder, !node.children.is_empty());
        if branches {
            let mut path = 1;
            for at in (0..5).rev() {
                path = path << 1 | usize::from(model.digit[path].code(coder, node.digit >> at & 1 == 1));
            }
            let digit = path - 32;
            ensure_valid(digit < layout.digits as usize, "context tree")?;
            own_places.clear();
            for (value, place) in tree.branch(place, digit as u32).enumerate() {
                let child = node.children.get(value).and_then(Option::as_ref);
                if model.kept[digit][value].code(coder, child.is_some()) {
                    waiting.push_back((child.unwrap_or(&unknown), place, depth + 1));
                } else {
                    own_places.push(place);
                }
            }
        }
        if !own_places.is_empty() {
            let counters = model.code_statistics(coder, &node.own_counts(), layout.symbols, branches);
            tree.add_context(&own_places, &counters[..layout.symbols]);
        }
    }
    Ok(tree)
}

impl Model {
    /// Codes, for each symbol in turn, its share of what the earlier symbols left.
    ///
    /// The rarer answer is stored as the square root of its count: a count's noise is even on that scale, so the
    /// stored precision is what the data supports, and no more.
    fn code_statistics(
        &mut self,
        coder: &mut impl BitCoder,
        counts: &Counts,
        symbols: usize,
        branches: bool,
    ) -> [Counter; 8] {
        let mut left: u64 = counts.iter().copied().map(u64::from).sum();
        let magnitude =
            self.magnitude[usize::from(branches)].code(coder, log_class(left).div_ceil(2).min(8).into()).min(8);
        // In sixteenths of a symbol.
        let mut mass = (1 << (2 * magnitude)) * 8;
        let mut counters = [Counter::EVEN; 8];
        for (k, counter) in counters[..symbols - 1].iter_mut().enumerate() {
            if mass < 24 {
                break;
            }
            let count = u64::from(counts[k]);
            let usual = self.usual[k][usize::from(self.was_usual[k])].code(coder, 2 * count > left);
            self.was_usual[k] = usual;
            let rare = (if usual { left - count } else { count }) * mass / left.max(1);
            let size = (log_class(mass) as usize / 4).saturating_sub(1).min(3);
            let root = self.rarity[4 * k + size].code(coder, (rare.isqrt() + 3) / 6).min(1 << 12);
            let rare = (36 * root * root).clamp(3, mass / 2);
            let share = if usual { mass - rare } else { rare };
            *counter = Counter::primed(
                Probability::ratio(share, mass),
                (mass / 16).max(mass / rare).min(MAX_CONFIDENCE.max(mass / rare)) as u32,
            );
            mass -= share;
            left -= count;
        }
        counters
    }
}
