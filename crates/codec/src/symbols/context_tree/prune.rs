//! Optimal pruning: bottom-up, keeping the cheapest subset of each node's children. All subsets are tried, of which
//! there are at most 256.

use super::cost::Costs;
use super::{ContextNode, Counts, without};

struct PrunedChild {
    /// The value of the parent's digit that leads here.
    value: usize,
    counts: Counts,
    bits: f64,
}

/// Prunes the subtree and returns its cost in bits.
pub fn prune(node: &mut ContextNode, costs: &Costs) -> f64 {
    let mut children = Vec::new();
    for (value, child) in node.children.iter_mut().enumerate() {
        if let Some(child) = child {
            children.push(PrunedChild { value, counts: child.counts, bits: prune(child, costs) });
        }
    }

    let mut best_subset = 0;
    let mut best_bits = f64::INFINITY;
    for subset in 0..1 << children.len() {
        let bits = cost_of_keeping(subset, &children, node.counts, costs);
        if bits < best_bits {
            best_subset = subset;
            best_bits = bits;
        }
    }

    for (i, child) in children.iter().enumerate() {
        if best_subset >> i & 1 == 0 {
            node.children[child.value] = None;
        }
    }
    if best_subset == 0 {
        node.children.clear();
    }
    best_bits
}

/// The cost of a node with `counts` that keeps the children whose bits are set in `subset`.
fn cost_of_keeping(subset: u32, children: &[PrunedChild], counts: Counts, costs: &Costs) -> f64 {
    // A dropped child's symbols are still coded, by its parent, so they stay in the parent's counts.
    let mut remaining = counts;
    let mut children_bits = 0.0;
    for (i, child) in children.iter().enumerate() {
        if subset >> i & 1 == 1 {
            remaining = without(remaining, &child.counts);
            children_bits += child.bits;
        }
    }
    costs.of_node(subset != 0) + costs.of_symbols(&remaining) + children_bits
}

#[cfg(test)]
mod tests {
    use super::super::{Growth, Order, Trained, Tree, grow::grow};
    use super::*;
    use crate::symbols::{Context, ContextMask, MIXED_CONTEXTS, Recording, StreamLayout, SymbolChannel, SymbolStream};

    const LAYOUT: StreamLayout = StreamLayout {
        symbols: 4,
        digit_bits: 2,
        digits: 14,
        masks: &[ContextMask::with_turns(0, 0, 0); MIXED_CONTEXTS],
    };

    /// Symbols from a source in which some contexts of up to three symbols have a favourite.
    fn markov_source(seed: u64, count: usize) -> Recording {
        let mut random = fastrand::Rng::with_seed(seed);
        let favourites: Vec<_> = (0..64).map(|_| (random.u8(..4), random.f64() * random.f64())).collect();
        let mask = [3, 15, 63][seed as usize % 3];
        let mut recording = Recording::default();
        let mut digits = 0;
        for _ in 0..count {
            let (favourite, bias) = favourites[digits as usize & mask];
            let symbol = if random.f64() < bias { favourite } else { random.u8(..4) };
            recording.code(&Context { digits, allowed: 15, ..Context::default() }, symbol);
            digits = (digits << 2 | u64::from(symbol)) & 0xFFF_FFFF;
        }
        recording
    }

    /// The code length found by playing the adaptive estimator through, with no gamma function.
    fn played_cost(counts: &Counts) -> f64 {
        let mut total = 0.0;
        let mut bits = 0.0;
        for seen in counts.iter().flat_map(|&count| 0..count) {
            total += 1.0;
            bits -= ((f64::from(seen) + 0.25) / total).log2();
        }
        bits
    }

    /// The cost of every tree that can be had by cutting branches off `node`.
    fn every_pruning(node: &ContextNode, costs: &Costs) -> Vec<f64> {
        let children: Vec<_> = node.children.iter().flatten().map(|c| (c.counts, every_pruning(c, costs))).collect();
        let mut all = Vec::new();
        for subset in 0..1 << children.len() {
            let mut own = node.counts;
            let mut sums = vec![costs.of_node(subset != 0)];
            for (_, (counts, options)) in children.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1) {
                own = without(own, counts);
                sums = sums.iter().flat_map(|sum| options.iter().map(move |option| sum + option)).collect();
            }
            let own_cost = played_cost(&own);
            all.extend(sums.iter().map(|sum| sum + own_cost));
        }
        all
    }

    fn cost_as_it_stands(node: &ContextNode, costs: &Costs) -> f64 {
        let below: f64 = node.children.iter().flatten().map(|child| cost_as_it_stands(child, costs)).sum();
        costs.of_node(!node.children.is_empty()) + played_cost(&node.own_counts()) + below
    }

    #[test]
    fn pruning_finds_the_cheapest_of_all_subtrees() {
        let costs = Costs::new(LAYOUT);
        let mut partly_pruned = 0;
        for seed in 0..30 {
            let growth = Growth { depth: 2, order: Order::ByAge, max_symbols: usize::MAX };
            let mut root = grow(&[&markov_source(seed, 500 + 300 * seed as usize)], LAYOUT, growth);
            let cheapest = every_pruning(&root, &costs).into_iter().fold(f64::INFINITY, f64::min);
            assert!((prune(&mut root, &costs) - cheapest).abs() < 1e-6);
            assert!((cost_as_it_stands(&root, &costs) - cheapest).abs() < 1e-6);
            let partial = |node: &ContextNode| node.children.iter().any(Option::is_none);
            partly_pruned += usize::from(partial(&root) || root.children.iter().flatten().any(partial));
        }
        assert!(partly_pruned > 5, "the cases must include nodes that keep only some children");
    }

    #[test]
    fn the_estimate_is_within_one_percent_of_the_bytes_written() {
        for (seed, order) in [(1, Order::ByAge), (2, Order::ByAge), (5, Order::ByGain)] {
            let recording = markov_source(seed, 100_000);
            let trained = Trained::new(&[&recording], LAYOUT, Growth { depth: 8, order, max_symbols: usize::MAX });
            let stored = trained.to_bytes();
            let symbols = SymbolStream::Recorded(recording).to_bytes(&Tree::read(&stored, LAYOUT).unwrap());
            let ratio = (stored.len() + symbols.len()) as f64 * 8.0 / trained.estimated_bits;
            assert!((0.99..1.01).contains(&ratio), "{ratio}");
            assert!(trained.estimated_bits < 198_000.0, "the tree must find the source's structure");
        }
    }
}
